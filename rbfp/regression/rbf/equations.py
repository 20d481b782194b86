"""Terms as rows of a least-squares problem, in scaled units.

Unknowns are stored function after function: the velocity components, then the pressure.
"""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.gaussians import FIT_CUTOFF, Basis
from rbfp.geometry.conditions import Condition
from rbfp.numerics.partition import TILE, tiles
from rbfp.numerics.threads import parallel_map
from rbfp.numerics.tiled import RowBlock, TiledMatrix
from rbfp.physics.terms import LAPLACIAN, Term


@dataclass(frozen=True, eq=False)
class Equations:
    """The equations `matrix` w ≈ `right`."""

    matrix: TiledMatrix
    right: Floats

    def residual(self, weights: Floats) -> Floats:
        """`weights` is (size, k)."""
        return self.matrix.times(weights.T.ravel()[: self.matrix.shape[1]]) - self.right


def sampling_matrix(basis: Basis, points: Floats, groups: list[Indices], normals: Floats | None = None) -> TiledMatrix:
    """The basis at points (m, d), or its derivative along `normals`."""

    def block(rows: Indices) -> RowBlock:
        tile = basis.at(points[rows], FIT_CUTOFF)
        return RowBlock(rows, tile.columns, tile.value if normals is None else tile.directional(normals[rows]))

    return TiledMatrix(parallel_map(block, groups), (len(points), basis.size))


def condition_matrix(basis: Basis, condition: Condition) -> TiledMatrix:
    """The basis, or its normal derivative, at the points of a boundary condition."""
    return sampling_matrix(basis, condition.points, tiles(condition.points, TILE), condition.normals)


def rows_of(term: Term, basis: Basis, points: Floats) -> Equations:
    """A term at points (m, d), with a row for each of its equations at each point. Gaussians do not change in time."""
    count, each, fields, _ = term.coefficients.shape
    coefficients = term.coefficients.reshape(count, each * fields, -1)
    curved = term.coefficients[..., LAPLACIAN].any()

    def block(rows: Indices) -> RowBlock:
        tile = basis.at(points[rows], FIT_CUTOFF)
        listed = [tile.value, *map(tile.derivative, range(basis.dimension))]
        listed += [tile.laplacian()] if curved else []
        values = np.ascontiguousarray(coefficients[rows, :, : len(listed)]) @ np.stack(listed, axis=1)
        equations = (each * rows[:, None] + np.arange(each)).ravel()
        return RowBlock(equations, tile.stacked_columns(basis.size, fields), values.reshape(len(equations), -1))

    blocks = parallel_map(block, tiles(points, TILE if each > 1 else 2 * TILE))
    return Equations(TiledMatrix(blocks, (each * count, fields * basis.size)), term.right.ravel())
