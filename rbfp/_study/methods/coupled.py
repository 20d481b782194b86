"""The coupled method in a study. It finds basis, velocity and pressure together, in the pressure stage."""

from collections.abc import Sequence

from rbfp._problem.settings import CoupledSettings
from rbfp._route.recording import Recording
from rbfp._route.single import solve_frame
from rbfp._study.archive import Record
from rbfp._study.job import Task
from rbfp._study.stages.measurements import apparatus_of, frame_of, series_of
from rbfp._study.stages.records import pack_field


def pressure(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    sample, settings = task.read("sample"), CoupledSettings(**task.settings)
    if "steps" not in sample:
        return [pack_field(solve_frame(frame_of(sample), apparatus_of(sample), settings))]
    series, slots, judged = series_of(sample, settings)
    (slot,) = Recording(series, slots).by_frame([judged])
    return [pack_field(slot.or_raise().content)]
