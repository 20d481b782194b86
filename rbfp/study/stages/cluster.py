"""The rule `cluster`: the basis of the paper's method."""

from collections.abc import Sequence

from rbfp.clustering import multilevel
from rbfp.pressure.poisson import require_edge
from rbfp.settings import PoissonSettings
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.stages.measurements import problem_of
from rbfp.study.stages.records import pack_basis


def cluster(tasks: Sequence[Task]) -> list[Record]:
    """The basis of one set of particles."""
    (task,) = tasks
    problem = problem_of(task.read("sample"))
    require_edge(problem.conditions)
    basis = multilevel.cluster(problem.points, problem.wetted_conditions.points, PoissonSettings(**task.settings))
    return [pack_basis(basis)]
