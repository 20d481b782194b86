"""Solving a problem by the method that its settings belong to."""

import numpy as np

from rbfp._errors import InputError
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._result.reference import make_field
from rbfp._solvers import coupled
from rbfp._solvers.nested import method as nested
from rbfp._solvers.nested.coordinates import Polynomials
from rbfp._solvers.poisson import method as poisson
from rbfp._solvers.stresses import with_smoothed_stresses
from rbfp._types import Progress


def require_solvable(problem: Problem, settings: Settings) -> None:
    if not isinstance(settings, CoupledSettings):
        if problem.momentum.axis is not None:
            raise InputError('method="poisson" has no axisymmetric form. Drop symmetry_axis, or use method="coupled".')
        poisson.require_edge(problem.conditions)
        if problem.uncertainty is not None:
            raise InputError('method="poisson" weighs all vectors alike. Drop uncertainty, or use method="coupled".')


def solve(problem: Problem, settings: Settings, progress: Progress | None = None) -> Field:
    if not isinstance(settings, CoupledSettings):
        solution = poisson.solve(with_smoothed_stresses(problem), settings)
    elif nested.suits(problem) and not settings.describe_gaussians:
        (solution,) = nested.solve(np.zeros(1), [problem], Polynomials(0, 0, 1), [(0, problem)])
    else:
        return make_field(problem, coupled.solve(with_smoothed_stresses(problem), settings, progress))
    field = make_field(problem, solution)
    if progress:
        progress(1, 1)
    return field
