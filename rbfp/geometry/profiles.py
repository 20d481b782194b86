"""Vectors that come in groups with wide gaps between them, as profiles do."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.numerics.caching import keeping_the_latest
from rbfp.numerics.partition import members
from rbfp.numerics.statistics import sample_rows

# The fraction of the fluid that must be unmeasured for it to matter.
_OF_THE_FLUID = 0.35
# A profile is thinner than this fraction of its length. That allows for a traverse that is not quite straight.
_FLAT = 0.1


@keeping_the_latest
def has_wide_gaps(points: Floats, walls: Floats, normals: Floats) -> bool:
    """Whether much of the fluid between the points (n, d) is further from them than they are from their neighbours."""
    rng = np.random.default_rng(0)
    tree = KDTree(np.unique(points[sample_rows(len(points), 50_000)], axis=0))
    fractions = rng.uniform(size=(4000, 1))
    positions = (
        fractions * tree.data[rng.integers(tree.n, size=4000)]
        + (1 - fractions) * tree.data[rng.integers(tree.n, size=4000)]
    )
    if len(walls):
        nearest = KDTree(walls).query(positions)[1]
        positions = positions[np.sum((positions - walls[nearest]) * normals[nearest], axis=1) < 0]
    distance, nearest = tree.query(positions)
    wide = distance > tree.query(tree.data[nearest], k=[1 + 2 * points.shape[1]])[0][:, 0]
    return bool(len(wide)) and float(wide.mean()) > _OF_THE_FLUID


def are_profiles(points: Floats) -> bool:
    """Whether the points (n, d) lie mostly on a few lines, or planes in a volume, with wide gaps between those."""
    if not has_wide_gaps(points, points[:0], points[:0]):
        return False
    groups = [points[rows] for rows in members(profile_labels(points)) if len(rows) > points.shape[1]]
    spreads = [np.linalg.eigvalsh(np.cov(group.T)) for group in groups]
    on_profiles = sum(len(group) for group, own in zip(groups, spreads, strict=True) if own[0] <= _FLAT**2 * own[-1])
    return on_profiles > len(points) / 2


def profile_labels(points: Floats) -> Indices:
    """A label (n,) for each group of points that lie close together, such as a profile or a field of view."""
    distance, near = KDTree(points).query(points, k=5)
    first, column = np.nonzero(distance < 5 * np.maximum(distance[:, 2:3], np.median(distance[:, 2])) / 2)
    links = coo_array((np.ones(len(first)), (first, near[first, column])), shape=(len(points),) * 2)
    return connected_components(links, directed=False)[1]
