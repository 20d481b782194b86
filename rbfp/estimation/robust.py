"""Robust weights for iteratively reweighted least squares (Holland and Welsch, 1977).

A value's score is its squared residual over the variance of its noise.
"""

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.numerics.statistics import median_around

# A value begins to lose weight at three standard deviations.
_TOLERATED = 9.0


def robust_weights(
    scores: Floats, neighbours: Indices | None = None, most_roughness: Floats | float = np.inf
) -> Floats:
    """(n,): 1 for an inlier, and next to 0 for an outlier.

    A value is no outlier if its `neighbours` (n, k) are as rough, up to `most_roughness` times what is usual.
    """
    usual = 1.0 if neighbours is None else np.clip(2 * median_around(scores, neighbours), 1, most_roughness)
    return np.maximum(scores / (usual * _TOLERATED), 1) ** -3.0


def is_outlier(weights: Floats) -> Mask:
    """Which robust weights (n,) have lost nine tenths."""
    return weights < 0.1


def cauchy_weights(scores: Floats) -> Floats:
    """Cauchy's weights, which fall slowly. They suit shared misfits, which the model may yet explain."""
    return 1 / (1 + scores / _TOLERATED)
