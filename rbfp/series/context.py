"""What all the stages of a recording share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

from rbfp.errors import InputError, TooFewError
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import require_solvable
from rbfp.methods.known_terms import with_fitted_terms
from rbfp.methods.plan import Clock, Plan, Request
from rbfp.series.states import FrameState, Wanted

# Larger frames keep all cores busy on their own, and one at a time is all that the memory should hold.
_SMALL_FRAME = 100_000


@dataclass(frozen=True, eq=False)
class Series:
    """`load` gives a frame its `Frame`, if it holds only what stands for one. It runs in the process that needs it."""

    plan: Plan
    request: Request
    experiment: Experiment
    load: Callable[[FrameState], FrameState] | None = None

    @property
    def clock(self) -> Clock:
        return self.request.clock or Clock(1.0)

    def framed(self, state: FrameState) -> FrameState:
        """With its `Frame`. One that has it already is not loaded again."""
        is_loaded = state.failed or isinstance(state.content, Frame)
        loaded = state if is_loaded or self.load is None else self.load(state)
        return loaded.then(self._like_the_others)

    def posed(self, state: FrameState) -> FrameState:
        """With its `Problem`. One that has it already stays."""
        if isinstance(state.content, Problem):
            return state
        return self.framed(state).then(lambda frame: self.problem(frame, self.clock.time(state.index)))

    def problem(self, frame: Frame, time: float) -> Problem:
        problem = self.experiment.problem(frame)
        require_solvable(problem, self.request.settings)
        return replace(with_fitted_terms(problem), time=time, is_a_moment=self.request.clock is not None)

    def _like_the_others(self, frame: Frame) -> Frame:
        if (self.plan.solver, self.plan.timing) == ("bspline", "together"):  # It takes what each frame has.
            return frame
        if self.plan.tracked and frame.acceleration is None:
            raise TooFewError("None of its vectors has an acceleration, unlike those of the first frames.")
        if not self.plan.tracked and frame.acceleration is not None:
            raise InputError("It has accelerations, unlike the first frames. Give them for all frames, or for none.")
        return frame


class Solver(Protocol):
    """One way through a recording, which was tuned on its first frames."""

    @property
    def reach(self) -> int:
        """The frames on each side that a result may depend on."""

    @property
    def tuning(self) -> dict[str, Any]:
        """Plain values, from which its class's `resumed` makes the same solver in any process."""

    def solve(self, states: Iterator[FrameState], wanted: Wanted) -> Iterator[FrameState]:
        """The wanted ones in their order, each with its `Field`."""


def is_small(problem: Problem) -> bool:
    """Whether frames like it are best solved side by side, each on one core."""
    return len(problem.points) < _SMALL_FRAME
