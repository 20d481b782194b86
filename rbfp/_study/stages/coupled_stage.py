"""The coupled method in a study. It finds basis, velocity and pressure together, in the pressure stage."""

from collections.abc import Sequence

from rbfp._models.series import solve_together
from rbfp._models.spans import Loaded, Spans
from rbfp._models.together import can_remember, goes_together, with_memory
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
        alone, remembering = dispatch.solve(modelled_problem_of(sample), settings), None
        if "track_interval" in sample and can_remember(alone):
            remembering = with_memory(frames_of(sample), [0], sample["track_interval"])
        return [pack_field(remembering[0] if remembering else alone)]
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
