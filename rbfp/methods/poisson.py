"""The paper's method in its three stages: cluster, fit the velocity, integrate the Poisson equation."""

from dataclasses import asdict, replace

import numpy as np

from rbfp.bases.expansion import Expansion
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.clustering.multilevel import cluster
from rbfp.estimation.constrained import TOO_LARGE_REMEDY
from rbfp.estimation.solution import Solution
from rbfp.measurement.problem import Problem
from rbfp.methods.known_terms import with_smooth_acceleration
from rbfp.numerics.kkt import kkt_bytes
from rbfp.numerics.memory import require_memory
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.physics.momentum import Balance
from rbfp.pressure.consistency import disagreement
from rbfp.pressure.poisson import integrate_pressures
from rbfp.regression.constrained import problem_size, regress_velocities
from rbfp.settings import PoissonSettings

_MOST_DRIFT = 0.1


def solve(problem: Problem, settings: PoissonSettings) -> Solution:
    """All three stages, for one data set."""
    points, conditions = problem.points, problem.conditions
    problem = with_smooth_acceleration(problem)
    needed = kkt_bytes(*problem_size(len(points), conditions, settings))
    require_memory(needed, f'method="poisson" with {len(points)} particles', TOO_LARGE_REMEDY)
    basis = cluster(points, conditions.points, settings)
    velocities = regress_velocities(basis, points, [problem.velocity], conditions, settings, problem.uncertainty)
    pressures = integrate_pressures(points, velocities, conditions, [problem.momentum], settings)
    return assess(problem, velocities[0], pressures[0], settings)


def assess(problem: Problem, velocity: Expansion, pressure: Expansion, settings: PoissonSettings) -> Solution:
    """Join the two fields and check them against the data and the momentum equation."""
    flow = PartitionOfUnity((replace(velocity, weights=np.hstack([velocity.weights, pressure.weights])),))
    rows = sample_rows(len(problem.points), 1500)
    balance = Balance.of(flow, problem.momentum, problem.points[rows])

    drift = disagreement(problem, problem.points[rows], balance)
    warnings = []
    if drift > _MOST_DRIFT:
        warnings.append(
            f"The pressure differs by {drift:.0%} from an integral of the momentum equation, so "
            "it is in doubt. Check that boundaries enclose the fluid and that the density and "
            'viscosity are right, raise ridge, or use method="coupled".'
        )
    return Solution(
        flow,
        problem.momentum,
        {**asdict(settings), "n_k": list(settings.n_k)},
        noise=rms(balance.velocity - problem.velocity[rows]),
        outliers=np.zeros(len(problem.points), dtype=bool),
        converged=True,  # Both stages are linear, and solved directly.
        diagnoses=warnings,
        balance=balance,
        method="poisson",
    )
