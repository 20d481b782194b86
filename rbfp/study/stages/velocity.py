"""The rule `velocity`: the constrained regression of the paper's method."""

from collections.abc import Sequence

from rbfp.regression.constrained import regress_velocities
from rbfp.settings import PoissonSettings
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.stages.measurements import problem_of
from rbfp.study.stages.records import pack_expansion, unpack_basis


def velocity(tasks: Sequence[Task]) -> list[Record]:
    """The velocities of samples that share their particles, and so one factorisation."""
    problems = [problem_of(task.read("sample")) for task in tasks]
    fields = regress_velocities(
        unpack_basis(tasks[0].read("cluster")),
        problems[0].points,
        [problem.velocity for problem in problems],
        problems[0].wetted_conditions,
        PoissonSettings(**tasks[0].settings),
    )
    return [pack_expansion(field) for field in fields]
