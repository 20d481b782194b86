"""The coupled method in a study. It finds basis, velocity and pressure together."""

from typing import Any

from rbfp.fields.field import Field
from rbfp.methods.coupled import solve_frame
from rbfp.series.recording import Recording
from rbfp.settings import CoupledSettings
from rbfp.study.sample import Sample
from rbfp.study.stages.measurements import apparatus_of, frame_of, series_of


def solve(sample: Sample, **keys: Any) -> Field:
    record, settings = sample._record, CoupledSettings(**keys)
    if sample.frames is None:
        return solve_frame(frame_of(record), apparatus_of(record), settings)
    series, slots, judged = series_of(record, settings)
    (slot,) = Recording(series, slots).by_frame([judged])
    return slot.or_raise().content
