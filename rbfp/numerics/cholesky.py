"""Cholesky factorisation in place."""

import numpy as np
from scipy.linalg import blas, lapack

from rbfp.arrays import Floats
from rbfp.errors import FactorisationError
from rbfp.numerics.threads import parallel_map

# Threaded OpenBLAS crashes in `potrf` near order 17600 (OpenBLAS issues 1413 and 2821),
# so large matrices are factored by panels.
_DIRECT_ORDER = 6000
# Wide enough for BLAS to run at full speed, and narrow enough to spread over the threads.
_PANEL = 768


class Cholesky:
    """The factor L of A = L Lᵀ. It overwrites the lower triangle of A (N, N), in C order."""

    def __init__(self, matrix: Floats, panel: int | None = None) -> None:
        order = len(matrix)
        if panel is None and order <= _DIRECT_ORDER:
            self._lower = _factor(matrix)
            return
        panel = panel or _PANEL
        for start in range(0, order, panel):
            _factor_panel(matrix, start, min(start + panel, order))
        self._lower = matrix

    def forward(self, right: Floats, overwrite: bool = False) -> Floats:
        """L⁻¹ `right` (N, k). With `overwrite`, a Fortran-ordered `right` is reused."""
        return blas.dtrsm(1.0, self._lower.T, right, lower=0, trans_a=1, overwrite_b=overwrite)

    def backward(self, right: Floats) -> Floats:
        """L⁻ᵀ `right` (N, k)."""
        return blas.dtrsm(1.0, self._lower.T, right, lower=0)

    def solve(self, right: Floats) -> Floats:
        """A⁻¹ `right` (N, k)."""
        return self.backward(self.forward(right))


def _factor(matrix: Floats) -> Floats:
    upper, status = lapack.dpotrf(matrix.T, lower=0, overwrite_a=1, clean=0)
    if status != 0 or not np.isfinite(upper.diagonal()).all():
        raise FactorisationError("The normal matrix is not positive definite. Raise ridge or lower epsilon.")
    return upper.T


def _factor_panel(matrix: Floats, start: int, stop: int) -> None:
    """Left-looking step: finish the columns from `start` to `stop`."""
    height = stop - start

    def subtract_finished(row: int) -> None:
        rows = slice(row, row + height)
        matrix[rows, start:stop] -= matrix[rows, :start] @ matrix[start:stop, :start].T

    parallel_map(subtract_finished, range(start, len(matrix), height))
    diagonal = _factor(matrix[start:stop, start:stop].copy())
    matrix[start:stop, start:stop] = diagonal
    if stop < len(matrix):
        matrix[stop:, start:stop] = blas.dtrsm(1.0, diagonal.T, matrix[stop:, start:stop].T, trans_a=1).T


def invert_each(matrices: Floats) -> tuple[Floats, float]:
    """The inverses of small positive definite matrices (c, m, m), and the sum of their log-determinants."""
    roots = np.linalg.cholesky(matrices)
    logarithm = 2 * float(np.log(np.einsum("cii->ci", roots)).sum())
    for root in roots:
        root[:] = lapack.dtrtri(root.T, overwrite_c=True)[0].T
    return roots.swapaxes(1, 2) @ roots, logarithm
