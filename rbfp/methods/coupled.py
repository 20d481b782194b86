"""One field from one problem, by the solver that the plan names."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfp.arrays import Progress
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.observations import Observations
from rbfp.estimation.solution import Solution
from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.methods import choice, poisson
from rbfp.methods.ensemble import averaged
from rbfp.methods.known_terms import with_fitted_terms
from rbfp.methods.plan import Basis, Request, make_plan, wall_conditions
from rbfp.pressure.poisson import require_edge
from rbfp.regression.bspline import solver as bspline
from rbfp.regression.bspline.coordinates import Polynomials
from rbfp.regression.spectral import unresolved
from rbfp.regression.stresses import with_smoothed_stresses
from rbfp.settings import CoupledSettings, Settings


def solve_frame(
    frame: Frame, experiment: Experiment, settings: Settings, progress: Progress | None = None, ensemble: bool = False
) -> Field:
    """`ensemble` is as in a `Request`."""
    plan = make_plan([frame], wall_conditions(frame.boundaries), experiment, Request(settings, ensemble=ensemble))
    problem = experiment.problem(frame)
    require_solvable(problem, settings)
    problem = with_fitted_terms(averaged(problem) if ensemble else problem)
    return explained(fit(problem, plan.basis, settings, progress), plan.reason)


def require_solvable(problem: Problem, settings: Settings) -> None:
    """Refuse a problem that lacks the boundaries which its method needs."""
    if not isinstance(settings, CoupledSettings):
        require_edge(problem.conditions)


def fit(problem: Problem, basis: Basis, settings: Settings, progress: Progress | None = None) -> Field:
    """The field of a problem, by the solver that the plan has named."""
    return make_field(problem, _solution(problem, basis, settings, progress or (lambda *_: None)))


def _solution(problem: Problem, basis: Basis, settings: Settings, progress: Progress) -> Solution:
    if not isinstance(settings, CoupledSettings):
        solution = poisson.solve(with_smoothed_stresses(problem), settings)
        progress(1, 1)
        return solution
    if basis == "bspline":
        steady = Polynomials(0, 0, 1)
        return next(bspline.solve(np.zeros(1), [problem], steady, [(0, problem)], settings, progress))
    if basis == "spectral":
        return unresolved.solve(problem, settings, progress)
    problem = with_smoothed_stresses(problem)
    fitted = choice.with_rbfs if basis == "rbf" else choice.surveyed
    return assess(problem, fitted(Observations.flow_of(problem), settings, progress))


def explained(field: Field, reason: str) -> Field:
    """With this reason in its diagnostics, before any that it has."""
    return with_settings(field, reason=f"{reason} {field.diagnostics.reason}".strip())


def with_settings(field: Field, **settings: Any) -> Field:
    """With these further entries in the settings of its diagnostics."""
    return replace(field, diagnostics=replace(field.diagnostics, settings=field.diagnostics.settings | settings))
