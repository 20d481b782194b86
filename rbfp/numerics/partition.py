"""Dividing points into compact cells."""

import numpy as np

from rbfp.arrays import Floats, Indices

# So many nearby points are evaluated at once: they share most of their functions, and stay in the cache.
TILE = 200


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


def cell_labels(coordinates: Floats) -> Indices:
    """Number the occupied cells of unit size, and label coordinates (n, d), none negative, with theirs."""
    cells = (coordinates + 1e-3 / np.e).astype(np.intp)
    return np.unique(np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1), return_inverse=True)[1]
