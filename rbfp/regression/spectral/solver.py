"""From a pilot fit to the velocity and the pressure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask, Progress
from rbfp.bases.splines import Lattice, Splines
from rbfp.errors import Contradiction
from rbfp.estimation.observations import Observations
from rbfp.estimation.robust import is_outlier
from rbfp.estimation.solution import Solution
from rbfp.geometry.conditions import Condition
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum, implied_acceleration
from rbfp.pressure.integration import Integrator, meet_taps
from rbfp.regression.spectral import error_samples
from rbfp.regression.spectral.fitting import Measured, SpectralFit, finish
from rbfp.regression.spectral.fluid import fluid_nodes
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.regression.spectral.tracks import fit_tracks
from rbfp.regression.spectral.truncation import choose_waves

# The fraction of the pressure's spread by which taps may disagree with it.
_MOST_BENDING = 0.5
# Accelerations that are off by this factor have the wrong unit. Smoothing along the tracks explains less.
_MOST_MISMATCH = 3.0
# The part of an error shared by neighbouring accelerations that acts as a plain loss of amplitude.
_DAMPED = 0.5


def fit(pilot: PilotFit, progress: Progress | None = None) -> Solution:
    """The velocity of the pilot fit's observations and, if they have a momentum balance, the pressure."""
    observed = pilot.observed
    report = progress or (lambda *_: None)
    momentum = observed.momentum
    pressure_noise = None
    errors = None
    report(5, 100)
    if momentum is not None and observed.acceleration is not None and momentum.density:
        result, _, mismatch = tracked_alone(pilot, report, reach=pilot.conditions.points)
        report(100, 100)
        return tracks_solution(pilot, observed, result, mismatch)
    hold_out = pilot.hold_out
    report(40, 100)
    result = finish(hold_out, pilot.conditions)
    report(70, 100)
    flow = pilot.to_physical(result.flow)
    if momentum is not None:
        integrator = Integrator(flow.lattice, observed.points)
        inside = _inside(pilot, result.flow.lattice)
        velocity = flow
        flow = integrator.with_pressure(flow, momentum, inside)
        errors = error_samples.of_one_field(integrator, flow, momentum, result.objective, inside, pilot.velocity_error)
        if momentum.is_steady:
            shaken = velocity.coefficients + pilot.speed * result.noise_response()
            shaken = integrator.with_pressure(Splines(flow.lattice, shaken), momentum, inside).coefficients
            pressure_noise = _spread(Splines(flow.lattice, shaken - flow.coefficients), observed.points)
    report(100, 100)
    solution = replace(_solution(pilot, result, flow, momentum), pressure_noise=pressure_noise, errors=errors)
    return with_taps(solution, observed.conditions.taps, observed.points)


def tracked_alone(
    pilot: PilotFit, report: Progress = lambda *_: None, **space: Any
) -> tuple[SpectralFit, Measured, float]:
    """What `fit_tracks` gives. `space` holds the further arguments of `choose_waves`."""
    observed = pilot.observed
    length = pilot.box.length
    speed = pilot.speed
    velocity = pilot.velocity
    assert observed.momentum is not None and observed.acceleration is not None
    values = observed.acceleration * length / speed**2
    viscosity = observed.momentum.viscosity / observed.momentum.density
    measured = Measured.learnt(pilot.cloud, values, observed.acceleration_uncertainty, windows=False)
    waves = choose_waves(pilot.cloud, [velocity.prior, measured.prior], resolution=pilot.resolution, **space)
    fluid = replace(observed.momentum, density=1.0, viscosity=viscosity / (speed * length))
    return fit_tracks(waves, velocity, measured, fluid, pilot.conditions, _inside(pilot, waves.lattice), report)


def tracks_solution(pilot: PilotFit, observed: Observations, result: SpectralFit, mismatch: float) -> Solution:
    """Of a `observed` that was fitted in the pilot fit's units."""
    assert observed.momentum is not None and observed.acceleration is not None
    scale = observed.momentum.density * pilot.speed**2
    flow = pilot.to_physical(result.flow, scale)
    inertia = _NearestAcceleration.of(flow, observed.momentum, observed.points, observed.acceleration)
    diagnosis = Contradiction(
        f"The accelerations are about {mismatch:.2g} times those that the velocities imply, so the pressure is "
        "unreliable. Check their units and sign, and the frame interval."
    )
    solution = replace(
        _solution(pilot, result, flow, replace(observed.momentum, known=(inertia,))),
        diagnoses=[] if 1 / _MOST_MISMATCH < mismatch < _MOST_MISMATCH else [diagnosis],
        errors=error_samples.of_tracks(
            result, flow.lattice, scale, pilot.velocity_error, _damping(observed, inertia.misfit)
        ),
    )
    return with_taps(solution, observed.conditions.taps, observed.points)


def _damping(observed: Observations, misfit: Floats) -> float:
    """The stated uncertainty that does not show as scatter is shared by neighbours, as the smoothing of tracks is."""
    stated = observed.acceleration_uncertainty
    if stated is None or stated is observed.uncertainty:  # The latter gives only its proportions.
        return 0.0
    assert observed.acceleration is not None
    hidden = np.sqrt(max(np.median(stated) ** 2 - (1.48 * np.median(np.abs(misfit))) ** 2, 0))
    return min(
        _DAMPED * float(hidden / (rms(observed.acceleration - observed.acceleration.mean(axis=0)) or np.inf)), 0.3
    )


def _solution(pilot: PilotFit, result: SpectralFit, flow: Splines, momentum: Momentum | None) -> Solution:
    settings = spectral_settings(flow.lattice, pilot.overlap.window if pilot.overlap else None)
    misfit = pilot.speed * result.held_out_misfit
    outliers = is_outlier(result.velocity.robust_weights)
    return Solution(flow, momentum, settings, pilot.noise, outliers, result.converged, misfit)


def with_taps(solution: Solution, taps: Condition, points: Floats) -> Solution:
    """With its pressure through the taps, no error there, and a warning if that bends it far."""
    errors, diagnoses = solution.errors, solution.diagnoses
    if not len(taps) or errors is None:
        return solution
    assert isinstance(solution.flow, Splines) and isinstance(errors.functions, Splines)
    flow, bending = meet_taps(solution.flow, taps)
    drawn = meet_taps(errors.functions, replace(taps, values=np.zeros((len(taps), errors.count))))[0]
    if bending and bending > _MOST_BENDING * _spread(flow, points):
        diagnoses = [
            *diagnoses,
            Contradiction(f"The taps contradict the flow by {bending:.2g}. Check their values and units."),
        ]
    return replace(solution, flow=flow, errors=replace(errors, functions=drawn), diagnoses=diagnoses)


def spectral_settings(lattice: Lattice, overlap: int | None) -> dict[str, Any]:
    """What the diagnostics report. The settings of Gaussians have no value here."""
    unused = dict.fromkeys(("n_k", "epsilon", "momentum_weight", "alpha", "ridge"))
    return {"solver": "spectral", "basis": "lattice", "lattice_step": lattice.step, "overlap": overlap, **unused}


def _inside(pilot: PilotFit, lattice: Lattice) -> Mask:
    further = np.vstack([pilot.conditions.edge.points, pilot.box.to_unit(pilot.observed.bridges)])
    return fluid_nodes(lattice, pilot.cloud, further)


def _spread(flow: Splines, points: Floats) -> float:
    pressure = flow.derivatives(points[sample_rows(len(points), 3000)])[0][:, -1]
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
            flow,
            momentum,
            KDTree(points[rows]),
            measured[rows]
            - implied_acceleration(flow.derivatives(points[rows], 2), momentum.viscosity, momentum.density),
        )

    def at(self, points: Floats) -> Floats:
        near = self.tree.query(points, k=12)[1]
        implied = implied_acceleration(self.flow.derivatives(points, 2), self.momentum.viscosity, self.momentum.density)
        return implied + np.median(self.misfit[near], axis=1)

    def divergence(self, points: Floats) -> Floats:
        return -np.einsum("mii->m", self.flow.derivatives(points, 2)[2][:, -1]) / self.momentum.density
