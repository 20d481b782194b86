"""Continuity and momentum as rows of a least-squares problem, in scaled units.

Unknowns are stored function after function: the velocity components, then the pressure.
"""

from dataclasses import dataclass

import numpy as np

from rbfp._basis.cells import tiles
from rbfp._basis.expansion import Jet
from rbfp._basis.gaussians import FIT_CUTOFF, Basis
from rbfp._linalg.threads import parallel_map
from rbfp._linalg.tiled import Block, TiledMatrix
from rbfp._problem.conditions import Condition
from rbfp._problem.momentum import Momentum
from rbfp._types import Floats, Indices

_TILE = 200
_POISSON_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Rows:
    """The equations `matrix` w ≈ `right`."""

    matrix: TiledMatrix
    right: Floats

    def residual(self, weights: Floats) -> Floats:
        """`weights` is (size, k)."""
        return self.matrix.times(weights.T.ravel()[: self.matrix.shape[1]]) - self.right


def sampling_matrix(basis: Basis, points: Floats, groups: list[Indices], normals: Floats | None = None) -> TiledMatrix:
    """The basis at points (m, d), or its derivative along `normals`."""

    def block(rows: Indices) -> Block:
        tile = basis.at(points[rows], FIT_CUTOFF)
        return Block(rows, tile.columns, tile.value if normals is None else tile.directional(normals[rows]))

    return TiledMatrix(parallel_map(block, groups), (len(points), basis.size))


def condition_matrix(basis: Basis, condition: Condition) -> TiledMatrix:
    return sampling_matrix(basis, condition.points, tiles(condition.points, _TILE), condition.normals)


def continuity(basis: Basis, points: Floats, factors: Floats, radii: Floats) -> Rows:
    """factor ∇·u = 0 at points (m, d), whose `radii` (m,) from an axis are infinite in planar flow."""
    dimension = basis.dimension

    def block(rows: Indices) -> Block:
        tile = basis.at(points[rows], FIT_CUTOFF)
        values = [tile.directional(factors[rows, None] * axis) for axis in np.eye(dimension)]
        if np.isfinite(radii[rows[0]]):
            values[1] += (factors[rows] / radii[rows])[:, None] * tile.value
        return Block(rows, tile.stacked_columns(basis.size, dimension), np.hstack(values))

    blocks = parallel_map(block, tiles(points, 2 * _TILE))
    return Rows(TiledMatrix(blocks, (len(points), dimension * basis.size)), np.zeros(len(points)))


def momentum_rows(
    basis: Basis,
    points: Floats,
    factors: Floats,
    momentum: Momentum,
    about: Jet,
    known: Floats,
    spacing: Floats,
    radii: Floats,
) -> Rows:
    """factor (∇p − forces) = 0 at points (m, d), linearised `about` a velocity; d rows for each point.

    known: (m, d), the known acceleration. Continuity holds beside these rows, so they use the plain Laplacian.
    Where the inertia was measured, one more row holds the Poisson equation, times `spacing` (m,): it is then all that
    ties the pressure to the velocity. `radii` are as in `continuity`.
    """
    count, dimension = points.shape
    carrier = momentum.density * momentum.carrier(about[0]) * factors[:, None]
    stretching = momentum.density * momentum.convective * about[1] * factors[:, None, None]

    each, tied = dimension + (not momentum.convective), _POISSON_SHARE * factors * spacing * np.isinf(radii)
    # Round an axis, the Laplacian gains ∂u/∂r / r, and that of the radial component −v/r² too.
    carrier[:, 1] -= momentum.viscosity * factors / radii
    hoop = momentum.viscosity * factors / radii**2

    def block(rows: Indices) -> Block:
        tile = basis.at(points[rows], FIT_CUTOFF)
        transport = tile.directional(carrier[rows])
        if momentum.viscosity:
            transport -= momentum.viscosity * factors[rows, None] * tile.laplacian()
        values = np.empty((len(rows), each, dimension + 1, len(tile.columns)))
        np.multiply(stretching[rows, :, :, None], tile.value[:, None, None], out=values[:, :dimension, :dimension])
        for axis, direction in enumerate(np.eye(dimension)):
            values[:, axis, axis] += transport
            values[:, axis, dimension] = tile.directional(factors[rows, None] * direction)
        if hoop[rows].any():
            values[:, 1, 1] += hoop[rows, None] * tile.value
        if not momentum.convective:
            values[:, -1, -1] = tied[rows, None] * tile.laplacian()
            for axis in range(dimension):
                values[:, -1, axis] = tile.directional(
                    2 * momentum.density * tied[rows, None] * about[1][rows, :, axis]
                )
        equations = (each * rows[:, None] + np.arange(each)).ravel()
        return Block(equations, tile.stacked_columns(basis.size, dimension + 1), values.reshape(len(equations), -1))

    right = np.einsum("mij,mj->mi", stretching, about[0]) - momentum.density * factors[:, None] * known
    if not momentum.convective:
        right = np.column_stack([right, momentum.density * tied * np.einsum("mij,mji->m", about[1], about[1])])
    shape = (each * count, (dimension + 1) * basis.size)
    return Rows(TiledMatrix(parallel_map(block, tiles(points, _TILE)), shape), right.ravel())
