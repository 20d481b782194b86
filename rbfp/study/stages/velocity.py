"""The cluster, velocity and pressure stages of the paper's method. Each takes one group of tasks."""

from collections.abc import Sequence

from rbfp.fields.reference import make_field
from rbfp.methods import poisson
from rbfp.settings import PoissonSettings
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.stages.measurements import problem_of, with_known_terms
from rbfp.study.stages.records import pack_basis, pack_expansion, pack_field, unpack_basis, unpack_expansion


def cluster(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    problem = problem_of(task.read("sample"))
    poisson.require_edge(problem.conditions)
    basis = poisson.cluster(problem.points, problem.conditions.points, PoissonSettings(**task.settings))
    return [pack_basis(basis)]


def velocity(tasks: Sequence[Task]) -> list[Record]:
    problems = [problem_of(task.read("sample")) for task in tasks]
    fields = poisson.regress_velocities(
        unpack_basis(tasks[0].read("cluster")),
        problems[0].points,
        [problem.velocity for problem in problems],
        problems[0].conditions,
        PoissonSettings(**tasks[0].settings),
    )
    return [pack_expansion(field) for field in fields]


def pressure(tasks: Sequence[Task]) -> list[Record]:
    settings = PoissonSettings(**tasks[0].settings)
    problems = [poisson.with_smooth_acceleration(with_known_terms(task.read("sample"))) for task in tasks]
    velocities = [unpack_expansion(task.read("velocity")) for task in tasks]
    first, momenta = problems[0], [problem.momentum for problem in problems]
    pressures = poisson.integrate_pressures(first.points, velocities, first.conditions, momenta, settings)
    records = []
    for task, problem, velocity, pressure in zip(tasks, problems, velocities, pressures, strict=True):
        solution = poisson.assess(problem, velocity, pressure, PoissonSettings(**task.settings))
        records.append(pack_field(make_field(problem, solution)))
    return records
