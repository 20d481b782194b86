"""Spurious vectors in a measurement that stands in for the truth."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask


def is_spurious(points: Floats, velocity: Floats, rows: Indices) -> Mask:
    """Which of these rows (m,) of the vectors (n, d) fail a normalised median test (Westerweel and Scarano, 2005).

    It uses no fit, so all settings are judged on the same vectors.
    """
    neighbours = velocity[KDTree(points).query(points[rows], k=9)[1][:, 1:]]
    median = np.median(neighbours, axis=1)
    scatter = np.median(np.linalg.norm(neighbours - median[:, None], axis=2), axis=1)
    return np.linalg.norm(velocity[rows] - median, axis=1) > 4 * np.maximum(scatter, np.median(scatter))
