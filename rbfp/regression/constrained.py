"""The constrained regression of the velocity, after Sperotto, Pieraccini and Mendez (2022).

The unknowns are the weights w of each component on the clustered basis Φ. They minimise

    ‖Φw − û‖²  +  α ‖∇·(Φw)‖²

at the particles, subject to the walls' velocity, any known normal derivatives, and ∇·u = 0 on the boundary. The
Karush–Kuhn–Tucker system is solved by Cholesky and its Schur complement, in `rbfp.numerics.kkt`.
"""

from collections.abc import Sequence

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import FIT_CUTOFF, Basis, BasisTile
from rbfp.clustering.multilevel import level_counts
from rbfp.estimation.constrained import (
    TOO_LARGE_REMEDY,
    _add_misfit,
    _fill_conditions,
    _tile_size,
    identity,
)
from rbfp.geometry.conditions import Condition, Conditions
from rbfp.numerics.gram import add_gram
from rbfp.numerics.kkt import kkt_bytes, solve_kkt
from rbfp.numerics.memory import require_memory
from rbfp.numerics.partition import distinct, tiles
from rbfp.numerics.statistics import relative_spread
from rbfp.numerics.unit_box import UnitBox
from rbfp.settings import PoissonSettings


def fit_velocities(
    basis: Basis,
    points: Floats,
    velocities: Floats,
    conditions: Sequence[Condition],
    solenoidal_points: Floats,
    alpha: float,
    ridge: float,
    row_weights: Floats | None = None,
) -> Floats:
    """Weights (size, k, d) for k velocity fields (n, k, d).

    Divergence is penalised by `alpha` at the particles and is zero at `solenoidal_points` (m, d).
    """
    size = basis.size
    count, fields, dimension = velocities.shape
    solenoidal_points = _without_slopes(solenoidal_points, conditions)
    per_component = sum(map(len, conditions))
    unknowns = dimension * size
    rows = dimension * per_component + len(solenoidal_points)
    require_memory(kkt_bytes(unknowns, rows), f"A velocity fit of {size} bases", TOO_LARGE_REMEDY)

    normal = np.zeros((unknowns, unknowns))
    right = _add_misfit(normal, basis, identity, points, velocities.reshape(count, -1), row_weights)
    right = right.reshape(size, fields, dimension).transpose(2, 0, 1).reshape(unknowns, fields)
    constraints = np.zeros((rows, unknowns))
    targets = np.zeros((rows, fields))
    values = np.vstack([np.empty((0, dimension)), *(condition.values for condition in conditions)])
    for axis in range(dimension):
        of_axis = slice(axis * per_component, (axis + 1) * per_component)
        _fill_conditions(constraints[of_axis, axis * size :], basis, conditions)
        targets[of_axis] = values[:, [axis]]
        for row in range(size if axis else 0):
            normal[axis * size + row, axis * size : axis * size + row + 1] = normal[row, : row + 1]

    for group in tiles(points, _tile_size(basis)) if alpha else []:
        tile = basis.at(points[group], FIT_CUTOFF)
        add_gram(normal, _divergence(tile, dimension, np.sqrt(alpha)), tile.stacked_columns(size, dimension))
    for group in tiles(solenoidal_points, 256):
        tile = basis.at(solenoidal_points[group])
        position = np.ix_(dimension * per_component + group, tile.stacked_columns(size, dimension))
        constraints[position] = _divergence(tile, dimension, 1.0)

    weights = solve_kkt(normal, right, constraints, targets, ridge)
    return weights.reshape(dimension, size, fields).transpose(1, 2, 0)


def _divergence(tile: BasisTile, dimension: int, factor: float) -> Floats:
    return np.hstack([tile.directional(direction) for direction in factor * np.eye(dimension)])


def _without_slopes(points: Floats, conditions: Sequence[Condition]) -> Floats:
    """Drop the points that have a Neumann condition, with which zero divergence could conflict."""
    taken = np.vstack([points[:0], *(c.points for c in conditions if c.normals is not None)])
    kept = distinct(np.vstack([taken, points])) - len(taken)
    return points[kept[kept >= 0]]


def problem_size(particles: int, conditions: Conditions, settings: PoissonSettings) -> tuple[int, int]:
    """Upper bounds on the unknowns and the constraints of the velocity fit, the larger of the two."""
    dimension = conditions.points.shape[1]
    size = 1 + dimension + sum(level_counts(particles, settings.n_k)) + len(conditions.points)
    return dimension * size, dimension * (len(conditions.velocity) + len(conditions.slope)) + len(conditions.edge)


def regress_velocities(
    basis: Basis,
    points: Floats,
    velocities: Sequence[Floats],
    conditions: Conditions,
    settings: PoissonSettings,
    uncertainty: Floats | None = None,
) -> list[Expansion]:
    """Fit one smooth field to each set of vectors. They share their points, and so one factorisation.

    Parameters
    ----------
    basis : Basis
        From `rbfp.clustering.multilevel.cluster`.
    points : ndarray, shape (n, d)
        m.
    velocities : sequence of ndarray, each of shape (n, d)
        m/s.
    conditions : Conditions
        The equality constraints.
    settings : PoissonSettings
        `alpha` weighs the divergence, and `ridge` regularises.
    uncertainty : ndarray, shape (n, d), optional
        The standard deviations by which the vectors are weighed.

    Returns
    -------
    list of Expansion
    """
    box = UnitBox.around(points)
    unit = conditions.to_unit(box)
    weights = fit_velocities(
        basis,
        box.to_unit(points),
        np.stack(velocities, axis=1),
        [unit.velocity, unit.slope],
        unit.edge.points,
        settings.alpha,
        settings.ridge,
        None if uncertainty is None else 1 / relative_spread(np.linalg.norm(uncertainty, axis=1)),
    )
    return [Expansion(box, basis, weights[:, index]) for index in range(len(velocities))]
