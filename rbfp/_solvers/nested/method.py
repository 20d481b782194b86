"""From a window of frames to the solution of each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.draws import Draws
from rbfp._basis.nested import NestedSplines
from rbfp._errors import Contradiction
from rbfp._problem.outlines import FittedWalls
from rbfp._problem.problem import Problem, Solution
from rbfp._problem.terms import RATE
from rbfp._solvers import coupled
from rbfp._solvers.nested.coordinates import Coordinates, Harmonics, Modes
from rbfp._solvers.nested.draws import DRAWS
from rbfp._solvers.nested.fitting import Step, fit, resolved
from rbfp._solvers.nested.scene import Scene, outline_of
from rbfp._solvers.nested.system import Flow
from rbfp._statistics import rms
from rbfp._types import Floats

# In spacings of the vectors: a correction beyond any tracing, and the depth of a vector that is plainly in a body.
_FAR = 2.0
_DISAGREEING = 0.03


def suits(problem: Problem) -> bool:
    """Whether a single frame needs the equations to hold down to its walls, because its vectors do not get there."""
    planar = problem.points.shape[1] == 2 and problem.acceleration is None
    return planar and (problem.has_wide_gaps or problem.has_unseen_layers)


def solve(
    times: Floats, problems: Sequence[Problem], modes: Modes, wanted: Iterable[tuple[float, Problem]]
) -> Iterator[Solution]:
    """The assessed solutions of frames at these times, s. Each `wanted` one has its time, and its own walls."""
    result = fit(scene := Scene(times, problems, modes))
    step, coordinates, errors, flow = result.step, result.coordinates, result.errors, result.step.flow
    misfits, hidden = scene.values - step.fitted, result.hidden & step.used & ~step.vectors.outliers
    settings = {
        **dict.fromkeys(("n_k", "epsilon", "momentum_weight", "alpha", "ridge", "overlap")),
        "basis": "nested",
        **({"frames": len(times)} if len(times) > 1 else {}),
        "time_modes": modes.count,
        **({"period": modes.period} if isinstance(modes, Harmonics) else {}),
        "finest_cell": float(flow.basis.widths.min()),
        "wall_shift": step.placement.values[:, :-1].tolist(),
        "wall_growth": step.placement.values[:, -1].tolist(),
    }
    for time, shown in wanted:
        frame = int(np.abs(times - time).argmin())
        rows, problem = scene.by_frame[frame], problems[frame]
        weights, warp, flat = (
            coordinates.modes.at(np.array([time]))[0][0],
            coordinates.warp_at(time),
            np.zeros(scene.dimension),
        )
        drawn = np.einsum("nkjs,j->nks", errors, weights).reshape(len(errors), -1).astype(np.float32)
        stations = step.fluid.sites.points[step.fluid.frame == step.fluid.frame[0]]
        momentum = replace(problem.momentum, convective=True).plus(_Rate(flow, coordinates, time))
        momentum = momentum.plus(step.stresses(time)) if step.stresses else momentum
        solution = Solution(
            NestedSplines(flow.basis, flow.coefficients @ weights, flow.level, flat, warp),
            momentum,
            settings,
            float(step.vectors.noise[frame]),
            step.vectors.outliers[rows],
            result.converged,
            rms(misfits[hidden if hidden.any() else step.used]),
            doubts=_wall_doubts(scene, step, frame) + _profile_doubts(scene, step),
            errors=Draws(
                NestedSplines(flow.basis, drawn, np.zeros(drawn.shape[1]), flat, warp),
                DRAWS,
                support=coordinates.unmapped(stations, time),
            ),
            walls=_fitted_walls(scene, step, coordinates, time, shown),
        )
        used = step.used[rows]
        seen = replace(problem, points=problem.points[used], velocity=problem.velocity[used], momentum=momentum)
        yield coupled.assess(seen, solution, sample_size=2000)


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


def _fitted_walls(
    scene: Scene, step: Step, coordinates: Coordinates, time: float, problem: Problem
) -> FittedWalls | None:
    walls, axis = problem.walls, scene.fluid.axis
    if not walls:
        return None
    points, normals = (np.vstack([getattr(wall, name) for wall in walls]) for name in ("points", "normals"))
    outline = outline_of([problem])
    shifts = step.placement.shifts(outline)[0]
    places = outline.points[0] + shifts
    sites = coordinates.sites(places, np.full(len(places), time))
    widths = step.tree.widths(step.tree.leaves[0])[step.tree.leaf_of(sites.points)]
    known = scene.in_view(places, scene.spacing) & resolved(scene, step, sites, widths)
    return FittedWalls(
        points, shifts if axis is None else np.einsum("mij,mi->mj", axis.folds(points), shifts), normals, known
    )


def _profile_doubts(scene: Scene, step: Step) -> list[str]:
    gains = step.gains[:, 0] - 1
    if np.ptp(gains) < _DISAGREEING:
        return []
    low, high = (
        ", ".join(f"{x:.3g}" for x in scene.points[gains == own].mean(axis=0)) for own in (gains.min(), gains.max())
    )
    return [
        f"The profiles disagree in flow rate, from {gains.min():+.0%} round ({low}) to {gains.max():+.0%} round "
        f"({high}). They were scaled to their median."
    ]


def _wall_doubts(scene: Scene, step: Step, frame: int) -> list[str]:
    outline, notes = step.placement.applied(scene.outline), []
    for wall, size in enumerate(step.placement.sizes(scene.outline)):
        if size > _FAR * scene.spacing:
            notes.append(
                f"Wall {wall} had to be moved by {size:.2g} to fit the flow. Check its position and its motion."
            )
    rows = scene.by_frame[frame][~step.used[scene.by_frame[frame]]]
    if len(rows):
        depth, nearest = KDTree(outline.points[frame]).query(scene.points[rows])
        # A body that was not masked shows as zeros, or as its own velocity.
        relative = np.linalg.norm(scene.values[rows] - outline.velocity[frame, nearest], axis=1)
        flowing = (np.minimum(relative, np.linalg.norm(scene.values[rows], axis=1)) > 0.2 * scene.speed) & (
            depth > _FAR * scene.spacing
        )
        if flowing.sum() > 3:
            notes.append(
                f"{flowing.sum()} vectors show a flow well inside a wall, and were left out. Check that the wall's "
                "position and motion match the frames, or mask the body."
            )
    return list(map(Contradiction, notes))
