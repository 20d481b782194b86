"""Whether the vectors that a column marks differ from their neighbours, which makes it a flag whatever its name."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.numerics.local_fits import quadratic_design
from rbfp.numerics.statistics import sample_rows, typical_size

# By dimension: about three neighbours to each term of a quadratic.
_NEIGHBOURS = {2: 18, 3: 30}
# In standard deviations. A quadratic misses a smooth flow by less, even in a vortex's core.
_DIFFERENT = 5.0
# As a fraction of the speed: the scatter that is always allowed.
_LEAST_SCATTER = 0.005


def differ(points: Floats, velocity: Floats, marked: Mask, others: Mask) -> bool:
    """Whether the `marked` vectors (n,) that border on the `others` miss the quadratics through those.

    The points and the velocity are (n, d) and (n, k), in any units.
    """
    count = _NEIGHBOURS[points.shape[1]]
    if others.sum() < 2 * count or not marked.any():
        return False
    rows = np.flatnonzero(marked)[sample_rows(int(marked.sum()), 2000)]
    known = np.flatnonzero(others)
    distance, near = KDTree(points[known], balanced_tree=False).query(points[rows], k=count)
    bordering = distance[:, 0] <= 1.2 * np.quantile(distance[:, 0], 0.2)
    rows, near = rows[bordering], known[near[bordering]]
    design = quadratic_design(points[near] - points[rows, None])
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ velocity[near]
    scatter = np.sum((velocity[near] - design @ coefficients) ** 2, axis=(1, 2)) / (count - design.shape[2])
    scatter += (_LEAST_SCATTER * typical_size(velocity[known], 0.97)) ** 2
    variance = scatter * (1 + np.sum(inverse[:, 0] ** 2, axis=1))
    return bool(np.median(np.sum((velocity[rows] - coefficients[:, 0]) ** 2, axis=1) / variance) > _DIFFERENT**2)


def is_an_island(points: Floats, marked: Mask, others: Mask) -> bool:
    """Whether the `marked` points (n, d) fill a patch that has the `others` on all sides."""
    if marked.sum() < 3 ** points.shape[1] or not others.any():
        return False
    inner, outer = points[marked], points[others]
    is_enclosed = np.all((inner.min(axis=0) > outer.min(axis=0)) & (inner.max(axis=0) < outer.max(axis=0)))
    nearest = KDTree(np.vstack([inner, outer]), balanced_tree=False).query(inner, k=2 * points.shape[1] + 1)[1]
    return bool(is_enclosed and np.mean(nearest[:, 1:] < len(inner)) > 0.5)
