"""The cluster, velocity and pressure stages of the paper's method. Each takes one group of tasks."""

from collections.abc import Sequence

from rbfp._basis.gaussians import Basis
from rbfp._methods import poisson
from rbfp._methods.settings import PoissonSettings
from rbfp._study.archive import Record
from rbfp._study.job import Task
from rbfp._study.measurements import problem_of
from rbfp._study.records import pack_expansion, unpack_expansion


def cluster(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    problem = problem_of(task.read("sample"))
    poisson.require_edge(problem.conditions)
    return [vars(poisson.cluster(problem.points, problem.conditions.points, PoissonSettings(**task.settings)))]


def velocity(tasks: Sequence[Task]) -> list[Record]:
    problems = [problem_of(task.read("sample")) for task in tasks]
    clusters = tasks[0].read("cluster")
    fields = poisson.regress_velocities(
        Basis(clusters["centres"], clusters["shapes"]),
        problems[0].points,
        [problem.velocity for problem in problems],
        problems[0].conditions,
        PoissonSettings(**tasks[0].settings),
    )
    return [pack_expansion(field) for field in fields]


def pressure(tasks: Sequence[Task]) -> list[Record]:
    problems = [problem_of(task.read("sample")) for task in tasks]
    fields = poisson.integrate_pressures(
        problems[0].points,
        [unpack_expansion(task.read("velocity")) for task in tasks],
        problems[0].conditions,
        [problem.momentum for problem in problems],
        PoissonSettings(**tasks[0].settings),
    )
    return [pack_expansion(field) for field in fields]
