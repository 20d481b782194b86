"""Gaussian bases with linear polynomial terms, and their derivatives."""

from dataclasses import dataclass

import numpy as np

from rbfp._types import Floats, Indices

# A Gaussian that stays below exp(-cutoff) throughout a tile is left out of it. Rows of a least-squares
# fit bear 1e-8, which no ridge that Cholesky accepts can resolve; constraints and results get 1e-14.
FIT_CUTOFF = 18.0
_EXACT_CUTOFF = 32.0
# Stops products of tails from becoming subnormal numbers, which are very slow.
_LOWEST_EXPONENT = -100.0


@dataclass(frozen=True, eq=False)
class Frame:
    """The shift (d,) and the scale that map the data into a box of longest side 1 about the origin."""

    origin: Floats
    length: float

    @classmethod
    def around(cls, points: Floats) -> "Frame":
        low, high = points.min(axis=0), points.max(axis=0)
        return cls((low + high) / 2, float((high - low).max()))

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.origin) / self.length


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions 1, x₁ … x_d and exp(−c²|x − centre|²), in that order, of unit coordinates x.

    centres: (K, d). shapes: (K,), the c of each Gaussian.
    """

    centres: Floats
    shapes: Floats

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    @property
    def size(self) -> int:
        return 1 + self.dimension + len(self.centres)

    def at(self, points: Floats, cutoff: float = _EXACT_CUTOFF) -> "BasisTile":
        """The basis at a compact group of points (m, d)."""
        return BasisTile(self, points, cutoff)


class BasisTile:
    """Values and derivatives, each (m, k), of the k functions that matter at m nearby points.

    `columns` (k,) holds their indices in the basis. Every derivative of a Gaussian is the Gaussian times
    a polynomial in x, so it costs one thin matrix product and one multiplication.
    """

    def __init__(self, basis: Basis, points: Floats, cutoff: float) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        gaps = basis.centres - np.clip(basis.centres, low, high)
        near = (gaps**2).sum(axis=1) * basis.shapes**2 < cutoff
        if near.mean() > 0.9:  # Full blocks are cheaper to add up than nearly full ones.
            near[:] = True
        self._terms = terms = 1 + basis.dimension
        self.columns: Indices = np.concatenate([np.arange(terms), terms + np.flatnonzero(near)])

        # Coordinates about the tile's middle keep the expanded squares free of cancellation.
        # The polynomial columns pass through as Gaussians with c = 0, and are then overwritten.
        middle = (low + high) / 2
        self._points = points - middle
        self._centres = np.vstack([np.zeros((terms, basis.dimension)), basis.centres[near] - middle])
        self._rates = np.concatenate([np.zeros(terms), basis.shapes[near] ** 2])
        exponent = self._squared_distance(-self._rates, 0.0)
        self.value: Floats = np.exp(np.maximum(exponent, _LOWEST_EXPONENT, out=exponent), out=exponent)
        self.value[:, 1:terms] = points

    def directional(self, directions: Floats) -> Floats:
        """The derivative along one vector (d,), or along one for each point (m, d)."""
        result = self._slope(directions)
        result *= self.value
        result[:, 1 : self._terms] = directions
        return result

    def derivative(self, axis: int) -> Floats:
        return self.directional(np.eye(self._terms - 1)[axis])

    def second_derivative(self, first: int, second: int) -> Floats:
        axes = np.eye(self._terms - 1)
        result = self._slope(axes[first]) * self._slope(axes[second])
        if first == second:
            result -= 2 * self._rates
        result *= self.value
        return result

    def laplacian(self) -> Floats:
        result = self._squared_distance(4 * self._rates**2, -2 * (self._terms - 1) * self._rates)
        result *= self.value
        return result

    def stacked_columns(self, size: int, components: int) -> Indices:
        """`columns` for unknowns that are stored component after component, `size` of each."""
        return (size * np.arange(components)[:, None] + self.columns).ravel()

    def _slope(self, directions: Floats) -> Floats:
        """−2c² (x − centre)·direction."""
        directions = np.broadcast_to(directions, self._points.shape)
        left = np.column_stack([directions, -(directions * self._points).sum(axis=1)])
        return left @ (2 * self._rates * np.vstack([self._centres.T, np.ones(len(self._rates))]))

    def _squared_distance(self, factor: Floats, offset: Floats | float) -> Floats:
        """factor |x − centre|² + offset."""
        points, centres = self._points, self._centres
        left = np.column_stack([points, (points**2).sum(axis=1), np.ones(len(points))])
        return left @ np.vstack([-2 * factor * centres.T, factor, factor * (centres**2).sum(axis=1) + offset])
