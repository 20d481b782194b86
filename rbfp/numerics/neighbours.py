"""How densely a region is sampled."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.threads import thread_count

# The neighbours that are looked at first, and the most to which they are doubled to leave a line of points.
_FIRST_COUNT = 12
_MOST_COUNT = 200
# Neighbours whose thinnest spread is below this fraction of their widest lie along a line or a sheet.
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
    reach = np.zeros(len(at))
    pending = np.arange(len(at))
    count = _FIRST_COUNT
    while len(pending) and count <= _MOST_COUNT:
        distance, near = tree.query(at[pending], k=min(count, tree.n))
        offsets = tree.data[near] - tree.data[near].mean(axis=1, keepdims=True)
        spread = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
        reach[pending] = distance[:, -1]
        gap[pending] = distance[:, -1] * (count > _FIRST_COUNT)
        pending = pending[spread[:, -(dimension or tree.m)] <= _FLAT * spread[:, -1]]
        count = 2 * count
    return reach, gap


def interpolate(points: Floats, values: Floats, at: Floats) -> Floats:
    """Values (n, k) at other points (m, d), by local linear fits."""
    near = KDTree(points).query(at, k=min(14, len(points)))[1]
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, rcond=1e-6) @ values[near]
    return values[near].mean(axis=1) + np.einsum("md,mdk->mk", at - points[near].mean(axis=1), slopes)


def local_means(points: Floats, values: Floats, at: Floats, count: int) -> Floats:
    """Of values (n, …) at points (n, d), over the `count` nearest to each position `at` (m, d)."""
    near = KDTree(points, balanced_tree=False).query(at, k=range(1, min(count, len(points)) + 1))[1]
    return values[near].mean(axis=1)


def others_around(tree: KDTree, rows: Indices) -> Indices:
    """The eight nearest others (m, 8) of each of these points of the tree."""
    ranks = range(1, min(9, tree.n) + 1)
    near = tree.query(tree.data[rows], k=ranks, workers=thread_count() if len(rows) > 5000 else 1)[1]
    # Among coinciding points, a point need not come first in its own list.
    return np.where(near[:, 1:] == rows[:, None], near[:, :1], near[:, 1:])


def local_spacing(tree: KDTree, at: Floats) -> Floats:
    """The side (m,) of the volume that each of the tree's points has to itself, round each position (m, d)."""
    count = min(12 * tree.m, tree.n - 1)
    # Where points repeat in place, as those of pooled frames do, more neighbours are needed to leave it.
    while not (radii := tree.query(at, k=[count + 1])[0][:, 0]).all():
        count = min(4 * count, tree.n - 1)
    ball = np.pi * (1 if tree.m == 2 else 4 / 3)
    return radii * (ball / count) ** (1 / tree.m)


def spacing_of(points: Floats) -> float:
    """That of a typical one of the points (n, d), m."""
    return float(np.median(local_spacing(KDTree(points, balanced_tree=False), points[sample_rows(len(points), 1000)])))
