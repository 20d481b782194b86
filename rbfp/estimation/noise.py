"""The noise of measured vectors: how it weighs a misfit on the lattice."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from rbfp.arrays import Floats, Indices
from rbfp.estimation.overlap import Overlap, unit_noise

# Real windows are not exact boxes, so no wave is taken to have less than this fraction of the mean noise.
_LEAST_POWER = 0.25


@dataclass(frozen=True, eq=False)
class Noise:
    """variance: (n, d). overlap: what neighbours on a grid fraction of it, if anything."""

    variance: Floats
    overlap: Overlap | None = None

    @property
    def effective(self) -> Floats:
        """The variance (n, d) of independent noise that would have the same effect on a mean over many vectors."""
        return self.variance * (self.overlap.redundancy if self.overlap else 1.0)

    def plus(self, independent: float) -> "Noise":
        usual = float(np.median(self.variance))
        overlap = self.overlap and replace(
            self.overlap, fractions=self.overlap.fractions * usual / (usual + independent)
        )
        return Noise(self.variance + independent, overlap)

    def reweighted(self, weights: Floats) -> "Noise":
        """With each vector's variance divided by its weight (n,)."""
        return replace(self, variance=self.variance / weights[:, None])

    def draw(self, rng: np.random.Generator) -> Floats:
        """(n, d)."""
        return np.sqrt(self.variance) * unit_noise(self.overlap, self.variance.shape, rng)

    def take(self, rows: Indices) -> "Noise":
        return Noise(self.variance[rows], self.overlap and self.overlap.take(rows))

    def inverse(self) -> Callable[[Floats, int], Floats]:
        """Multiplication of the values (n,) of one component by their inverse covariance, in single precision.

        A cosine transform of the grid makes shared noise independent. Gaps count as vectors without a misfit.
        """
        weights = np.ascontiguousarray(1 / self.variance.T, np.float32)
        if self.overlap is None:
            return lambda values, component: weights[component] * values
        roots = np.sqrt(weights)
        positions = np.ravel_multi_index(tuple(self.overlap.indices.T), self.overlap.shape)
        gain = (1 / np.maximum(self.overlap.power(), _LEAST_POWER)).astype(np.float32)

        def apply(values: Floats, component: int) -> Floats:
            grid = np.zeros(gain.size, np.float32)
            grid[positions] = roots[component] * values
            return roots[component] * fft.idctn(gain * fft.dctn(grid.reshape(gain.shape))).take(positions)

        return apply


def variance_terms(smooth: Floats, uncertainty: Floats | None) -> Floats:
    """The terms (n, d, k) whose sum is a value's variance, each of mean 1.

    They are the stated variance or else one constant for each component, and the squares of the component and of
    the speed. `smooth` (n, d) stands in for the true values.
    """
    count, dimension = smooth.shape
    if uncertainty is not None:
        return uncertainty[..., None] ** 2 / np.median(uncertainty) ** 2
    squares = smooth**2 / (np.mean(smooth**2) or 1.0)
    speeds = np.repeat(squares.mean(axis=1, keepdims=True), dimension, axis=1)
    return np.dstack([np.broadcast_to(np.eye(dimension), (count, dimension, dimension)), squares, speeds])
