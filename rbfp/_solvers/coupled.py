"""The coupled method: fit, then judge whether the data obey the model."""

import numpy as np

from rbfp._problem.problem import Problem, Solution
from rbfp._problem.settings import CoupledSettings
from rbfp._result.diagnostics import Balance
from rbfp._solvers.adaptive.fitting import fit
from rbfp._solvers.adaptive.overlap import independent_rows
from rbfp._solvers.adaptive.scaled import Target
from rbfp._solvers.doubts import doubts
from rbfp._statistics import sample_rows
from rbfp._types import Progress


def solve(problem: Problem, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    points, velocity, conditions = problem.points, problem.velocity, problem.conditions
    target = Target(points, velocity, conditions, problem.regions.bridges, problem.uncertainty, True, problem.momentum)
    rows = independent_rows(points, velocity) if settings.thin else np.arange(len(points))
    result = fit(target.take(rows), settings, progress)
    sample = points[sample_rows(len(points), 8000)]
    balance = Balance.of(result.blend, problem.momentum, sample)
    return Solution(
        "coupled",
        result.blend,
        {**result.settings, "n_k": settings.n_k and list(settings.n_k), "vectors_fitted": len(rows)},
        noise=result.noise,
        divergence=balance.relative_divergence,
        momentum_residual=balance.relative_imbalance,
        held_out_misfit=result.held_out_misfit,
        # With known terms, their own noise would be missing from it.
        pressure_noise=None if problem.momentum.known else result.pressure_noise,
        outliers=int(result.outliers.sum()),
        converged=result.converged,
        warnings=doubts(problem, result, sample, balance),
    )
