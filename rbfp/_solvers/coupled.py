"""The coupled method: fit, then judge whether the data obey the model."""

from dataclasses import replace

from rbfp._problem.momentum import Balance
from rbfp._problem.problem import Problem, Solution
from rbfp._problem.settings import CoupledSettings
from rbfp._solvers import choice
from rbfp._solvers.doubts import doubts
from rbfp._solvers.target import Target
from rbfp._statistics import sample_rows
from rbfp._types import Progress


def solve(problem: Problem, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    return assess(problem, choice.fit(Target.flow_of(problem), settings, progress))


def assess(problem: Problem, outcome: Solution, sample_size: int = 8000) -> Solution:
    assert outcome.momentum is not None
    sample = problem.points[sample_rows(len(problem.points), sample_size)]
    balance = Balance.of(outcome.flow, outcome.momentum, sample)
    return replace(
        outcome,
        settings={**outcome.settings, "vectors_fitted": len(problem.points)},
        # With known terms, their own noise would be missing from it.
        pressure_noise=outcome.pressure_noise if problem.momentum.is_steady else None,
        doubts=doubts(problem, outcome, sample, balance),
        balance=balance,
    )
