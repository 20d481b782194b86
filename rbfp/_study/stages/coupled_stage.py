"""The coupled method in a study. It finds basis, velocity and pressure together, in the pressure stage."""

from collections.abc import Sequence

from rbfp._models.series import solve_together
from rbfp._models.spans import Loaded, Spans
from rbfp._models.together import goes_together
from rbfp._problem.settings import CoupledSettings
from rbfp._solvers import dispatch
from rbfp._study.archive import Record
from rbfp._study.job import Task
from rbfp._study.stages.measurements import frames_of, modelled_problem_of, problem_of, window_of_sample
from rbfp._study.stages.records import pack_field


def pressure(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    sample, settings = task.read("sample"), CoupledSettings(**task.settings)
    if "frame_interval" not in sample:
        return [pack_field(dispatch.solve(modelled_problem_of(sample), settings))]
    if goes_together(problem_of(sample), settings):
        frames = frames_of(sample)
        length = sample["window"] or Spans.learnt([Loaded(*frame) for frame in frames.items()]).length
        nearest = {step: frames[step] for step in sorted(sorted(frames, key=abs)[:length])}
        (field,) = solve_together(nearest, [0], sample["frame_interval"], settings)
        if isinstance(field, Exception):
            raise field
        return [pack_field(field)]
    window, timing = window_of_sample(sample)
    return [pack_field(window.solve(sample["frame_interval"], timing, settings))]
