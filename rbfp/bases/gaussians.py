"""Gaussian or compact bases with linear polynomial terms, and their derivatives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import methodcaller

import numpy as np

from rbfp.arrays import Floats, Indices

# A Gaussian that stays below exp(-cutoff) throughout a tile is left out of it. Rows of a least-squares
# fit bear 1e-8, which no ridge that Cholesky accepts can resolve; constraints and results get 1e-14.
FIT_CUTOFF = 18.0
_EXACT_CUTOFF = 32.0
# Stops products of tails from becoming subnormal numbers, which are very slow.
_LOWEST_EXPONENT = -100.0
# Across a layer, an e-fold of the distance counts as much as this fraction of the data's longest side.
_AMPLITUDE = 0.06


@dataclass(frozen=True, eq=False)
class Stretch:
    """A further coordinate, A asinh(distance / thickness), where `basis` times `weights` is the distance from a wall.

    It changes quickly across the boundary layer. So a Gaussian that is round with it is flat, and curves along the
    wall.
    """

    basis: "Basis"
    weights: Floats
    thickness: float


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions 1, x₁ … x_d and exp(−c²|x − centre|²), in that order, of unit coordinates x.

    centres: (K, d + s), since x goes on with one coordinate for each of s `stretches`. shapes: (K,), each c.
    A `compact` basis has the C4 kernel in the Gaussian's place: (1 − c²|x − centre|²)⁵, and 0 beyond 1/c.
    """

    centres: Floats
    shapes: Floats
    stretches: tuple[Stretch, ...] = ()
    compact: bool = False

    @property
    def dimension(self) -> int:
        return self.centres.shape[1] - len(self.stretches)

    @property
    def size(self) -> int:
        return 1 + self.dimension + len(self.centres)

    def at(self, points: Floats, cutoff: float = _EXACT_CUTOFF) -> "BasisTile":
        """The basis at a compact group of points (m, d)."""
        return BasisTile(self, points, cutoff)


class Lifted:
    """Points (m, d) with their stretched coordinates, `points` (m, d + s), and the derivatives of that map."""

    def __init__(self, stretches: Sequence[Stretch], points: Floats) -> None:
        self._stretches = stretches
        self._tiles = [stretch.basis.at(points) for stretch in stretches]
        self._depths = self._each(lambda tile: tile.value, len(points))
        self.points = np.hstack([points, _AMPLITUDE * np.arcsinh(self._depths)])
        self._rates = _AMPLITUDE / np.hypot(1, self._depths)

    def tangents(self, directions: Floats) -> Floats:
        """Where the map takes one vector (d,), or one for each point (m, d)."""
        if not self._stretches:
            return directions
        across = self._rates * np.sum(self._slopes * directions[..., None, :], axis=-1)
        return np.hstack([np.broadcast_to(directions, self._slopes[:, 0].shape), across])

    def curvature(self, first: int, second: int) -> Floats:
        """Its second derivative, (m, d + s)."""
        bending = self._each(lambda tile: tile.second_derivative(first, second), len(self.points))
        bending -= self._depths / (1 + self._depths**2) * self._slopes[..., first] * self._slopes[..., second]
        return np.hstack([np.zeros(self._slopes[:, 0].shape), self._rates * bending])

    @property
    def magnification(self) -> Floats:
        """(m,): about the most that the map stretches a length."""
        return np.sqrt(1 + np.sum((self._rates[..., None] * self._slopes) ** 2, axis=(1, 2)))

    @cached_property
    def _slopes(self) -> Floats:
        axes = range(self.points.shape[1] - len(self._stretches))
        return np.stack([self._each(methodcaller("derivative", axis), len(self.points)) for axis in axes], axis=-1)

    def _each(self, function: Callable[["BasisTile"], Floats], count: int) -> Floats:
        """(m, s): this function of each distance, in thicknesses."""
        columns = np.empty((count, len(self._stretches)))
        for column, tile, stretch in zip(columns.T, self._tiles, self._stretches, strict=True):
            column[:] = function(tile) @ stretch.weights[tile.columns] / stretch.thickness
        return columns


class BasisTile:
    """Values and derivatives, each (m, k), of the k functions that matter at m nearby points.

    `columns` (k,) holds their indices in the basis. A kernel is a function F of e = −c²|x − centre|², whose
    derivatives are polynomials in x. So each derivative costs one thin matrix product and a multiplication by F'.
    """

    def __init__(self, basis: Basis, points: Floats, cutoff: float) -> None:
        self._lifted = Lifted(basis.stretches, points)
        self._stretched = bool(basis.stretches)
        points = self._lifted.points
        low, high = points.min(axis=0), points.max(axis=0)
        gaps = basis.centres - np.clip(basis.centres, low, high)
        near = (gaps**2).sum(axis=1) * basis.shapes**2 < (1 if basis.compact else cutoff)
        if near.mean() > 0.9:  # Full blocks are cheaper to add up than nearly full ones.
            near[:] = True
        self._terms = terms = 1 + basis.dimension
        self.columns: Indices = np.concatenate([np.arange(terms), terms + np.flatnonzero(near)])

        # Coordinates about the tile's middle keep the expanded squares free of cancellation.
        # The polynomial columns pass through as Gaussians with c = 0, and are then overwritten.
        middle = (low + high) / 2
        self._points = points - middle
        self._centres = np.vstack([np.zeros((terms, points.shape[1])), basis.centres[near] - middle])
        self._rates = np.concatenate([np.zeros(terms), basis.shapes[near] ** 2])
        exponent = self._squared_distance(-self._rates, 0.0)
        self._bend: Floats | None = None  # F''/F', which is 1 for a Gaussian.
        self.value: Floats
        if basis.compact:
            base = np.maximum(1 + exponent, 1e-20)
            fourth = np.square(np.square(base))
            self.value = fourth * base
            self._rise = 5 * fourth
            self._bend = 4 / base
        else:
            self.value = self._rise = np.exp(np.maximum(exponent, _LOWEST_EXPONENT, out=exponent), out=exponent)
        self.value[:, 1:terms] = points[:, : terms - 1]

    def directional(self, directions: Floats) -> Floats:
        """The derivative along one vector (d,), or along one for each point (m, d)."""
        result = self._slope(directions)
        result *= self._rise
        result[:, 1 : self._terms] = directions
        return result

    def derivative(self, axis: int) -> Floats:
        return self.directional(np.eye(self._terms - 1)[axis])

    def second_derivative(self, first: int, second: int) -> Floats:
        axes = np.eye(self._terms - 1)
        result = self._slope(axes[first]) * self._slope(axes[second])
        if self._bend is not None:
            result *= self._bend
        if self._stretched:
            overlap = np.sum(self._lifted.tangents(axes[first]) * self._lifted.tangents(axes[second]), axis=1)
            result += self._along(self._lifted.curvature(first, second)) - 2 * np.outer(overlap, self._rates)
        elif first == second:
            result -= 2 * self._rates
        result *= self._rise
        return result

    def laplacian(self) -> Floats:
        if self._stretched or self._bend is not None:
            return reduce(np.add, (self.second_derivative(axis, axis) for axis in range(self._terms - 1)))
        result = self._squared_distance(4 * self._rates**2, -2 * (self._terms - 1) * self._rates)
        result *= self.value
        return result

    def stacked_columns(self, size: int, components: int) -> Indices:
        """`columns` for unknowns that are stored component after component, `size` of each."""
        return (size * np.arange(components)[:, None] + self.columns).ravel()

    def _slope(self, directions: Floats) -> Floats:
        return self._along(self._lifted.tangents(directions))

    def _along(self, directions: Floats) -> Floats:
        """−2c² (x − centre)·direction."""
        directions = np.broadcast_to(directions, self._points.shape)
        left = np.column_stack([directions, -(directions * self._points).sum(axis=1)])
        return left @ (2 * self._rates * np.vstack([self._centres.T, np.ones(len(self._rates))]))

    def _squared_distance(self, factor: Floats, offset: Floats | float) -> Floats:
        """factor |x − centre|² + offset."""
        points, centres = self._points, self._centres
        left = np.column_stack([points, (points**2).sum(axis=1), np.ones(len(points))])
        return left @ np.vstack([-2 * factor * centres.T, factor, factor * (centres**2).sum(axis=1) + offset])


def shape_for(spacing: Floats | float, epsilon: float, compact: bool = False) -> Floats:
    """The c with which a kernel falls to `epsilon` at the distance `spacing`."""
    return math.sqrt(1 - epsilon**0.2 if compact else -math.log(epsilon)) / np.asarray(spacing)
