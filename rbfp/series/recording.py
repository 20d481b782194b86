"""A recording: tune on its first frames, then solve every frame on all cores, in order and in constant memory."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, dropwhile, takewhile
from typing import Any

from rbfp.bases.axisymmetric import Axisymmetric
from rbfp.errors import InputError, TooFewError
from rbfp.fields.field import Field
from rbfp.methods.coupled import explained, with_settings
from rbfp.series import shake, shake_stage
from rbfp.series.context import Series, Solver
from rbfp.series.differencing import DifferencedFrames
from rbfp.series.independent import IndependentFrames
from rbfp.series.interpolation import REACH, between
from rbfp.series.pool import Pool
from rbfp.series.states import FrameState, with_neighbours
from rbfp.series.time_windows import TimeWindows

_SOLVERS: dict[str, type[IndependentFrames | DifferencedFrames | TimeWindows]] = {
    "independent": IndependentFrames,
    "differenced": DifferencedFrames,
    "together": TimeWindows,
}


class Recording:
    """The results of a series' `states`, which are read once. A `tuning` repeats an earlier recording's."""

    def __init__(self, series: Series, states: Iterable[FrameState], tuning: dict[str, Any] | None = None) -> None:
        self._series = series
        self._states = iter(states)
        self._earlier_tuning = tuning
        self._shake_filter: shake.ShakeFilter | None = None
        self._diagnoses: list[str] = []
        if series.request.remove_shake:
            self._shake_filter, self._states = shake_stage.tuned(series, self._states)
        elif series.plan.timing in ("differenced", "together") and not series.plan.tracked:
            self._diagnoses, self._states = shake_stage.checked(series, self._states)
        if self._shake_filter:
            self._states = shake_stage.without_shake(series, self._shake_filter, self._states)

    @cached_property
    def pool(self) -> Pool | None:
        """All the vectors, if the plan pools them."""
        return Pool.of(self._series, self._states) if self._series.plan.timing == "pool" else None

    @property
    def tuning(self) -> dict[str, Any]:
        """What a later process needs, so that its results are the same."""
        return {} if self.pool or self._solver is None else self._solver.tuning

    def by_frame(self, indices: Collection[int] | None = None) -> Iterator[FrameState]:
        """The frames with these indices, or all, each with its `Field`."""
        if self.pool:
            wanted = sorted(self.pool.indices if indices is None else indices)
            results = map(FrameState, wanted, self.pool.solve(list(map(self._series.clock.time, wanted))))
            return map(self._explained, results)
        return map(self._explained, self._solved(indices))

    def at(self, times: Sequence[float]) -> Iterator[FrameState]:
        """The `Field` at each of these ascending times, s, counted from 0."""
        results = self.pool.solve(times) if self.pool else self._interpolated(times)
        return (self._explained(FrameState(*result)) for result in enumerate(results))

    def _explained(self, state: FrameState) -> FrameState:
        return state.then(self._described)

    def _described(self, field: Field) -> Field:
        if self._shake_filter:
            field = with_settings(field, shake=self._shake_filter.size.tolist())
        about = replace(field.diagnostics, warnings=(*self._diagnoses, *field.diagnostics.warnings))
        return explained(replace(field, diagnostics=about), self._series.plan.reason)

    @cached_property
    def _solver(self) -> Solver | None:
        """None if no frame is usable. The frames that it takes are put back, with the work that was done on them."""
        failed: list[FrameState] = []
        solver = None
        kind = _SOLVERS[self._series.plan.timing]
        for first in map(self._series.posed, self._states):
            if first.failed:
                failed.append(first)
                continue
            if self._earlier_tuning:
                solver = kind.resumed(self._series, first.content, self._earlier_tuning)
                self._states = chain([first], self._states)
            else:
                solver, self._states = kind.tuned(self._series, first, self._states)
            break
        self._states = chain(failed, self._states)
        return solver

    def _solved(self, indices: Collection[int] | None) -> Iterator[FrameState]:
        solver = self._solver
        if solver is None:
            return (state for state in self._states if indices is None or state.index in indices)
        filling = REACH if self._series.request.clock else 0
        if indices is None:
            return self._filled(solver.solve(self._states, lambda _: True))
        low = min(indices) - filling - solver.reach
        high = max(indices) + filling + solver.reach
        states = takewhile(lambda state: state.index <= high, dropwhile(lambda state: state.index < low, self._states))
        # A wanted frame that turns out to be empty needs its neighbours' fields. Those of a time window cost the most.
        extra = filling if self._series.plan.solver != "bspline" and solver.reach else 0
        needed = {index + step for index in indices for step in range(-extra, extra + 1)}
        return (state for state in self._filled(solver.solve(states, needed.__contains__)) if state.index in indices)

    def _filled(self, results: Iterable[FrameState]) -> Iterator[FrameState]:
        """A frame with too few vectors gets its field from its neighbours, unless a wall or an axis would be lost."""
        clock = self._series.request.clock
        for state, near in with_neighbours(results, REACH, lambda state, _: not isinstance(state.content, TooFewError)):
            known = list(filter(_can_be_blended, near))
            is_gap = isinstance(state.content, TooFewError) and known and known[0].index < state.index < known[-1].index
            if clock and is_gap:
                fields = [(clock.time(other.index), other.content) for other in known]
                state = FrameState(state.index, between(clock.time(state.index), fields), known[0].tag)
            yield state

    def _interpolated(self, times: Sequence[float]) -> Iterator[Field | InputError]:
        clock = self._series.clock
        solved = (state for state in self._solved(self._frames_round(times)) if not state.failed)
        # Counted anew, so that a frame without a result is passed over.
        known = (
            FrameState(position, (clock.time(state.index), state.content)) for position, state in enumerate(solved)
        )
        outside = InputError("Its time is outside the frames that have a result.")
        waiting = list(reversed(times))
        tiny = 1e-6 * clock.dt
        for state, near in with_neighbours(known, REACH):
            now, field = state.content
            around = [other.content for other in near if other.index < state.index + REACH]
            while waiting and waiting[-1] <= now + tiny:
                time = waiting.pop()
                yield field if time >= now - tiny else between(time, around) if state.index else outside
        yield from (outside for _ in waiting)

    def _frames_round(self, times: Sequence[float]) -> set[int]:
        clock = self._series.clock
        known = clock.times or {index: clock.time(index) for index in range(int(times[-1] / clock.dt) + REACH + 2)}
        indices = list(known)
        moments = list(known.values())
        positions = (bisect_left(moments, time) for time in times)
        return {index for position in positions for index in indices[max(position - REACH, 0) : position + REACH]} or {
            0
        }


def _can_be_blended(state: FrameState) -> bool:
    return not state.failed and not state.content._walls and not isinstance(state.content._flow, Axisymmetric)
