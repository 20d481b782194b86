"""Solving a problem by the method that its settings belong to."""

from rbfp._errors import InputError
from rbfp._methods import poisson
from rbfp._methods.coupled import method as coupled
from rbfp._methods.field import Field
from rbfp._methods.problem import Problem
from rbfp._methods.reference import make_field
from rbfp._methods.settings import CoupledSettings, Settings
from rbfp._types import Progress


def require_solvable(problem: Problem, settings: Settings) -> None:
    if not isinstance(settings, CoupledSettings):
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
