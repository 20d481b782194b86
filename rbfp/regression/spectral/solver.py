"""From a survey to the velocity and the pressure on a lattice."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask, Progress
from rbfp.bases.splines import Lattice, Splines
from rbfp.errors import Contradiction
from rbfp.estimation.observations import Target
from rbfp.estimation.robust import is_outlier
from rbfp.estimation.solution import Solution
from rbfp.geometry.conditions import Condition
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum
from rbfp.pressure.integration import Integrator, meet_taps
from rbfp.regression.spectral import error_samples as draws
from rbfp.regression.spectral.fitting import Fit, Measured, finish
from rbfp.regression.spectral.fluid import fluid_nodes
from rbfp.regression.spectral.pilot import Survey
from rbfp.regression.spectral.tracks import fit_tracks
from rbfp.regression.spectral.truncation import choose_waves

# The share of the pressure's spread by which taps may disagree with it.
_MOST_BENDING = 0.5
_MOST_MISMATCH = 3.0
# The part of an error shared by neighbouring accelerations that acts as a plain loss of amplitude.
_DAMPED = 0.5


def fit(survey: Survey, progress: Progress | None = None) -> Solution:
    target = survey.target
    report = progress or (lambda *_: None)
    momentum = target.momentum
    pressure_noise = None
    errors = None
    report(5, 100)
    if momentum is not None and target.acceleration is not None and momentum.density:
        result, _, mismatch = tracked_alone(survey, report, reach=survey.conditions.points)
        report(100, 100)
        return tracks_solution(survey, target, result, mismatch)
    draft = survey.draft
    report(40, 100)
    result = finish(draft, survey.conditions)
    report(70, 100)
    flow = survey.to_physical(result.flow)
    if momentum is not None:
        integrator = Integrator(flow.lattice, target.points)
        inside = _inside(survey, result.flow.lattice)
        velocity = flow
        flow = integrator.with_pressure(flow, momentum, inside)
        errors = draws.of_one_field(integrator, flow, momentum, result.objective, inside, survey.velocity_error)
        if momentum.is_steady:
            shaken = velocity.coefficients + survey.speed * result.noise_response()
            shaken = integrator.with_pressure(Splines(flow.lattice, shaken), momentum, inside).coefficients
            pressure_noise = _spread(Splines(flow.lattice, shaken - flow.coefficients), target.points)
    report(100, 100)
    solution = replace(_solution(survey, result, flow, momentum), pressure_noise=pressure_noise, errors=errors)
    return with_taps(solution, target.conditions.taps, target.points)


def tracked_alone(survey: Survey, report: Progress = lambda *_: None, **space: Any) -> tuple[Fit, Measured, float]:
    """What `fit_tracks` gives. `space` holds the further arguments of `choose_waves`."""
    target = survey.target
    length = survey.box.length
    speed = survey.speed
    velocity = survey.velocity
    assert target.momentum is not None and target.acceleration is not None
    values = target.acceleration * length / speed**2
    viscosity = target.momentum.viscosity / target.momentum.density
    measured = Measured.learnt(survey.cloud, values, target.acceleration_uncertainty, windows=False)
    waves = choose_waves(survey.cloud, [velocity.prior, measured.prior], resolution=survey.resolution, **space)
    fluid = replace(target.momentum, density=1.0, viscosity=viscosity / (speed * length))
    return fit_tracks(waves, velocity, measured, fluid, survey.conditions, _inside(survey, waves.lattice), report)


def tracks_solution(survey: Survey, target: Target, result: Fit, mismatch: float) -> Solution:
    """Of a `target` that was fitted in the survey's units."""
    assert target.momentum is not None and target.acceleration is not None
    scale = target.momentum.density * survey.speed**2
    flow = survey.to_physical(result.flow, scale)
    inertia = _NearestAcceleration.of(flow, target.momentum, target.points, target.acceleration)
    doubt = Contradiction(
        f"The accelerations are about {mismatch:.2g} times those that the velocities imply, so the pressure is "
        "unreliable. Check their units and sign, and the frame interval."
    )
    solution = replace(
        _solution(survey, result, flow, replace(target.momentum, known=(inertia,))),
        doubts=[] if 1 / _MOST_MISMATCH < mismatch < _MOST_MISMATCH else [doubt],
        errors=draws.of_tracks(result, flow.lattice, scale, survey.velocity_error, _damping(target, inertia.misfit)),
    )
    return with_taps(solution, target.conditions.taps, target.points)


def _damping(target: Target, misfit: Floats) -> float:
    """The stated uncertainty that does not show as scatter is shared by neighbours, as the smoothing of tracks is."""
    stated = target.acceleration_uncertainty
    if stated is None or stated is target.uncertainty:  # The latter gives only its proportions.
        return 0.0
    assert target.acceleration is not None
    hidden = np.sqrt(max(np.median(stated) ** 2 - (1.48 * np.median(np.abs(misfit))) ** 2, 0))
    return min(_DAMPED * float(hidden / (rms(target.acceleration - target.acceleration.mean(axis=0)) or np.inf)), 0.3)


def _solution(survey: Survey, result: Fit, flow: Splines, momentum: Momentum | None) -> Solution:
    settings = lattice_settings(flow.lattice, survey.overlap.window if survey.overlap else None)
    misfit = survey.speed * result.held_out_misfit
    outliers = is_outlier(result.velocity.trust)
    return Solution(flow, momentum, settings, survey.noise, outliers, result.converged, misfit)


def with_taps(solution: Solution, taps: Condition, points: Floats) -> Solution:
    """With its pressure through the taps, no error there, and a warning if that bends it far."""
    errors, doubts = solution.errors, solution.doubts
    if not len(taps) or errors is None:
        return solution
    assert isinstance(solution.flow, Splines) and isinstance(errors.functions, Splines)
    flow, bending = meet_taps(solution.flow, taps)
    drawn = meet_taps(errors.functions, replace(taps, values=np.zeros((len(taps), errors.count))))[0]
    if bending and bending > _MOST_BENDING * _spread(flow, points):
        doubts = [
            *doubts,
            Contradiction(f"The taps contradict the flow by {bending:.2g}. Check their values and units."),
        ]
    return replace(solution, flow=flow, errors=replace(errors, functions=drawn), doubts=doubts)


def lattice_settings(lattice: Lattice, overlap: int | None) -> dict[str, Any]:
    """What the diagnostics report. The settings of Gaussians have no value here."""
    unused = dict.fromkeys(("n_k", "epsilon", "momentum_weight", "alpha", "ridge"))
    return {"basis": "lattice", "lattice_step": lattice.step, "overlap": overlap, **unused}


def glimpse(survey: Survey) -> Splines:
    """The velocity and the pressure of the survey's draft."""
    assert survey.target.momentum is not None
    velocity = survey.to_physical(survey.draft.flow)
    inside = _inside(survey, survey.draft.flow.lattice)
    return Integrator(velocity.lattice, survey.target.points).with_pressure(velocity, survey.target.momentum, inside)


def _inside(survey: Survey, lattice: Lattice) -> Mask:
    further = np.vstack([survey.conditions.edge.points, survey.box.to_unit(survey.target.bridges)])
    return fluid_nodes(lattice, survey.cloud, further)


def _spread(flow: Splines, points: Floats) -> float:
    pressure = flow.jet(points[sample_rows(len(points), 3000)])[0][:, -1]
    return rms(pressure - pressure.mean())


@dataclass(frozen=True, eq=False)
class _NearestAcceleration:
    """The fitted acceleration plus the mean misfit of the nearest measured ones: what a balance is judged by."""

    flow: Splines
    momentum: Momentum
    tree: KDTree
    misfit: Floats

    @classmethod
    def of(cls, flow: Splines, momentum: Momentum, points: Floats, measured: Floats) -> "_NearestAcceleration":
        rows = sample_rows(len(points), 30_000)
        return cls(
            flow, momentum, KDTree(points[rows]), measured[rows] - momentum.acceleration(flow.jet(points[rows], 2))
        )

    def at(self, points: Floats) -> Floats:
        near = self.tree.query(points, k=12)[1]
        return self.momentum.acceleration(self.flow.jet(points, 2)) + np.median(self.misfit[near], axis=1)

    def divergence(self, points: Floats) -> Floats:
        return -np.einsum("mii->m", self.flow.jet(points, 2)[2][:, -1]) / self.momentum.density
