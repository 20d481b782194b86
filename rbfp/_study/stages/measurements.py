"""The part of a sample that a reconstruction may see."""

from rbfp._models.frames import Timing, Window, window_of
from rbfp._models.known import with_measured_terms
from rbfp._models.snapshots import Smoother
from rbfp._problem.inputs import make_problem
from rbfp._problem.problem import Problem
from rbfp._solvers.stresses import with_smoothed_stresses
from rbfp._study.archive import Record
from rbfp._study.schema import section
from rbfp._study.stages.records import frame_name, unpack_boundaries


def problem_of(sample: Record, frame: str = "measured") -> Problem:
    """The vectors, the fluid and the boundaries, under the steady balance."""
    own = section(sample, f"{frame}_edges") or sample
    return make_problem(**section(sample, "measured") | section(sample, frame), boundaries=unpack_boundaries(own))


def frames_of(sample: Record) -> dict[int, Problem]:
    """Each frame by its step from the measured one."""
    return {step: modelled_problem_of(sample, frame_name(step)) for step in sample["steps"]}


def modelled_problem_of(sample: Record, frame: str = "measured") -> Problem:
    """With any measured accelerations or stresses."""
    terms = {"acceleration": None, "reynolds_stress": None} | section(sample, f"{frame}_terms")
    return with_measured_terms(problem_of(sample, frame), **terms)


def full_problem_of(sample: Record) -> Problem:
    """The same with the model's known terms, which are fitted here."""
    if "frame_interval" not in sample:
        return with_smoothed_stresses(modelled_problem_of(sample))
    window, timing = window_of_sample(sample)
    return window.problem(sample["frame_interval"], timing)


def window_of_sample(sample: Record) -> tuple[Window, Timing]:
    """The measured frame among its neighbours, and how they are best differenced."""
    steps, smoother = sample["steps"], Smoother.tuned(problem_of(sample), thin=True)
    snapshots = [smoother(*frame) for frame in frames_of(sample).items()]
    timing = Timing.learnt(snapshots, sample["frame_interval"], len(steps) // 2)
    return window_of(steps.index(0), snapshots, sample["window"] or timing.window), timing
