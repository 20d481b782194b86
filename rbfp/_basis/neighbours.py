"""How densely a region is sampled."""

import numpy as np
from scipy.spatial import KDTree

from rbfp._types import Floats

_FIRST_COUNT = 12
_MOST_COUNT = 200
# Neighbours whose thinnest spread is below this share of their widest lie along a line or a sheet.
_FLAT = 0.01


def sampling_reach(tree: KDTree, at: Floats) -> Floats:
    """The radius (m,) round each of the points `at` (m, d) that holds neighbours in every direction.

    That is about two spacings in even seeding. On a stretched grid or along particle tracks, it is
    the distance to the next line.
    """
    return sampling_scales(tree, at)[0]


def sampling_scales(tree: KDTree, at: Floats, dimension: int | None = None) -> tuple[Floats, Floats]:
    """The reach, and the gap between lines where the sampling has them, else 0; each (m,).

    The points may lie on a surface of lower `dimension`.
    """
    gap = np.zeros(len(at))
    reach, pending, count = np.zeros(len(at)), np.arange(len(at)), _FIRST_COUNT
    while len(pending) and count <= _MOST_COUNT:
        distance, near = tree.query(at[pending], k=min(count, tree.n))
        offsets = tree.data[near] - tree.data[near].mean(axis=1, keepdims=True)
        spread = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
        reach[pending] = distance[:, -1]
        gap[pending] = distance[:, -1] * (count > _FIRST_COUNT)
        pending, count = pending[spread[:, -(dimension or tree.m)] <= _FLAT * spread[:, -1]], 2 * count
    return reach, gap


def interpolate(points: Floats, values: Floats, at: Floats) -> Floats:
    """Values (n, k) at other points (m, d), by local linear fits."""
    near = KDTree(points).query(at, k=min(14, len(points)))[1]
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, rcond=1e-6) @ values[near]
    return values[near].mean(axis=1) + np.einsum("md,mdk->mk", at - points[near].mean(axis=1), slopes)


def local_means(points: Floats, values: Floats, at: Floats, count: int) -> Floats:
    """Of values (n, …) at points (n, d), over the `count` nearest to each place `at` (m, d)."""
    near = KDTree(points, balanced_tree=False).query(at, k=range(1, min(count, len(points)) + 1))[1]
    return values[near].mean(axis=1)
