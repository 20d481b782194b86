"""Spurious vectors in a measurement that stands in for the truth."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Indices, Mask
from rbfp.flows import Truth


def is_spurious(truth: Truth, rows: Indices) -> Mask:
    """A median test against eight neighbours. It uses no fit, so all settings are judged on the same vectors."""
    neighbours = truth.velocity[KDTree(truth.points).query(truth.points[rows], k=9)[1][:, 1:]]
    median = np.median(neighbours, axis=1)
    scatter = np.median(np.linalg.norm(neighbours - median[:, None], axis=2), axis=1)
    return np.linalg.norm(truth.velocity[rows] - median, axis=1) > 4 * np.maximum(scatter, np.median(scatter))
