"""Least squares with equality constraints: Algorithm 1 of Sperotto et al. (2022)."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import NumericalError
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.gram import add_gram, infinity_norm

# A ridge on the Schur complement relaxes the constraints, so it does not follow a smoothing ridge upward.
_MOST_CONSTRAINT_RIDGE = 1e-12


def solve_kkt(normal: Floats, right: Floats, constraints: Floats, targets: Floats, ridge: float) -> Floats:
    """Minimise wᵀAw/2 − bᵀw subject to Cw = c, for k right-hand sides at once.

    normal: A (N, N), lower triangle. right: b (N, k). constraints: C (m, N). targets: c (m, k).
    `ridge` is the paper's `tol`. A and C are overwritten.
    Returns w (N, k).
    """
    factor = _regularised_factor(normal, ridge)
    reduced = factor.forward(right)
    if len(constraints):
        projected = factor.forward(constraints.T, overwrite=True)
        # With a unit diagonal, the ridge relaxes values and derivatives alike.
        scale = 1 / np.sqrt(np.einsum("ij,ij->j", projected, projected))
        projected *= scale
        schur = np.zeros((len(scale), len(scale)))
        add_gram(schur, projected)
        violation = projected.T @ reduced - scale[:, None] * targets
        reduced -= projected @ _regularised_factor(schur, min(ridge, _MOST_CONSTRAINT_RIDGE)).solve(violation)
    weights = factor.backward(reduced)
    if not np.isfinite(weights).all():
        raise NumericalError("The solution overflowed. Raise ridge or lower epsilon.")
    return weights


def kkt_bytes(unknowns: int, constraints: int) -> int:
    """Peak memory of assembling and solving a system of this size."""
    workspace = 3000 * unknowns
    return 8 * (unknowns**2 + unknowns * constraints + constraints**2 + workspace)


def _regularised_factor(matrix: Floats, tolerance: float) -> Cholesky:
    matrix[np.diag_indices_from(matrix)] += tolerance * np.sqrt(len(matrix)) * infinity_norm(matrix)
    return Cholesky(matrix)
