"""Dividing points into compact cells."""

import warnings
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from rbfp.arrays import Floats, Indices

# So many nearby points are evaluated at once: they share most of their functions, and stay in the cache.
TILE = 200
_CLUSTERS_PER_BLOCK = 1024
_MEMBERS_PER_CLUSTER = 24
_LLOYD_STEPS = 12


def bisect(points: Floats, count: int) -> Indices:
    """Label points (n, d) with `count` cells of equal population, by halving along the longest side."""
    order = np.arange(len(points))
    quotas = np.array([count])
    sizes = np.array([len(points)])
    while quotas.max() > 1:
        ordered = points[order]
        starts = np.cumsum(sizes) - sizes
        low = np.minimum.reduceat(ordered, starts)
        extent = np.maximum.reduceat(ordered, starts) - low
        cell = np.repeat(np.arange(len(sizes)), sizes)
        along = (ordered - low[cell])[np.arange(len(order)), extent.argmax(axis=1)[cell]]
        order = order[np.argsort(cell + along / (2 * extent.max() or 1.0), kind="stable")]
        first_quotas = quotas // 2
        first_sizes = sizes * first_quotas // quotas
        quotas = np.column_stack([first_quotas, quotas - first_quotas]).ravel()
        sizes = np.column_stack([first_sizes, sizes - first_sizes]).ravel()[quotas > 0]
        quotas = quotas[quotas > 0]
    labels = np.empty(len(points), dtype=np.intp)
    labels[order] = np.repeat(np.arange(count), sizes)
    return labels


def members(labels: Indices, count: int = 0) -> list[Indices]:
    """The indices that carry each label, for `count` labels at least."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


def tiles(points: Floats, size: int) -> list[Indices]:
    """Indices of compact groups of at most `size` points."""
    return members(bisect(points, -(-len(points) // size))) if len(points) else []


def cell_means(labels: Indices, values: Floats, count: int) -> Floats:
    """The mean of values (n, k) in each cell, (count, k); zero in an empty one."""
    sums = np.column_stack([np.bincount(labels, column, count) for column in values.T])
    return sums / np.maximum(np.bincount(labels, minlength=count), 1)[:, None]


def snap(unit_points: Floats) -> Floats:
    """Round coordinates of order 1, so that ties break the same way in any units and for any origin."""
    return np.round(unit_points * 2**20) / 2**20


def distinct(unit_points: Floats) -> Indices:
    """Indices of the first of every set of coinciding points, ascending."""
    return np.sort(np.unique(snap(unit_points), axis=0, return_index=True)[1])


def k_means(points: Floats, count: int) -> Floats:
    """At most `count` distinct cluster centres of points (n, d), without randomness.

    Lloyd's iteration starts from cells of equal population, so the centres follow the seeding
    density. It runs on blocks of the domain, which keeps its cost linear in n.
    """
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    labels = bisect(points, count)
    starts = cell_means(labels, points, count)
    if count in (1, len(points)):
        return starts[distinct(starts)]
    blocks = bisect(starts, -(-count // (_CLUSTERS_PER_BLOCK if count < 4000 else _CLUSTERS_PER_BLOCK // 8)))
    stride = max(1, len(points) // (count * _MEMBERS_PER_CLUSTER))
    centres = []
    # One thread: the order of a threaded sum would make the centres depend on the machine.
    with _thread_pools().limit(limits=1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for block, rows in enumerate(members(blocks[labels])):
            start = starts[blocks == block]
            sample = points[np.random.default_rng(0).permutation(rows)[::stride]]
            model = KMeans(len(start), init=start, n_init=1, max_iter=_LLOYD_STEPS, tol=0)
            centres.append(model.fit(sample).cluster_centers_)
    result = np.vstack(centres)
    return result[distinct(result)]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def cell_labels(coordinates: Floats) -> Indices:
    """Number the occupied cells of unit size, and label coordinates (n, d), none negative, with theirs."""
    cells = (coordinates + 1e-3 / np.e).astype(np.intp)
    return np.unique(np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1), return_inverse=True)[1]
