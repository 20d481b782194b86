"""A weighted sum of basis functions."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.gaussians import Basis
from rbfp.numerics.partition import TILE, tiles
from rbfp.numerics.threads import parallel_map
from rbfp.numerics.unit_box import UnitBox

# Value (m, k), gradient (m, k, d) and Hessian (m, k, d, d), as far as they were asked for.
Derivatives = list[Floats]


def zero_derivatives(count: int, components: int, dimension: int, order: int) -> Derivatives:
    """Zeros for so many functions at `count` points, up to this order."""
    return [np.zeros((count, components, *[dimension] * n)) for n in range(order + 1)]


def evaluate(basis: Basis, weights: Floats, points: Floats, order: int) -> Derivatives:
    """Derivatives up to `order` (at most 2) of the sums with weights (size, k), at unit points (m, d)."""
    derivatives = zero_derivatives(len(points), weights.shape[1], basis.dimension, order)
    axes = range(basis.dimension)

    def fill(rows: Indices) -> None:
        tile = basis.at(points[rows])
        local = weights[tile.columns]
        derivatives[0][rows] = tile.value @ local
        if order >= 1:
            for axis in axes:
                derivatives[1][rows, :, axis] = tile.derivative(axis) @ local
        if order >= 2:
            for a, b in combinations_with_replacement(axes, 2):
                derivatives[2][rows, :, a, b] = derivatives[2][rows, :, b, a] = tile.second_derivative(a, b) @ local

    parallel_map(fill, tiles(points, max(TILE, TILE**2 * 2 // basis.size)))
    return derivatives


@dataclass(frozen=True, eq=False)
class Expansion:
    """k smooth functions of physical position on one basis. weights: (size, k), in physical units."""

    box: UnitBox
    basis: Basis
    weights: Floats

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        """Derivatives up to `order` at points (m, d), in physical units."""
        derivatives = evaluate(self.basis, self.weights, self.box.to_unit(points), order)
        return [derivative / self.box.length**n for n, derivative in enumerate(derivatives)]

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "Expansion":
        """Add constant + slope·x to the last function."""
        slope = np.broadcast_to(slope, self.box.origin.shape)
        weights = self.weights.copy()
        weights[0, -1] += constant + slope @ self.box.origin
        weights[1 : 1 + len(slope), -1] += slope * self.box.length
        return replace(self, weights=weights)
