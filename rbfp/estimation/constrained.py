"""Least squares with equality constraints on a basis of RBFs, in unit coordinates.

Several data sets on the same points share one factorisation.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.gaussians import FIT_CUTOFF, Basis, BasisTile
from rbfp.geometry.conditions import Condition
from rbfp.numerics.gram import add_gram
from rbfp.numerics.kkt import kkt_bytes, solve_kkt
from rbfp.numerics.memory import require_memory
from rbfp.numerics.partition import tiles

Operator = Callable[[BasisTile], Floats]
TOO_LARGE_REMEDY = "Raise the first entry of n_k, or use fewer particles or boundary points."


def identity(tile: BasisTile) -> Floats:
    """The operator that leaves a function as it is."""
    return tile.value


def fit_scalars(
    basis: Basis,
    operator: Operator,
    points: Floats,
    data: Floats,
    conditions: Sequence[Condition],
    ridge: float,
    row_weights: Floats | None = None,
) -> Floats:
    """Weights (size, k) of the functions f with operator(f) ≈ data (n, k) that meet the conditions."""
    count = sum(map(len, conditions))
    require_memory(kkt_bytes(basis.size, count), f"A fit of {basis.size} bases", TOO_LARGE_REMEDY)
    normal = np.zeros((basis.size, basis.size))
    right = _add_misfit(normal, basis, operator, points, data, row_weights)
    constraints = np.zeros((count, basis.size))
    _fill_conditions(constraints, basis, conditions)
    targets = np.vstack([np.empty((0, data.shape[1])), *(condition.values for condition in conditions)])
    return solve_kkt(normal, right, constraints, targets, ridge)


def _tile_size(basis: Basis) -> int:
    """Taller tiles pay for scattering their Gram matrix; shorter ones skip more and stay in cache."""
    return 1200 if basis.size > 6000 else 400


def _add_misfit(
    normal: Floats, basis: Basis, operator: Operator, points: Floats, data: Floats, row_weights: Floats | None = None
) -> Floats:
    """Add the Gram matrix of the operator to `normal`; return the right-hand sides (size, k)."""
    right = np.zeros((basis.size, data.shape[1]))
    for group in tiles(points, _tile_size(basis)):
        tile = basis.at(points[group], FIT_CUTOFF)
        block = operator(tile)
        values = data[group]
        if row_weights is not None:
            block = block * row_weights[group, None]
            values = values * row_weights[group, None]
        right[tile.columns] += block.T @ values
        add_gram(normal, block, tile.columns)
    return right


def _fill_conditions(matrix: Floats, basis: Basis, conditions: Sequence[Condition]) -> None:
    start = 0
    for condition in conditions:
        for group in tiles(condition.points, 256):
            tile = basis.at(condition.points[group])
            block = tile.value if condition.normals is None else tile.directional(condition.normals[group])
            matrix[np.ix_(start + group, tile.columns)] = block
        start += len(condition)
