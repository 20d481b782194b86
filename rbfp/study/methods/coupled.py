"""The coupled method in a study. It finds basis, velocity and pressure together."""

from typing import Any

from rbfp.fields.field import Field
from rbfp.methods.coupled import solve_frame
from rbfp.series.recording import Recording
from rbfp.settings import CoupledSettings
from rbfp.study.sample import Sample
from rbfp.study.stages.measurements import experiment_of, frame_of, series_of


def solve(sample: Sample, **keys: Any) -> Field:
    """The field of the frame that is judged."""
    record, settings = sample._record, CoupledSettings(**keys)
    if sample.frames is None:
        return solve_frame(frame_of(record), experiment_of(record), settings)
    series, states, middle = series_of(record, settings)
    if not sample._found:
        judged = [middle + step for step in record["judged_steps"]]
        sample._found.update(zip(judged, Recording(series, states).by_frame(judged), strict=True))
    return sample._found[middle].or_raise().content
