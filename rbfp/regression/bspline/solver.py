"""From a window of frames to the solution of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Progress
from rbfp.bases.hierarchical import HierarchicalSplines
from rbfp.bases.smooth import Smooth
from rbfp.errors import Contradiction
from rbfp.estimation import localisation
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.estimation.overlap import Overlap
from rbfp.estimation.solution import Solution
from rbfp.estimation.viscosity import viscosity_diagnoses
from rbfp.geometry.fitted_walls import FittedWalls
from rbfp.geometry.outlines import Outline
from rbfp.measurement.problem import Problem
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum, NearbyMean
from rbfp.physics.terms import RATE
from rbfp.regression.bspline.coordinates import Coordinates, Harmonics, Modes
from rbfp.regression.bspline.domain import Domain, outline_of
from rbfp.regression.bspline.edge_loads import edge_loads
from rbfp.regression.bspline.enrichment import Enrichment
from rbfp.regression.bspline.fitting import BSplineFit, fit
from rbfp.regression.bspline.penalty_weights import Influence
from rbfp.regression.bspline.step import Step
from rbfp.regression.bspline.system import SplineFlow
from rbfp.regression.bspline.weights import VectorNoise
from rbfp.settings import CoupledSettings

# In spacings of the vectors: a correction beyond any tracing, and the depth of a vector that is plainly in a body.
_FAR = 2.0
# The weight below which a wall with slip has given way.
_OVERRULED = 0.01
_MEMORY_LIMITED = (
    "The fit has reached its largest size, and is coarser than the flow asks for. Crop the field, or use a shorter "
    "window."
)


def solve(
    times: Floats,
    problems: Sequence[Problem],
    modes: Modes,
    wanted: Iterable[tuple[float, Problem]],
    settings: CoupledSettings,
    progress: Progress = lambda *_: None,
) -> Iterator[Solution]:
    """The assessed solutions of frames at these times, s. Each `wanted` one has its time, and its own walls."""
    domain = Domain(times, problems, modes)
    vector_noise = VectorNoise(domain, settings)
    result = fit(domain, vector_noise, progress)
    progress(1, 1)
    chosen = _settings(domain, result.step, next(filter(None, vector_noise.overlaps), None))
    for time, shown in wanted:
        yield _solution(domain, result, chosen, time, shown)


def _solution(domain: Domain, result: BSplineFit, settings: dict[str, Any], time: float, shown: Problem) -> Solution:
    step = result.step
    frame = int(np.abs(domain.times - time).argmin())
    rows = domain.by_frame[frame]
    momentum = _momentum(domain, step, frame, time)
    diagnoses = _wall_diagnoses(domain, step, frame) + _profile_diagnoses(domain, step)
    diagnoses += [_MEMORY_LIMITED] * result.is_memory_limited
    diagnoses += localisation.frame_diagnoses(result.misfits, frame, domain.speed)
    outline = outline_of([shown])
    placed = step.setup.placement.applied(outline)
    enrichment = Enrichment.of(domain, placed, 0, time)
    flow = _at_one_time(domain, step.flow, time, enrichment)
    walls = _fitted_walls(domain, step, time, shown, outline)
    if walls and enrichment:
        loads = _edge_loads(domain, step, flow, momentum, enrichment, placed, shown)
        walls = replace(walls, clearance=np.array(domain.clearance), edge_loads=loads)
    solution = Solution(
        flow,
        momentum,
        settings,
        noise=float(step.vectors.noise[frame]),
        outliers=step.vectors.outliers[rows],
        converged=result.converged,
        held_out_misfit=result.held_out_misfit,
        pressure_noise=_pressure_noise(domain, step, result.influence) if momentum.is_steady else None,
        diagnoses=diagnoses + viscosity_diagnoses(domain.fluid.viscosity, [result.viscosity]),
        errors=_errors(domain, result, time, enrichment),
        walls=walls,
        in_fluid=~placed.behind(0, shown.points, KDTree(shown.points)),
        displaced=domain.outline.displaced(domain.times, time) if len(domain.times) > 1 and shown.walls else None,
    )
    problem = domain.problems[frame]
    used = step.discretisation.used[rows] & (step.discretisation.regularity(domain.sites.points[rows]) > 0.5)
    seen = replace(problem, points=problem.points[used], velocity=problem.velocity[used], momentum=momentum)
    return assess(seen, solution, sample_size=2000)


def _momentum(domain: Domain, step: Step, frame: int, time: float) -> Momentum:
    """The balance of one frame, with the terms that were fitted or measured."""
    problem = domain.problems[frame]
    momentum = replace(problem.momentum, convective=domain.fluid.convective)
    if len(domain.times) > 1:
        momentum = momentum.plus(_Rate(step.flow, domain.coordinates, time))
    elif problem.acceleration is not None:
        momentum = momentum.plus(NearbyMean(problem.points, problem.acceleration))
    return momentum.plus(step.stresses(time)) if step.stresses else momentum


def _pressure_noise(domain: Domain, step: Step, influence: Influence) -> float:
    """The rms error that the vectors' noise alone causes, Pa."""
    points = domain.points[sample_rows(len(domain.points), 1000)]
    errors = step.flow.space.basis.sums(influence.response.coefficients[:, -1, 0, 1:], points, 0)[:, 0]
    errors -= 0.0 if len(domain.problems[0].conditions.taps) else errors.mean(axis=0)
    return rms(errors) * float(np.sqrt(step.vectors.variance))


def _at_one_time(domain: Domain, flow: SplineFlow, time: float, enrichment: Enrichment | None) -> HierarchicalSplines:
    coefficients = flow.coefficients @ domain.modes.at(np.array([time]))[0][0]
    ale_map = domain.coordinates.ale_map_at(time)
    basis = flow.space.basis
    if basis.jumps and enrichment:  # The map holds a moving plate only nearly at rest.
        basis = replace(basis, jumps=replace(basis.jumps, surface=enrichment.surface))
    return HierarchicalSplines(basis, coefficients, flow.level, np.zeros(domain.dimension), ale_map)


def _errors(domain: Domain, result: BSplineFit, time: float, enrichment: Enrichment | None) -> ErrorSamples:
    columns = result.errors.swapaxes(2, 3).reshape(len(result.errors), -1, result.errors.shape[2])
    errors = _at_one_time(
        domain, SplineFlow(result.step.flow.space, columns, np.zeros(columns.shape[1])), time, enrichment
    )
    fluid = result.step.discretisation.fluid
    support = domain.coordinates.unmapped(fluid.sites.points[fluid.frame == fluid.frame[0]], time)
    return ErrorSamples(
        replace(errors, coefficients=errors.coefficients.astype(np.float32)), result.errors.shape[3], support=support
    )


def _settings(domain: Domain, step: Step, overlap: Overlap | None) -> dict[str, Any]:
    """What the diagnostics report. The settings of Gaussians have no value here."""
    modes = domain.modes
    corrections = step.setup.placement.values
    return {
        **dict.fromkeys(("n_k", "epsilon", "momentum_weight", "alpha", "ridge")),
        "solver": "bspline",
        "basis": "nested",
        "overlap": overlap and overlap.window,
        **({"frames": len(domain.times)} if len(domain.times) > 1 else {}),
        **({"window_bias": step.vectors.bias_gain} if step.vectors.bias_gain else {}),
        "time_modes": modes.count,
        **({"period": modes.period} if isinstance(modes, Harmonics) else {}),
        "finest_cell": float(step.flow.space.basis.widths.min()),
        "wall_shift": corrections[:, :-1].tolist(),
        "wall_growth": corrections[:, -1].tolist(),
    }


@dataclass(frozen=True, eq=False)
class _Rate:
    """The fitted ∂u/∂t, as a known term of one frame's balance."""

    flow: SplineFlow
    coordinates: Coordinates
    time: float

    def at(self, points: Floats) -> Floats:
        return self.flow.derivatives(self.coordinates.sites(points, np.full(len(points), self.time)), 1)[:, :-1, RATE]

    def divergence(self, points: Floats) -> Floats:
        return np.zeros(len(points))


def _fitted_walls(domain: Domain, step: Step, time: float, problem: Problem, outline: Outline) -> FittedWalls | None:
    if not problem.walls:
        return None
    shifts = step.setup.placement.shifts(outline)[0]
    positions = outline.points[0] + shifts
    sites = domain.coordinates.sites(positions, np.full(len(positions), time))
    widths = step.setup.tree.leaf_widths[step.setup.tree.leaf_of(sites.points)]
    resolved = domain.in_view(positions, domain.spacing) & step.resolves(domain, sites, widths)
    resolved &= domain.is_no_slip[outline.owner]
    points, normals, velocity = (
        np.vstack([getattr(wall, name) for wall in problem.walls]) for name in ("points", "normals", "velocity")
    )
    if domain.fluid.axis is not None:
        shifts = np.einsum("mij,mi->mj", domain.fluid.axis.folds(points), shifts)
    return FittedWalls(points, shifts, normals, resolved, velocity, problem.dry)


def _edge_loads(
    domain: Domain,
    step: Step,
    flow: Smooth,
    momentum: Momentum,
    enrichment: Enrichment,
    placed: Outline,
    shown: Problem,
) -> Floats | None:
    """None without free edges. A body of revolution and a gas have other balances, and are left as they are."""
    if not enrichment.edges.any() or momentum.axis is not None or momentum.free_stream:
        return None
    tree = step.setup.tree
    width = float(np.median(tree.leaf_widths[tree.leaf_of(enrichment.surface.points[enrichment.edges])]))
    areas = np.concatenate(
        [
            placed.areas[placed.owner == number] if wall.areas is None else wall.areas
            for number, wall in enumerate(shown.walls)
        ]
    )
    return edge_loads(flow, momentum, enrichment, placed, areas, ~domain.is_no_slip[placed.owner], width)


def _profile_diagnoses(domain: Domain, step: Step) -> list[str]:
    gains = step.setup.calibration.gains[:, 0] - 1
    if not gains.any():
        return []

    def described(gain: float) -> str:
        position = ", ".join(f"{x:.3g}" for x in domain.points[gains == gain].mean(axis=0))
        return f"{gain:+.0%} round ({position})"

    return [
        f"The profiles disagree in flow rate, from {described(gains.min())} to {described(gains.max())}. They were "
        "scaled to their median."
    ]


def _wall_diagnoses(domain: Domain, step: Step, frame: int) -> list[str]:
    notes = [
        f"Wall {wall} had to be moved by {size:.2g} to fit the flow. Check its position and its motion."
        for wall, size in enumerate(step.setup.placement.sizes(domain.outline))
        if size > _FAR * domain.spacing
    ]
    if step.setup.penalties.slip_weight < _OVERRULED:
        notes.append(
            "The vectors cross a wall with slip, so it gave way to them, and its pressure is that of the flow beside "
            "it. Check its motion. If that is right, fluid passes over the body and out of the plane."
        )
    if (count := _flowing_inside(domain, step, frame)) > 3:
        notes.append(
            f"{count} vectors show a flow well inside a wall, and were left out. Check that the wall's position and "
            "motion match the frames, or mask the body."
        )
    return list(map(Contradiction, notes))


def _flowing_inside(domain: Domain, step: Step, frame: int) -> int:
    """The number of a frame's vectors that are deep in a body, and yet do not look like it."""
    rows = np.flatnonzero((domain.frame == frame) & ~step.discretisation.used)
    if not len(rows):
        return 0
    outline = step.setup.placement.applied(domain.outline)
    depth, nearest = KDTree(outline.points[frame]).query(domain.points[rows])
    # A body that was not masked shows as zeros, or as its own velocity.
    speed = np.linalg.norm(domain.values[rows], axis=1)
    relative_speed = np.linalg.norm(domain.values[rows] - outline.velocity[frame, nearest], axis=1)
    return int(np.sum((np.minimum(speed, relative_speed) > 0.2 * domain.speed) & (depth > _FAR * domain.spacing)))
