"""The method of Sperotto, Pieraccini and Mendez (2022): cluster, regress the velocity, solve the Poisson equation.

References
----------
P. Sperotto, S. Pieraccini and M. A. Mendez, A meshless method to compute pressure fields from image velocimetry,
Meas. Sci. Technol. 33 (2022), arXiv:2112.12752.
"""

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
from rbfp.pressure.consistency import consistency_diagnoses
from rbfp.pressure.poisson import integrate_pressures
from rbfp.regression.constrained import problem_size, regress_velocities
from rbfp.settings import PoissonSettings


def solve(problem: Problem, settings: PoissonSettings) -> Solution:
    """The paper's three steps, for one data set."""
    points, conditions = problem.points, problem.wetted_conditions
    needed = kkt_bytes(*problem_size(len(points), conditions, settings))
    require_memory(needed, f'method="poisson" with {len(points)} particles', TOO_LARGE_REMEDY)
    problem = with_smooth_acceleration(problem)

    basis = cluster(points, conditions.points, settings)
    (velocity,) = regress_velocities(basis, points, [problem.velocity], conditions, settings, problem.uncertainty)
    (pressure,) = integrate_pressures(points, [velocity], conditions, [problem.momentum], settings)

    return assess(problem, velocity, pressure, settings)


def assess(problem: Problem, velocity: Expansion, pressure: Expansion, settings: PoissonSettings) -> Solution:
    """Join the two fields, and check them against the data and the momentum equation."""
    flow = PartitionOfUnity((replace(velocity, weights=np.hstack([velocity.weights, pressure.weights])),))
    rows = sample_rows(len(problem.points), 1500)
    balance = Balance.of(flow, problem.momentum, problem.points[rows])
    return Solution(
        flow,
        problem.momentum,
        {**asdict(settings), "n_k": list(settings.n_k)},
        noise=rms(balance.velocity - problem.velocity[rows]),
        outliers=np.zeros(len(problem.points), dtype=bool),
        converged=True,  # Both steps are linear, and solved directly.
        diagnoses=consistency_diagnoses(problem, problem.points[rows], balance),
        balance=balance,
        method="poisson",
    )
