"""Overlapping interrogation windows: neighbouring PIV vectors share particles, and so share noise."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import ndimage
from scipy.special import diric

from rbfp.arrays import Floats, Indices

# In grid steps: overlaps of a half, two thirds and three quarters.
WINDOWS = (2, 3, 4)


@dataclass(frozen=True, eq=False)
class Overlap:
    """Vectors at the positions `indices` (n, d) of a grid, whose noise is in part a mean over their window.

    shares: that part of the variance, for each of `WINDOWS`. The rest is independent.
    """

    indices: Indices
    fractions: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.indices.max(axis=0) + 1)

    @property
    def window(self) -> int:
        """The window that matters most to a mean over many vectors."""
        return WINDOWS[int(np.argmax(self.fractions * np.array(WINDOWS) ** self.indices.shape[1]))]

    @property
    def redundancy(self) -> float:
        """How many vectors tell as much as one independent vector."""
        return float(1 + self.fractions @ (np.array(WINDOWS) ** self.indices.shape[1] - 1))

    def take(self, rows: Indices) -> "Overlap":
        return replace(self, indices=self.indices[rows] - self.indices[rows].min(axis=0))

    def power(self) -> Floats:
        """The variance (*shape,) of each cosine mode of the grid, for noise of unit variance."""
        angles = np.ix_(*(np.pi * np.arange(count) / count for count in self.shape))
        boxes = [reduce(np.multiply, (w * diric(angle, w) ** 2 for angle in angles)) for w in WINDOWS]
        return 1 + np.tensordot(self.fractions, [box - 1 for box in boxes], axes=1)

    def draw(self, columns: int, rng: np.random.Generator) -> Floats:
        """Such noise (n, columns), of unit variance."""
        count, dimension = self.indices.shape
        noise = np.sqrt(max(1 - self.fractions.sum(), 0)) * rng.standard_normal((count, columns))
        for window, fraction in zip(WINDOWS, self.fractions, strict=True):
            if fraction:
                white = rng.standard_normal((*np.add(self.shape, 2 * window), columns))
                means = ndimage.uniform_filter(white, [window] * dimension + [1])
                noise += np.sqrt(fraction * window**dimension) * means[tuple(self.indices.T + window)]
        return noise


def unit_noise(overlap: Overlap | None, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Noise (n, …) of unit variance that neighbours share as the vectors' is. Without an overlap, random signs do."""
    if overlap is None:
        return rng.integers(0, 2, shape, dtype=np.int8) * 2.0 - 1
    return overlap.draw(math.prod(shape[1:]), rng).reshape(shape)


def common_fractions(indices: Indices) -> Floats:
    """The share (c, m, m, windows) of a window that each pair of the grid positions (c, m, d) has in common."""
    longest = max(WINDOWS)
    tents = np.maximum(1 - np.arange(longest + 1)[:, None] / np.array(WINDOWS), 0)
    lags = (np.minimum(np.abs(along[:, :, None] - along[:, None]), longest) for along in np.moveaxis(indices, 2, 0))
    return reduce(np.multiply, (tents[lag] for lag in lags))
