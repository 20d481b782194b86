"""The times at which a series has results, and where each comes from: a frame, those round it, or a pool."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rbfp.case.pipeline import Pipeline
from rbfp.errors import InputError
from rbfp.io.measurement import Measurement, select
from rbfp.numerics.statistics import sample_rows
from rbfp.series.states import FrameState

# Without a grid, the results of a pool are at so many of its vectors' positions.
_POSITIONS = 4000


class Schedule:
    """`times` maps the index of each result to its seconds since the first frame or, without dt, to its count.

    A `tuning` repeats an earlier schedule's.
    """

    def __init__(self, pipeline: Pipeline, tuning: dict[str, Any] | None = None) -> None:
        case = pipeline.case
        if case.at and case.moves:
            raise InputError("A wall that moves is known only at the frames' times. Drop --at.")
        self._pipeline = pipeline
        self._recording = pipeline.recording(tuning)
        self.unit = "s" if case.dt or pipeline.is_pooled else "1"
        frame_times = {index: step * (case.dt or 1.0) for index, step in pipeline.frames.steps.items()}
        moments = self._moments(min(frame_times.values()), max(frame_times.values()))
        self.by_frames = moments is None
        self.times = frame_times if moments is None else dict(enumerate(moments))
        if (pool := self._recording.pool) and pool.period:
            pipeline.frames.notes.append(f"The results are phase averages, with a period of {pool.period:.6g} s.")

    def name(self, index: int) -> str:
        return self._pipeline.frames.name(index) if self.by_frames else f"t = {self.times[index]:.6g} s"

    def tuning(self) -> dict[str, Any]:
        """What `results` needs in any later process."""
        tuning = self._recording.tuning
        if not tuning and not self._pipeline.is_pooled:
            first = next(self._recording.by_frame())
            raise InputError(f"No frame has a result. {self._pipeline.frames.name(first.index)}: {first.content}")
        return tuning

    def results(self, wanted: Sequence[int]) -> Iterator[FrameState]:
        """The wanted ones in their order, each with its `Result`."""
        if self.by_frames and not self._pipeline.is_pooled:
            return (self._of_a_frame(state) for state in self._recording.by_frame(set(wanted)))
        shown = self._shown()
        states = self._recording.at([self.times[index] for index in wanted])
        return (
            self._at_a_time(FrameState(index, state.content), shown)
            for index, state in zip(wanted, states, strict=True)
        )

    def _moments(self, first_frame: float, last_frame: float) -> list[float] | None:
        """The times of the results, s, unless they are the frames' own."""
        case, pool = self._pipeline.case, self._recording.pool
        last = pool.stamps.max() if pool else last_frame
        first = first_frame if case.frames else 0.0
        if case.at and not case.period and not first * (1 - 1e-9) <= case.at[0] <= case.at[-1] <= last * (1 + 1e-9):
            raise InputError(f"at must lie within the recording, which goes from {first:.6g} to {last:.6g} s.")
        if case.at or not pool:
            return case.at
        if pool.period:
            return pool.phases().tolist()
        return np.linspace(0, last, 101).tolist() if self._pipeline.frames.has_stamps else None

    def _shown(self) -> Measurement:
        """The vectors at whose positions a result is given that is no frame's own."""
        if not self._pipeline.is_pooled:
            return self._pipeline.first
        vectors = self._pipeline.vectors
        rows = np.unique(vectors.points, axis=0, return_index=True)[1]
        return select(vectors, np.sort(rows if self._pipeline.own_axes else rows[sample_rows(len(rows), _POSITIONS)]))

    def _of_a_frame(self, state: FrameState) -> FrameState:
        return state.then(lambda field: self._pipeline.result(field, state.tag, state.index))

    def _at_a_time(self, state: FrameState, shown: Measurement) -> FrameState:
        pool = self._recording.pool
        frame = pool.frame_at(self.times[state.index]) if pool else None
        return state.then(lambda field: self._pipeline.result(field, shown, frame))
