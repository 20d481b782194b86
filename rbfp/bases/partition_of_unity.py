"""Expansions on overlapping patches, blended by a partition of unity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.expansion import Derivatives, Expansion, zero_derivatives


@dataclass(frozen=True)
class Cut:
    """A smooth step across the plane x[axis] = position.

    It is 0 at position − reach and 1 at position + reach; `reach` is negative for the lower side.
    The two sides add up to 1, so the leaves of a tree of cuts need no normalisation.
    """

    axis: int
    position: float
    reach: float

    def progress(self, points: Floats) -> Floats:
        return 0.5 + (points[:, self.axis] - self.position) / (2 * self.reach)

    def derivatives(self, points: Floats, order: int) -> Derivatives:
        t = np.clip(self.progress(points), 0.0, 1.0)[:, None]
        rate = np.eye(points.shape[1])[self.axis] / (2 * self.reach)
        derivatives: Derivatives = [t**3 * (10 - 15 * t + 6 * t**2)]
        if order >= 1:
            derivatives.append(np.multiply.outer(30 * t**2 * (1 - t) ** 2, rate))
        if order >= 2:
            derivatives.append(np.multiply.outer(60 * t * (1 - t) * (1 - 2 * t), np.outer(rate, rate)))
        return derivatives


def support(cuts: Sequence[Cut], points: Floats) -> Indices:
    """The rows of points (m, d) at which the product of these cuts is not zero."""
    rows = np.arange(len(points))
    for cut in cuts:
        inside = cut.progress(points) > 0
        rows = rows[inside]
        points = points[inside]
    return rows


def windowed(derivatives: Derivatives, cuts: Sequence[Cut], points: Floats) -> Derivatives:
    """`derivatives` times the product of the cuts."""
    for cut in cuts:
        derivatives = _product(cut.derivatives(points, len(derivatives) - 1), derivatives)
    return derivatives


@dataclass(frozen=True, eq=False)
class PartitionOfUnity:
    """k smooth functions of position. One expansion without cuts is the plain, global case."""

    expansions: tuple[Expansion, ...]
    cuts: tuple[tuple[Cut, ...], ...] = ((),)

    @property
    def dimension(self) -> int:
        return self.expansions[0].basis.dimension

    @property
    def basis_size(self) -> int:
        return sum(expansion.basis.size for expansion in self.expansions)

    @property
    def patches(self) -> int:
        return len(self.expansions)

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        """Derivatives up to `order` at points (m, d), in physical units."""
        total = zero_derivatives(len(points), self.expansions[0].weights.shape[1], self.dimension, order)
        for expansion, cuts in zip(self.expansions, self.cuts, strict=True):
            rows = support(cuts, points)
            if len(rows):
                part = windowed(expansion.derivatives(points[rows], order), cuts, points[rows])
                for derivative, addition in zip(total, part, strict=True):
                    derivative[rows] += addition
        return total

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "PartitionOfUnity":
        """Add constant + slope·x to the last function."""
        return replace(self, expansions=tuple(part.plus_linear(constant, slope) for part in self.expansions))


def _product(scalar: Derivatives, other: Derivatives) -> Derivatives:
    result: Derivatives = [scalar[0] * other[0]]
    if len(other) > 1:
        result.append(scalar[1] * other[0][..., None] + scalar[0][..., None] * other[1])
    if len(other) > 2:
        cross = scalar[1][..., :, None] * other[1][..., None, :]
        ends = scalar[2] * other[0][..., None, None] + scalar[0][..., None, None] * other[2]
        result.append(ends + cross + cross.swapaxes(-1, -2))
    return result
