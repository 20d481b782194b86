"""What the vectors leave unmeasured: wall layers that are thinner than their spacing, and wide gaps."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp._problem.conditions import Condition
from rbfp._statistics import rms, sample_rows
from rbfp._types import Floats, Indices

# A layer is unseen where the velocity has this share of its outer value. Both depths are in distances between vectors.
_RISEN, _NEAR, _OUTER = 0.7, 1.5, 8.0
# On a grid, the two nearest neighbours are equally far. So many scattered vectors may show the layer at a place.
_REGULAR, _AROUND = 0.9, 30
# The shares of the walls and of the fluid that must be unmeasured for it to matter.
_OF_THE_WALLS, _OF_THE_FLUID = 0.2, 0.35


def has_unseen_layers(points: Floats, velocity: Floats, walls: Condition, normals: Floats) -> bool:
    """Whether the velocity (n, d) has mostly risen by the first vectors, on much of the walls that they come near."""
    rows, tree = sample_rows(len(walls), 600), KDTree(points, balanced_tree=False)
    places, inward = walls.points[rows], -normals[rows]
    distance, nearest = tree.query(places, k=6)
    apart = tree.query(points[nearest], k=[2, 3])[0] + 1e-300
    step = np.median(apart[..., 0], axis=1)
    near, outer = (
        np.linalg.norm(
            velocity[tree.query(places + depth[:, None] * inward, k=3)[1]].mean(axis=1) - walls.values[rows], axis=1
        )
        for depth in (
            _NEAR * step,
            np.minimum(_OUTER * np.maximum(step, distance[:, 0]), np.ptp(points, axis=0).min() / 2),
        )
    )
    # On a grid, the vectors nearest to a wall are windows that straddle it. Scattered ones are particles in the layer.
    if np.median(apart[..., 0] / apart[..., 1]) < _REGULAR:
        around = velocity[tree.query(places, k=min(_AROUND, tree.n))[1]]
        near = np.linalg.norm(around - walls.values[rows, None], axis=2).min(axis=1)
    flowing = outer > 0.3 * rms(velocity)
    return float(np.mean(flowing & (near > _RISEN * outer))) > _OF_THE_WALLS


def has_wide_gaps(points: Floats, walls: Floats, normals: Floats) -> bool:
    """Whether much of the fluid between the points (n, d) is further from them than they are from their neighbours."""
    rng, tree = np.random.default_rng(0), KDTree(np.unique(points[sample_rows(len(points), 50_000)], axis=0))
    shares = rng.uniform(size=(4000, 1))
    places = (
        shares * tree.data[rng.integers(tree.n, size=4000)] + (1 - shares) * tree.data[rng.integers(tree.n, size=4000)]
    )
    if len(walls):
        nearest = KDTree(walls).query(places)[1]
        places = places[np.sum((places - walls[nearest]) * normals[nearest], axis=1) < 0]
    distance, nearest = tree.query(places)
    wide = distance > tree.query(tree.data[nearest], k=[1 + 2 * points.shape[1]])[0][:, 0]
    return bool(len(wide)) and float(wide.mean()) > _OF_THE_FLUID


def stations_of(points: Floats) -> Indices:
    """A label (n,) for each group of points that lie close together, such as a profile or a field of view."""
    distance, near = KDTree(points).query(points, k=5)
    first, column = np.nonzero(distance < 5 * np.maximum(distance[:, 2:3], np.median(distance[:, 2])) / 2)
    links = coo_array((np.ones(len(first)), (first, near[first, column])), shape=(len(points),) * 2)
    return connected_components(links, directed=False)[1]
