"""A recording: tune on its first frames, then solve every frame on all cores, in order and in constant memory."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, dropwhile, takewhile
from typing import Any

from rbfp.bases.axisymmetric import Revolved
from rbfp.errors import InputError, TooFewError
from rbfp.fields.field import Field
from rbfp.methods.coupled import explained, with_settings
from rbfp.series import shake
from rbfp.series import shake_stage as steadying
from rbfp.series.context import Series, Solver
from rbfp.series.differencing import Windows
from rbfp.series.independent import Alone
from rbfp.series.interpolation import REACH, between
from rbfp.series.pool import Pool
from rbfp.series.states import Slot, with_neighbours
from rbfp.series.time_windows import Spans

_SOLVERS: dict[str, type[Alone | Windows | Spans]] = {"alone": Alone, "window": Windows, "span": Spans}


class Recording:
    """The results of a series' `slots`, which are read once. A `tuning` repeats an earlier recording's."""

    def __init__(self, series: Series, slots: Iterable[Slot], tuning: dict[str, Any] | None = None) -> None:
        self._series = series
        self._slots = iter(slots)
        self._earlier_tuning = tuning
        self._steadier: shake.Steadier | None = None
        self._doubts: list[str] = []
        if series.request.remove_shake:
            self._steadier, self._slots = steadying.tuned(series, self._slots)
        elif series.plan.timing in ("window", "span") and not series.plan.tracked:
            self._doubts, self._slots = steadying.checked(series, self._slots)
        if self._steadier:
            self._slots = steadying.steadied(series, self._steadier, self._slots)

    @cached_property
    def pool(self) -> Pool | None:
        """All the vectors, if the plan pools them."""
        return Pool.of(self._series, self._slots) if self._series.plan.timing == "pool" else None

    @property
    def tuning(self) -> dict[str, Any]:
        """What a later process needs, so that its results are the same."""
        return {} if self.pool or self._solver is None else self._solver.tuning

    def by_frame(self, indices: Collection[int] | None = None) -> Iterator[Slot]:
        """The frames with these indices, or all, each with its `Field`."""
        if self.pool:
            wanted = sorted(self.pool.indices if indices is None else indices)
            results = map(Slot, wanted, self.pool.solve(list(map(self._series.clock.time, wanted))))
            return map(self._explained, results)
        return map(self._explained, self._solved(indices))

    def at(self, times: Sequence[float]) -> Iterator[Slot]:
        """The `Field` at each of these ascending times, s, counted from 0."""
        results = self.pool.solve(times) if self.pool else self._interpolated(times)
        return (self._explained(Slot(*result)) for result in enumerate(results))

    def _explained(self, slot: Slot) -> Slot:
        return slot.then(self._described)

    def _described(self, field: Field) -> Field:
        if self._steadier:
            field = with_settings(field, shake=self._steadier.size.tolist())
        about = replace(field.diagnostics, warnings=(*self._doubts, *field.diagnostics.warnings))
        return explained(replace(field, diagnostics=about), self._series.plan.reason)

    @cached_property
    def _solver(self) -> Solver | None:
        """None if no frame is usable. The slots that it takes are put back, with the work that was done on them."""
        failed: list[Slot] = []
        solver = None
        kind = _SOLVERS[self._series.plan.timing]
        for first in map(self._series.posed, self._slots):
            if first.failed:
                failed.append(first)
                continue
            if self._earlier_tuning:
                solver = kind.resumed(self._series, first.content, self._earlier_tuning)
                self._slots = chain([first], self._slots)
            else:
                solver, self._slots = kind.tuned(self._series, first, self._slots)
            break
        self._slots = chain(failed, self._slots)
        return solver

    def _solved(self, indices: Collection[int] | None) -> Iterator[Slot]:
        solver = self._solver
        if solver is None:
            return (slot for slot in self._slots if indices is None or slot.index in indices)
        filling = REACH if self._series.request.clock else 0
        if indices is None:
            return self._filled(solver.solve(self._slots, lambda _: True))
        low = min(indices) - filling - solver.reach
        high = max(indices) + filling + solver.reach
        slots = takewhile(lambda slot: slot.index <= high, dropwhile(lambda slot: slot.index < low, self._slots))
        # A wanted frame that turns out to be empty needs its neighbours' fields. Those of a span cost the most.
        extra = filling if self._series.plan.basis != "nested" and solver.reach else 0
        needed = {index + step for index in indices for step in range(-extra, extra + 1)}
        return (slot for slot in self._filled(solver.solve(slots, needed.__contains__)) if slot.index in indices)

    def _filled(self, results: Iterable[Slot]) -> Iterator[Slot]:
        """A frame with too few vectors gets its field from its neighbours, unless a wall or an axis would be lost."""
        clock = self._series.request.clock
        for slot, near in with_neighbours(results, REACH, lambda slot, _: not isinstance(slot.content, TooFewError)):
            known = list(filter(_can_be_blended, near))
            is_gap = isinstance(slot.content, TooFewError) and known and known[0].index < slot.index < known[-1].index
            if clock and is_gap:
                fields = [(clock.time(other.index), other.content) for other in known]
                slot = Slot(slot.index, between(clock.time(slot.index), fields), known[0].tag)
            yield slot

    def _interpolated(self, times: Sequence[float]) -> Iterator[Field | InputError]:
        clock = self._series.clock
        solved = (slot for slot in self._solved(self._frames_round(times)) if not slot.failed)
        # Counted anew, so that a frame without a result is passed over.
        known = (Slot(place, (clock.time(slot.index), slot.content)) for place, slot in enumerate(solved))
        outside = InputError("Its time is outside the frames that have a result.")
        waiting = list(reversed(times))
        tiny = 1e-6 * clock.dt
        for slot, near in with_neighbours(known, REACH):
            now, field = slot.content
            around = [other.content for other in near if other.index < slot.index + REACH]
            while waiting and waiting[-1] <= now + tiny:
                time = waiting.pop()
                yield field if time >= now - tiny else between(time, around) if slot.index else outside
        yield from (outside for _ in waiting)

    def _frames_round(self, times: Sequence[float]) -> set[int]:
        clock = self._series.clock
        known = clock.times or {index: clock.time(index) for index in range(int(times[-1] / clock.dt) + REACH + 2)}
        indices = list(known)
        moments = list(known.values())
        places = (bisect_left(moments, time) for time in times)
        return {index for place in places for index in indices[max(place - REACH, 0) : place + REACH]} or {0}


def _can_be_blended(slot: Slot) -> bool:
    return not slot.failed and not slot.content._walls and not isinstance(slot.content._flow, Revolved)
