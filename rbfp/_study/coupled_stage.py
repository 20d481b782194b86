"""The coupled method in a study. It finds basis, velocity and pressure together, in the pressure stage."""

from collections.abc import Sequence

from rbfp._problem.settings import CoupledSettings
from rbfp._result.reference import make_field
from rbfp._solvers import coupled as method
from rbfp._study.archive import Record
from rbfp._study.job import Task
from rbfp._study.measurements import full_problem_of
from rbfp._study.records import pack_field


def pressure(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    problem = full_problem_of(task.read("sample"))
    return [pack_field(make_field(problem, method.solve(problem, CoupledSettings(**task.settings))))]
