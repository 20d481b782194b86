"""The bias of PIV vectors. Each is a mean over its window, of width w, and so off by about g w² Δu / 24.

The gain g is 1 for a plain window, less after window deformation, and 0 for vectors that are no means at all. It is
estimated from the residuals. Neighbours share the bias, so it counts in a vector's variance once for each of them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Windows:
    """Centred on these positions (n, d) of a grid, and `width` of its steps wide."""

    indices: Indices
    width: float

    def bias(self, fitted: Floats) -> tuple[Floats, Floats]:
        """What plain windows would add (n, d) to this velocity (n, d), m/s, and the variance (n,) that it amounts to.

        A vector that lacks the neighbours to tell gets no bias. Its variance follows the largest within its window.
        """
        nodes = tuple(self.indices.T)
        gridded = np.full((*(self.indices.max(axis=0) + 1), fitted.shape[1]), np.nan)
        gridded[nodes] = fitted
        expected = np.nan_to_num(self.width**2 / 24 * _laplacian(gridded))
        squares = ndimage.maximum_filter(np.sum(expected**2, axis=-1), 2 * int(np.ceil(self.width / 2)) + 1)
        return expected[nodes], self.width ** fitted.shape[1] * squares[nodes]


def bias_gain(residuals: Floats, expected: Floats, weights: Floats) -> float:
    """The gain g, from 0 to 1, by weighted least squares. The first two are (n, d), and the weights (n,)."""
    weighted = weights[:, None] * expected
    return float(np.clip(np.vdot(weighted, residuals) / (np.vdot(weighted, expected) or np.inf), 0, 1))


def bias_weights(variances: Floats) -> Floats:
    """The weights (n,) of vectors whose biases amount to these variances (n,), over that of the noise.

    They are relative to the median vector's. If all lost weight, the equations would shrink the flow towards rest.
    """
    return np.minimum(1, (1 + np.median(variances)) / (1 + variances))


def _laplacian(gridded: Floats) -> Floats:
    """Of values (*shape, d), in units of the grid's step. It is NaN beside a missing value, and at the edge."""
    axes = range(gridded.ndim - 1)
    return np.sum(
        [ndimage.convolve1d(gridded, [1, -2, 1], axis, mode="constant", cval=np.nan) for axis in axes], axis=0
    )
