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
from rbfp.methods import poisson
from rbfp.methods.ensemble import averaged
from rbfp.methods.known_terms import with_fitted_terms
from rbfp.methods.plan import Request, make_plan, wall_conditions
from rbfp.methods.solver_choice import SolverName
from rbfp.pressure.poisson import require_edge
from rbfp.regression.bspline import solver as bspline
from rbfp.regression.bspline.coordinates import Polynomials
from rbfp.regression.rbf import solver as rbf
from rbfp.regression.spectral import solver as spectral
from rbfp.regression.spectral import unresolved
from rbfp.regression.spectral.pilot import PilotFit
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
    return explained(fit(problem, plan.solver, settings, progress), plan.reason)


def require_solvable(problem: Problem, settings: Settings) -> None:
    """Refuse a problem that lacks the boundaries which its method needs."""
    if not isinstance(settings, CoupledSettings):
        require_edge(problem.conditions)


def fit(problem: Problem, solver: SolverName, settings: Settings, progress: Progress | None = None) -> Field:
    """The field of a problem, by the solver that the plan has named."""
    return make_field(problem, _solution(problem, solver, settings, progress or (lambda *_: None)))


def _solution(problem: Problem, solver: SolverName, settings: Settings, progress: Progress) -> Solution:
    if not isinstance(settings, CoupledSettings):
        solution = poisson.solve(with_smoothed_stresses(problem), settings)
        progress(1, 1)
        return solution
    if solver == "bspline":
        steady = Polynomials(0, 0, 1)
        return next(bspline.solve(np.zeros(1), [problem], steady, [(0, problem)], settings, progress))
    if solver == "spectral" and problem.stress is not None and problem.points.shape[1] == 3:
        return unresolved.solve(problem, settings, progress)
    problem = with_smoothed_stresses(problem)
    observed = Observations.flow_of(problem)
    if solver == "spectral":
        return assess(problem, spectral.fit(PilotFit(observed, windows=settings.thin), progress))
    return assess(problem, rbf.solve(observed, settings, progress))


def explained(field: Field, reason: str) -> Field:
    """With this reason in its diagnostics, before any that it has."""
    return with_settings(field, reason=f"{reason} {field.diagnostics.reason}".strip())


def with_settings(field: Field, **settings: Any) -> Field:
    """With these further entries in the settings of its diagnostics."""
    return replace(field, diagnostics=replace(field.diagnostics, settings=field.diagnostics.settings | settings))
