"""What all the stages of a recording share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

from rbfp.errors import InputError, TooFewError
from rbfp.measurement.experiment import Apparatus
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import require_solvable
from rbfp.methods.known_terms import with_fitted_terms
from rbfp.methods.plan import Clock, Plan, Request
from rbfp.series.states import Slot, Wanted

# Larger frames keep all cores busy on their own, and one at a time is all that the memory should hold.
_SMALL_FRAME = 100_000


@dataclass(frozen=True, eq=False)
class Series:
    """`load` gives a slot its `Frame`, if it holds only what stands for one. It runs in the process that needs it."""

    plan: Plan
    request: Request
    apparatus: Apparatus
    load: Callable[[Slot], Slot] | None = None

    @property
    def clock(self) -> Clock:
        return self.request.clock or Clock(1.0)

    def framed(self, slot: Slot) -> Slot:
        """With its `Frame`. One that has it already is not loaded again."""
        is_loaded = slot.failed or isinstance(slot.content, Frame)
        loaded = slot if is_loaded or self.load is None else self.load(slot)
        return loaded.then(self._like_the_others)

    def posed(self, slot: Slot) -> Slot:
        """With its `Problem`. One that has it already stays."""
        if isinstance(slot.content, Problem):
            return slot
        return self.framed(slot).then(lambda frame: self.problem(frame, self.clock.time(slot.index)))

    def problem(self, frame: Frame, time: float) -> Problem:
        problem = self.apparatus.problem(frame)
        require_solvable(problem, self.request.settings)
        return replace(with_fitted_terms(problem), time=time, is_a_moment=self.request.clock is not None)

    def _like_the_others(self, frame: Frame) -> Frame:
        if (self.plan.basis, self.plan.timing) == ("nested", "span"):  # It takes what each frame has.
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

    def solve(self, slots: Iterator[Slot], wanted: Wanted) -> Iterator[Slot]:
        """The wanted ones in their order, each with its `Field`."""


def is_small(problem: Problem) -> bool:
    """Whether frames like it are best solved side by side, each on one core."""
    return len(problem.points) < _SMALL_FRAME
