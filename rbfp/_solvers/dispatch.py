"""Solving a problem by the method that its settings belong to."""

from rbfp._errors import InputError
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._result.reference import make_field
from rbfp._solvers import coupled
from rbfp._solvers.poisson import method as poisson
from rbfp._types import Progress


def require_solvable(problem: Problem, settings: Settings) -> None:
    if not isinstance(settings, CoupledSettings):
        if problem.momentum.axis is not None:
            raise InputError('method="poisson" has no axisymmetric form. Drop symmetry_axis, or use method="coupled".')
        poisson.require_edge(problem.conditions)
        if problem.uncertainty is not None:
            raise InputError('method="poisson" weighs all vectors alike. Drop uncertainty, or use method="coupled".')


def solve(problem: Problem, settings: Settings, progress: Progress | None = None) -> Field:
    if isinstance(settings, CoupledSettings):
        return make_field(problem, coupled.solve(problem, settings, progress))
    field = make_field(problem, poisson.solve(problem, settings))
    if progress:
        progress(1, 1)
    return field
