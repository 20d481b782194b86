"""The times at which a series has results, and where each comes from: a frame, those round it, or a pool."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbfp._case.pipeline import Pipeline, Result
from rbfp._errors import InputError
from rbfp._io.measurement import select
from rbfp._models import between
from rbfp._models.period import find_period
from rbfp._models.pooled import Pool
from rbfp._models.series import Failure
from rbfp._problem.problem import Problem
from rbfp._result.field import Field
from rbfp._statistics import sample_rows
from rbfp._types import Indices

# Without a grid, the results of a pool are at so many of its vectors' places.
_PLACES = 4000


class Schedule:
    """`times` maps the index of each result to its seconds since the first frame or, without dt, to its count."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, case = pipeline, pipeline.case
        self._frame_times = {index: step * (case.dt or 1.0) for index, step in pipeline.frames.steps.items()}
        self.unit, self.by_frames = "s" if case.dt or pipeline.is_pooled else "1", not (case.at or case.period)
        if case.at and case.moves:
            raise InputError("A wall that moves is known only at the frames' times. Drop --at.")
        if case.period and not case.at:
            self.times = dict(enumerate(self._pool.phases().tolist()))
        elif pipeline.frames.has_stamps and not case.at:
            self.by_frames, self.times = False, dict(enumerate(np.linspace(0, self._pool.stamps.max(), 101).tolist()))
        else:
            self.times = dict(enumerate(case.at)) if case.at else self._frame_times
        last = self._pool.stamps.max() if pipeline.is_pooled else max(self._frame_times.values())
        if case.at and not case.period and not 0 <= case.at[0] <= case.at[-1] <= last * (1 + 1e-9):
            raise InputError(f"at must lie within the recording, which goes from 0 to {last:.6g} s.")

    def name(self, index: int) -> str:
        return self._pipeline.frames.name(index) if self.by_frames else f"t = {self.times[index]:.6g} s"

    def tuning(self) -> dict[str, Any]:
        """What `results` needs in any later process."""
        if self._pipeline.is_pooled:
            return {}
        recording, frames = self._pipeline.tune()
        if self._pipeline.model == "frames" and not recording.reach:
            raise InputError(f"No frame has a result. The first: {next(frames).result}")
        return recording.tuning

    def results(
        self, wanted: Sequence[int], tuning: dict[str, Any] | None
    ) -> tuple[dict[str, Any], Iterator[tuple[int, Result | Failure]]]:
        """The tuning, which is made if none is given, and the wanted results in their order."""
        pipeline = self._pipeline
        if pipeline.is_pooled:
            return {}, self._pooled(wanted)
        frames = wanted if self.by_frames else self._near(wanted)
        recording, items = pipeline.resume(tuning, frames) if tuning else pipeline.tune()
        outcomes = recording.solve(items, set(frames).__contains__, self._frame_times.__getitem__)
        if self.by_frames:
            return recording.tuning, ((own.index, pipeline.result(own.result, own.tag, own.index)) for own in outcomes)
        fields = ((self._frame_times[own.index], own.result) for own in outcomes if isinstance(own.result, Field))
        blended = between.at_times(fields, [self.times[index] for index in wanted])
        missing = InputError("The frames round it have no result.")
        results = (pipeline.result(own or missing, pipeline.first) for own in blended)
        return recording.tuning, zip(wanted, results, strict=True)

    def _near(self, wanted: Collection[int]) -> list[int]:
        indices, times = list(self._frame_times), list(self._frame_times.values())
        places = np.searchsorted(times, [self.times[index] for index in wanted])
        return sorted({own for at in places for own in indices[max(at - between.REACH, 0) : at + between.REACH]})

    def _pooled(self, wanted: Sequence[int]) -> Iterator[tuple[int, Result | Failure]]:
        pool, data, times = self._pool, self._pipeline.pool, [self.times[index] for index in wanted]
        rows = np.unique(data.points, axis=0, return_index=True)[1]
        shown = select(data, np.sort(rows if self._pipeline.own_axes else rows[sample_rows(len(rows), _PLACES)]))
        for index, time, field in zip(wanted, times, pool.solve(times), strict=True):
            yield index, self._pipeline.result(field, shown, self._frame_of(pool.row_at(time)))

    @cached_property
    def _pool(self) -> Pool:
        case, data = self._pipeline.case, self._pipeline.pool
        if case.period and data.phase is not None:
            if case.period == "auto":
                raise InputError("Phases do not tell the period. Pass --period in seconds.")
            stamps = data.phase * case.period
        else:
            steps = data.frame if data.time is None else data.time
            stamps = np.asarray(steps) * (case.dt or data.dt or 1.0)
        period = find_period(data.points, data.velocity, stamps) if case.period == "auto" else case.period
        if period:
            self._pipeline.frames.notes.append(f"The results are phase averages, with a period of {period:.6g} s.")
        return Pool(stamps, self._problem, data.points.shape[1], period, case.moves)

    def _problem(self, rows: Indices, row: int) -> Problem:
        return self._pipeline.problem_with_terms(select(self._pipeline.pool, rows), self._frame_of(row))

    def _frame_of(self, row: int) -> int | None:
        frames = self._pipeline.pool.frame
        return None if frames is None else int(frames[row])
