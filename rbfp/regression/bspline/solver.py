"""From a window of frames to the solution of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Progress
from rbfp.bases.hierarchical import NestedSplines
from rbfp.errors import Contradiction
from rbfp.estimation import localisation as blame
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.error_samples import Draws
from rbfp.estimation.overlap import Overlap
from rbfp.estimation.solution import Solution
from rbfp.estimation.viscosity import viscosity_doubts
from rbfp.geometry.outlines import FittedWalls
from rbfp.measurement.problem import Problem
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Momentum, NearbyMean
from rbfp.physics.terms import RATE
from rbfp.regression.bspline.coordinates import Coordinates, Harmonics, Modes
from rbfp.regression.bspline.domain import Scene, outline_of
from rbfp.regression.bspline.fitting import Fit, fit
from rbfp.regression.bspline.penalty_weights import Probing
from rbfp.regression.bspline.step import Step
from rbfp.regression.bspline.system import Flow
from rbfp.regression.bspline.weights import VectorJudge
from rbfp.settings import CoupledSettings

# In spacings of the vectors: a correction beyond any tracing, and the depth of a vector that is plainly in a body.
_FAR = 2.0
# The grip below which a wall with slip has given way.
_OVERRULED = 0.01
_CRAMPED = (
    "The memory forced a coarser fit than the flow asks for. Crop the field, use a shorter window or fewer processes "
    "(OMP_NUM_THREADS), or give the job more memory."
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
    scene = Scene(times, problems, modes)
    judge = VectorJudge(scene, windows=settings.thin)
    result = fit(scene, judge, progress)
    progress(1, 1)
    chosen = _settings(scene, result.step, next(filter(None, judge.overlaps), None))
    for time, shown in wanted:
        yield _solution(scene, result, chosen, time, shown)


def _solution(scene: Scene, result: Fit, settings: dict[str, Any], time: float, shown: Problem) -> Solution:
    step = result.step
    frame = int(np.abs(scene.times - time).argmin())
    rows = scene.by_frame[frame]
    momentum = _momentum(scene, step, frame, time)
    doubts = _wall_doubts(scene, step, frame) + _profile_doubts(scene, step)
    doubts += [_CRAMPED] * result.is_cramped
    doubts += blame.frame_doubts(result.misfits, frame, scene.speed)
    solution = Solution(
        _at_one_time(scene, step.flow, time),
        momentum,
        settings,
        noise=float(step.vectors.noise[frame]),
        outliers=step.vectors.outliers[rows],
        converged=result.converged,
        held_out_misfit=result.held_out_misfit,
        pressure_noise=_pressure_noise(scene, step, result.probing) if momentum.is_steady else None,
        doubts=doubts + viscosity_doubts(scene.fluid.viscosity, [result.viscosity]),
        errors=_errors(scene, result, time),
        walls=_fitted_walls(scene, step, time, shown),
        in_fluid=~step.setup.placement.applied(outline_of([shown])).behind(0, shown.points, KDTree(shown.points)),
        displaced=scene.outline.displaced(scene.times, time) if len(scene.times) > 1 and shown.walls else None,
    )
    problem = scene.problems[frame]
    used = step.layout.used[rows]
    seen = replace(problem, points=problem.points[used], velocity=problem.velocity[used], momentum=momentum)
    return assess(seen, solution, sample_size=2000)


def _momentum(scene: Scene, step: Step, frame: int, time: float) -> Momentum:
    """The balance of one frame, with the terms that were fitted or measured."""
    problem = scene.problems[frame]
    momentum = replace(problem.momentum, convective=scene.fluid.convective)
    if len(scene.times) > 1:
        momentum = momentum.plus(_Rate(step.flow, scene.coordinates, time))
    elif problem.acceleration is not None:
        momentum = momentum.plus(NearbyMean(problem.points, problem.acceleration))
    return momentum.plus(step.stresses(time)) if step.stresses else momentum


def _pressure_noise(scene: Scene, step: Step, probing: Probing) -> float:
    """The rms error that the vectors' noise alone causes, Pa."""
    points = scene.points[sample_rows(len(scene.points), 1000)]
    errors = step.flow.space.basis.sums(probing.response.coefficients[:, -1, 0, 1:], points, 0)[:, 0]
    errors -= 0.0 if len(scene.problems[0].conditions.taps) else errors.mean(axis=0)
    return rms(errors) * float(np.sqrt(step.vectors.variance))


def _at_one_time(scene: Scene, flow: Flow, time: float) -> NestedSplines:
    coefficients = flow.coefficients @ scene.modes.at(np.array([time]))[0][0]
    warp = scene.coordinates.warp_at(time)
    return NestedSplines(flow.space.basis, coefficients, flow.level, np.zeros(scene.dimension), warp)


def _errors(scene: Scene, result: Fit, time: float) -> Draws:
    columns = result.errors.swapaxes(2, 3).reshape(len(result.errors), -1, result.errors.shape[2])
    errors = _at_one_time(scene, Flow(result.step.flow.space, columns, np.zeros(columns.shape[1])), time)
    fluid = result.step.layout.fluid
    support = scene.coordinates.unmapped(fluid.sites.points[fluid.frame == fluid.frame[0]], time)
    return Draws(
        replace(errors, coefficients=errors.coefficients.astype(np.float32)), result.errors.shape[3], support=support
    )


def _settings(scene: Scene, step: Step, overlap: Overlap | None) -> dict[str, Any]:
    """What the diagnostics report. The settings of Gaussians have no value here."""
    modes = scene.modes
    corrections = step.setup.placement.values
    return {
        **dict.fromkeys(("n_k", "epsilon", "momentum_weight", "alpha", "ridge")),
        "basis": "nested",
        "overlap": overlap and overlap.window,
        **({"frames": len(scene.times)} if len(scene.times) > 1 else {}),
        "time_modes": modes.count,
        **({"period": modes.period} if isinstance(modes, Harmonics) else {}),
        "finest_cell": float(step.flow.space.basis.widths.min()),
        "wall_shift": corrections[:, :-1].tolist(),
        "wall_growth": corrections[:, -1].tolist(),
    }


@dataclass(frozen=True, eq=False)
class _Rate:
    """The fitted ∂u/∂t, as a known term of one frame's balance."""

    flow: Flow
    coordinates: Coordinates
    time: float

    def at(self, points: Floats) -> Floats:
        return self.flow.derivatives(self.coordinates.sites(points, np.full(len(points), self.time)), 1)[:, :-1, RATE]

    def divergence(self, points: Floats) -> Floats:
        return np.zeros(len(points))


def _fitted_walls(scene: Scene, step: Step, time: float, problem: Problem) -> FittedWalls | None:
    if not problem.walls:
        return None
    outline = outline_of([problem])
    shifts = step.setup.placement.shifts(outline)[0]
    places = outline.points[0] + shifts
    sites = scene.coordinates.sites(places, np.full(len(places), time))
    widths = step.setup.tree.leaf_widths[step.setup.tree.leaf_of(sites.points)]
    resolved = scene.in_view(places, scene.spacing) & step.resolves(scene, sites, widths)
    resolved &= scene.sticks[outline.owner]
    points, normals, velocity = (
        np.vstack([getattr(wall, name) for wall in problem.walls]) for name in ("points", "normals", "velocity")
    )
    if scene.fluid.axis is not None:
        shifts = np.einsum("mij,mi->mj", scene.fluid.axis.folds(points), shifts)
    return FittedWalls(points, shifts, normals, resolved, velocity)


def _profile_doubts(scene: Scene, step: Step) -> list[str]:
    gains = step.setup.calibration.gains[:, 0] - 1
    if not gains.any():
        return []

    def described(gain: float) -> str:
        place = ", ".join(f"{x:.3g}" for x in scene.points[gains == gain].mean(axis=0))
        return f"{gain:+.0%} round ({place})"

    return [
        f"The profiles disagree in flow rate, from {described(gains.min())} to {described(gains.max())}. They were "
        "scaled to their median."
    ]


def _wall_doubts(scene: Scene, step: Step, frame: int) -> list[str]:
    notes = [
        f"Wall {wall} had to be moved by {size:.2g} to fit the flow. Check its position and its motion."
        for wall, size in enumerate(step.setup.placement.sizes(scene.outline))
        if size > _FAR * scene.spacing
    ]
    if step.setup.firmness.grip < _OVERRULED:
        notes.append(
            "The vectors cross a wall with slip, so it gave way to them, and its pressure is that of the flow beside "
            "it. Check its motion. If that is right, fluid passes over the body and out of the plane."
        )
    if (count := _flowing_inside(scene, step, frame)) > 3:
        notes.append(
            f"{count} vectors show a flow well inside a wall, and were left out. Check that the wall's position and "
            "motion match the frames, or mask the body."
        )
    return list(map(Contradiction, notes))


def _flowing_inside(scene: Scene, step: Step, frame: int) -> int:
    """The number of a frame's vectors that are deep in a body, and yet do not look like it."""
    rows = np.flatnonzero((scene.frame == frame) & ~step.layout.used)
    if not len(rows):
        return 0
    outline = step.setup.placement.applied(scene.outline)
    depth, nearest = KDTree(outline.points[frame]).query(scene.points[rows])
    # A body that was not masked shows as zeros, or as its own velocity.
    speed = np.linalg.norm(scene.values[rows], axis=1)
    relative_speed = np.linalg.norm(scene.values[rows] - outline.velocity[frame, nearest], axis=1)
    return int(np.sum((np.minimum(speed, relative_speed) > 0.2 * scene.speed) & (depth > _FAR * scene.spacing)))
