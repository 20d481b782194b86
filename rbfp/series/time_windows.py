"""Overlapping time windows, each fitted at once: by hierarchical B-splines, or by the smoother of tracks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from typing import Any

import numpy as np

from rbfp.errors import InputError, TooFewError
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.observations import Observations
from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import explained, fit
from rbfp.methods.known_terms import with_the_body_force_apart
from rbfp.numerics.memory import GIB
from rbfp.numerics.workers import Workers
from rbfp.regression.bspline import solver as bspline
from rbfp.regression.bspline.coordinates import POLYNOMIALS, Polynomials
from rbfp.regression.bspline.refinement import expected_bytes
from rbfp.regression.bspline.time_window import longest_time_window, modes_for
from rbfp.regression.spectral import smoother
from rbfp.series.context import Series, Solver, is_small
from rbfp.series.states import FrameState, Wanted, usable, with_neighbours
from rbfp.settings import CoupledSettings

# In frames: the longest time window that is looked for with walls, and the time window of the smoother.
LONGEST, SMOOTHER_LENGTH = 21, 40


@dataclass(frozen=True, eq=False)
class TimeWindow:
    """Consecutive frames with their problems, and those of them that take their result from here."""

    states: list[FrameState]
    served: list[FrameState]


def time_windows_of(states: Iterable[FrameState], origin: int, length: int, wanted: Wanted) -> Iterator[TimeWindow]:
    """They start at `origin` and at even strides after it, wherever a batch begins. The last ends with the series."""
    # A time window's outermost frames are its least accurate, so its neighbours serve them.
    margin = length // 4
    stride = length - 2 * margin - (length < 4)

    def members(state_and_neighbours: tuple[FrameState, list[FrameState]]) -> list[FrameState]:
        state, near = state_and_neighbours
        start = origin + max(state.index - origin - margin, 0) // stride * stride
        start = min(start, near[-1].index + 1 - length)
        return [other for other in near if start <= other.index < start + length]

    for window, group in groupby(with_neighbours(states, length), members):
        if served := [state for state, _ in group if wanted(state.index)]:
            yield TimeWindow(window, served)


@dataclass(frozen=True, eq=False)
class TimeWindows:
    """Time windows of `length` frames, from the index `origin`."""

    series: Series
    small: bool
    origin: int
    length: int

    @classmethod
    def tuned(
        cls, series: Series, first: FrameState, rest: Iterator[FrameState]
    ) -> tuple[Solver, Iterator[FrameState]]:
        """The solver, and the frames with the work that was done on them. The `first` has its problem."""
        length = series.request.window
        done = [first]
        if length is None and series.plan.solver == "bspline":
            done += map(series.posed, islice(rest, LONGEST - 1))
            dimension = first.content.points.shape[1]
            problems = [problem for problem in usable(done).values() if problem.points.shape[1] == dimension]
            length = longest_time_window(np.array([problem.time for problem in problems]), problems)
        return cls(series, _is_small(series, first.content), first.index, length or SMOOTHER_LENGTH), chain(done, rest)

    @classmethod
    def resumed(cls, series: Series, first: Problem, tuning: dict[str, Any]) -> Solver:
        return cls(series, _is_small(series, first), **tuning)

    @property
    def reach(self) -> int:
        return self.length

    @property
    def tuning(self) -> dict[str, Any]:
        return {"origin": self.origin, "length": self.length}

    def solve(self, states: Iterator[FrameState], wanted: Wanted) -> Iterator[FrameState]:
        windows = time_windows_of(map(self.series.posed, states), self.origin, self.length, wanted)
        first = list(islice(windows, 2))
        # A lone time window keeps all the cores.
        needed = _bytes_for(self.series, first[0]) if first else GIB
        with Workers(self, self.small and len(first) > 1, patience=0.0, bytes_each=needed) as workers:
            yield from chain.from_iterable(workers.map(TimeWindows._solved, chain(first, windows)))

    def _solved(self, window: TimeWindow) -> list[FrameState]:
        problems = usable(window.states)
        served = [state.index for state in window.served if not state.failed or self._is_bridged(state, problems)]
        if not served:
            return window.served
        together = self._with_bsplines if self.series.plan.solver == "bspline" else self._with_smoother
        outcome = FrameState(window.states[0].index, problems).then(lambda given: together(given, served))
        results = dict.fromkeys(served, outcome.content) if outcome.failed else outcome.content
        spare_tag = next(state.tag for state in window.states if not state.failed)
        return [
            FrameState(state.index, results.get(state.index, state.content), state.tag or spare_tag)
            for state in window.served
        ]

    def _is_bridged(self, state: FrameState, problems: dict[int, Problem]) -> bool:
        """Between walls at rest, the fit also holds at the time of a frame that has too few vectors."""
        if self.series.plan.solver != "bspline" or not isinstance(state.content, TooFewError) or not problems:
            return False
        edges = [problem.conditions.points for problem in problems.values()]
        return min(problems) < state.index < max(problems) and all(np.array_equal(edge, edges[0]) for edge in edges)

    @property
    def _settings(self) -> CoupledSettings:
        assert isinstance(self.series.request.settings, CoupledSettings)
        return self.series.request.settings

    def _with_bsplines(self, problems: dict[int, Problem], served: list[int]) -> dict[int, Field]:
        """The field of each served frame."""
        frames = list(map(with_the_body_force_apart, problems.values()))
        if len(frames) < 2 or len({frame.points.shape[1] for frame in frames}) > 1:
            raise InputError("A time derivative needs at least two usable frames of one dimension near each other.")
        times = np.array([frame.time for frame in frames])
        shown = [problems[min(problems, key=lambda other: abs(other - index))] for index in served]
        wanted = zip(map(self.series.clock.time, served), shown, strict=True)
        modes = Polynomials(times[0], times[-1], modes_for(len(frames), frames[0].points.shape[1]))
        solutions = bspline.solve(times, frames, modes, wanted, self._settings)
        return dict(zip(served, map(make_field, shown, solutions), strict=True))

    def _with_smoother(self, problems: dict[int, Problem], served: list[int]) -> dict[int, Field]:
        """A `window` that was asked for is used even where the frames are better fitted alone."""
        all_observed = list(map(Observations.flow_of, problems.values()))
        times = np.array([problem.time for problem in problems.values()])
        positions = [list(problems).index(index) for index in served]
        solutions = smoother.solve(all_observed, times, positions, insist=self.series.request.window is not None)
        if solutions is None:
            reason = "The tracks of neighbouring frames did not help, so each is fitted alone."
            return {index: explained(fit(problems[index], "spectral", self._settings), reason) for index in served}
        return {
            index: make_field(problems[index], assess(problems[index], solution, sample_size=3000))
            for index, solution in zip(served, solutions, strict=True)
        }


def _bytes_for(series: Series, window: TimeWindow) -> float:
    vectors, dimension = max((problem.points.shape for problem in usable(window.states).values()), default=(0, 2))
    return expected_bytes(vectors, dimension, POLYNOMIALS[dimension]) if series.plan.solver == "bspline" else GIB


def _is_small(series: Series, first: Problem) -> bool:
    """Hierarchical B-splines in a volume need too much memory to run side by side."""
    return is_small(first) and (series.plan.solver, first.points.shape[1]) != ("bspline", 3)
