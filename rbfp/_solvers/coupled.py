"""The coupled method: fit, then judge whether the data obey the model."""

from rbfp._problem.problem import Problem, Solution
from rbfp._problem.settings import CoupledSettings
from rbfp._result.diagnostics import Balance
from rbfp._solvers import choice
from rbfp._solvers.doubts import doubts
from rbfp._solvers.target import Outcome, Target
from rbfp._statistics import sample_rows
from rbfp._types import Progress


def solve(problem: Problem, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    return assess(problem, choice.fit(Target.flow_of(problem), settings, progress))


def assess(problem: Problem, outcome: Outcome, sample_size: int = 8000) -> Solution:
    assert outcome.momentum is not None
    sample = problem.points[sample_rows(len(problem.points), sample_size)]
    balance = Balance.of(outcome.flow, outcome.momentum, sample)
    return Solution(
        "coupled",
        outcome.flow,
        {**outcome.settings, "vectors_fitted": len(problem.points)},
        noise=outcome.noise,
        divergence=balance.relative_divergence,
        momentum_residual=balance.relative_imbalance,
        held_out_misfit=outcome.held_out_misfit,
        # With known terms, their own noise would be missing from it.
        pressure_noise=outcome.pressure_noise if problem.momentum.is_steady else None,
        outliers=int(outcome.outliers.sum()),
        converged=outcome.converged,
        warnings=doubts(problem, outcome, sample, balance),
        errors=outcome.errors,
    )
