"""The part of a sample that a reconstruction may see."""

from dataclasses import replace

from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.methods.plan import Clock, Request, make_plan, wall_conditions
from rbfp.regression.stresses import with_smoothed_stresses
from rbfp.series.context import Series
from rbfp.series.differencing import DifferencedFrames
from rbfp.series.states import FrameState
from rbfp.settings import PoissonSettings, Settings
from rbfp.study.archive import Record
from rbfp.study.schema import section
from rbfp.study.stages.records import frame_name, unpack_boundaries


def experiment_of(sample: Record) -> Experiment:
    """The fluid of a sample, and what else holds for all its frames."""
    measured = section(sample, "measured")
    return Experiment(
        measured["density"], measured["viscosity"], convection_velocity=measured.get("convection_velocity")
    )


def frame_of(sample: Record, step: int = 0) -> Frame:
    """The one that is so many steps from the frame that is judged."""
    name = frame_name(step)
    frame = Frame.checked(sample[f"{name}.points"], sample[f"{name}.velocity"], **section(sample, f"{name}_terms"))
    return replace(frame, boundaries=tuple(unpack_boundaries(section(sample, f"{name}_edges") or sample)))


def problem_of(sample: Record, step: int = 0) -> Problem:
    """The problem of the frame that is so many steps from the one that is judged."""
    return experiment_of(sample).problem(frame_of(sample, step))


def series_of(sample: Record, settings: Settings) -> tuple[Series, list[FrameState], int]:
    """For a sample that has several frames: their series, their states, and the index of the one that is judged."""
    frames = [frame_of(sample, step) for step in sample["steps"]]
    dt = sample.get("frame_interval") or sample["track_interval"]
    request, experiment = Request(settings, Clock(dt), sample.get("window")), experiment_of(sample)
    plan = make_plan(frames[: request.frames_to_see], wall_conditions(frames[0].boundaries), experiment, request)
    return (
        Series(plan, request, experiment),
        [FrameState(*frame) for frame in enumerate(frames)],
        sample["steps"].index(0),
    )


def with_known_terms(sample: Record) -> Problem:
    """The judged frame's problem, with its stresses or its ∂u/∂t fitted beforehand."""
    if "frame_interval" not in sample:
        return with_smoothed_stresses(problem_of(sample))
    return DifferencedFrames.problem_of(*series_of(sample, PoissonSettings()))
