"""The part of a sample that a reconstruction may see."""

from rbfp._models.terms import with_measured_terms
from rbfp._problem.inputs import make_problem
from rbfp._problem.problem import Problem
from rbfp._study.archive import Record
from rbfp._study.records import unpack_boundaries
from rbfp._study.schema import section


def problem_of(sample: Record, frame: str = "measured") -> Problem:
    """The vectors, the fluid and the boundaries, under the steady balance."""
    return make_problem(**section(sample, "measured") | section(sample, frame), boundaries=unpack_boundaries(sample))


def full_problem_of(sample: Record) -> Problem:
    """The same with the model's known terms, which are fitted here."""
    problem, terms = problem_of(sample), section(sample, "terms")
    if "frame_interval" not in sample:
        return with_measured_terms(problem, terms.get("acceleration"), terms.get("reynolds_stress"))
    from rbfp._models.series import Smoother, unsteady

    smoother = Smoother()
    window = [smoother(index, problem_of(sample, frame)) for index, frame in enumerate(("before", "measured", "after"))]
    return unsteady(window[1], window, sample["frame_interval"])
