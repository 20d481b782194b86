"""Time-resolved data: ∂u/∂t from neighbouring frames."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cells import bisect, cell_means
from rbfp._basis.neighbours import sampling_reach
from rbfp._basis.smooth import Smooth
from rbfp._errors import InputError, NumericalError
from rbfp._models.terms import TimeDerivative, with_term
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._solvers import dispatch
from rbfp._solvers.adaptive.fitting import frozen
from rbfp._solvers.choice import fit
from rbfp._solvers.target import Target
from rbfp._statistics import sample_rows
from rbfp._types import Floats

_MOST_UNCOVERED = 0.05
Failure = InputError | NumericalError


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A frame, and its velocity fitted to continuity alone. `noise` is the rms per component, m/s."""

    index: int
    problem: Problem
    velocity: Smooth
    noise: float


class Smoother:
    """Fits each frame's velocity. The first frame fixes what the settings leave open."""

    def __init__(self, settings: CoupledSettings | None = None) -> None:
        self.settings = settings or CoupledSettings()

    def __call__(self, index: int, problem: Problem) -> Snapshot:
        result = fit(Target.velocity_of(problem), self.settings)
        self.settings = frozen(self.settings, result.settings)
        return Snapshot(index, problem, result.flow, result.noise)


class Solver:
    """Solves each frame's problem. The first frame fixes what the settings leave open."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def __call__(self, problem: Problem) -> Field:
        field = dispatch.solve(problem, self.settings)
        if isinstance(self.settings, CoupledSettings):
            self.settings = frozen(self.settings, field.diagnostics.settings)
        return field


def unsteady(current: Snapshot, window: Sequence[Snapshot], dt: float) -> Problem:
    """The problem of `current` with ∂u/∂t from the frames of `window`, of which it is one."""
    steps = np.array([snapshot.index - current.index for snapshot in window], dtype=float)
    weights = _difference_weights(steps)
    if len(window) == 3 and steps[1]:
        # At an end, a parabola's slope has 3.6 times the noise of a straight line's.
        # It is used as far as the difference between them stands out from that noise.
        simple = (steps - steps.mean()) / np.sum((steps - steps.mean()) ** 2)
        weights = simple + _signal_share(weights - simple, current, window) * (weights - simple)
    return with_term(current.problem, TimeDerivative(weights / dt, [snapshot.velocity for snapshot in window]))


def _difference_weights(steps: Floats) -> Floats:
    """The weights that give the slope at 0 of the polynomial through values at `steps`."""
    return np.linalg.inv(np.vander(steps, increasing=True))[1]


def _signal_share(weights: Floats, current: Snapshot, window: Sequence[Snapshot]) -> float:
    """How much of a combination of frames is not noise, on the large scales that drive the pressure."""
    points = current.problem.points[sample_rows(len(current.problem.points), 5000)]
    combination = TimeDerivative(weights, [snapshot.velocity for snapshot in window]).jet(points)[0]
    cells = 2 ** points.shape[1]
    energy = np.mean(cell_means(bisect(points, cells), combination, cells) ** 2)
    noise = cells * weights**2 @ [snapshot.noise**2 / len(snapshot.problem.points) for snapshot in window]
    return float(max(0.0, 1 - 3 * noise / energy)) if energy else 0.0


def solve_series(
    frames: Iterable[tuple[int, Callable[[], Problem]]],
    dt: float,
    smoother: Smoother,
    solver: Solver,
    wanted: Callable[[int], bool] = lambda _: True,
) -> Iterator[tuple[int, Field | Failure]]:
    """The field of each wanted frame, or why it has none; a failure may come before its turn.

    `frames` holds each frame's index and a function that loads it. Only three are in memory at once.
    """
    window: list[Snapshot] = []
    waiting: list[Snapshot] = []

    def finish(snapshots: list[Snapshot]) -> Iterator[tuple[int, Field | Failure]]:
        for snapshot in snapshots:
            if wanted(snapshot.index):
                yield snapshot.index, _attempt(snapshot, window, dt, solver)

    for index, load in frames:
        try:
            problem = load()
            if window and problem.points.shape[1] != window[0].velocity.dimension:
                raise InputError("The frame has a different dimension from the others.")
            snapshot = smoother(index, problem)
        except (InputError, NumericalError) as error:
            if wanted(index):
                yield index, error
            continue
        window, waiting = [*window[-2:], snapshot], [*waiting, snapshot]
        if len(window) == 3:
            yield from finish(waiting[:-1])
            waiting = waiting[-1:]
    yield from finish(waiting)


def _attempt(current: Snapshot, window: list[Snapshot], dt: float, solver: Solver) -> Field | Failure:
    if len(window) < 2:
        return InputError("A time derivative needs at least two usable frames.")
    try:
        field = solver(unsteady(current, window, dt))
    except (InputError, NumericalError) as error:
        return error
    share = max(_uncovered(current, other) for other in window if other is not current)
    if share <= _MOST_UNCOVERED:
        return field
    note = f"A neighbouring frame has no data near {share:.0%} of the vectors, so ∂u/∂t is extrapolated there."
    return replace(field, diagnostics=replace(field.diagnostics, warnings=(*field.diagnostics.warnings, note)))


def _uncovered(current: Snapshot, other: Snapshot) -> float:
    points = current.problem.points[sample_rows(len(current.problem.points), 1000)]
    tree = KDTree(other.problem.points)
    distance, nearest = tree.query(points)
    return float(np.mean(distance > 1.5 * sampling_reach(tree, tree.data[nearest])))
