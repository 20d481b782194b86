"""The part of a sample that a reconstruction may see."""

from rbfp._methods.problem import Problem, make_problem
from rbfp._study.archive import Record
from rbfp._study.records import unpack_boundaries
from rbfp._study.schema import section


def problem_of(sample: Record) -> Problem:
    return make_problem(**section(sample, "measured"), boundaries=unpack_boundaries(sample))
