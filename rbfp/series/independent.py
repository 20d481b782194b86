"""Frames that need no neighbours."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from rbfp.fields.field import Field
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import fit
from rbfp.numerics.threads import serial
from rbfp.numerics.workers import Workers
from rbfp.regression.rbf.fitting import frozen
from rbfp.series.context import Series, is_small
from rbfp.series.states import FrameState, Wanted
from rbfp.settings import CoupledSettings, Settings


@dataclass(frozen=True, eq=False)
class IndependentFrames:
    """Fits each frame by itself, with the settings that the first one chose."""

    series: Series
    settings: Settings
    small: bool
    reach = 0

    @classmethod
    def tuned(
        cls, series: Series, first: FrameState, rest: Iterator[FrameState]
    ) -> tuple["IndependentFrames", Iterator[FrameState]]:
        """The solver, and the frames with the work that was done on them. The `first` has its problem."""
        small = is_small(first.content)
        with serial(small):
            solved = cls(series, series.request.settings, small)._solved(first)
        return cls(series, repeating(series.request.settings, solved), small), chain([solved], rest)

    @classmethod
    def resumed(cls, series: Series, first: Problem, tuning: dict[str, Any]) -> "IndependentFrames":
        return cls(series, type(series.request.settings)(**tuning["settings"]), is_small(first))

    @property
    def tuning(self) -> dict[str, Any]:
        return {"settings": asdict(self.settings)}

    def solve(self, states: Iterator[FrameState], wanted: Wanted) -> Iterator[FrameState]:
        with Workers(self, self.small) as workers:
            yield from workers.map(IndependentFrames._solved, (state for state in states if wanted(state.index)))

    def _solved(self, state: FrameState) -> FrameState:
        if isinstance(state.content, Field):
            return state
        return self.series.posed(state).then(lambda problem: fit(problem, self.series.plan.solver, self.settings))


def repeating(settings: Settings, solved: FrameState) -> Settings:
    """One frame's choice of the Gaussians' width and weights serves all."""
    if (
        solved.failed
        or not isinstance(settings, CoupledSettings)
        or solved.content.diagnostics.settings["solver"] != "rbf"
    ):
        return settings
    return frozen(settings, solved.content.diagnostics.settings)
