"""Recognising points that lie on a rectilinear grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Indices, Mask

# A grid may have this many nodes for each point, and still be taken for a grid with holes.
_MOST_NODES_PER_POINT = 6
# A connected piece with fewer nodes is chance. Many such pieces mean that the points are scattered.
_SMALLEST_PIECE = 15


@dataclass(frozen=True, eq=False)
class Grid:
    """lines: the coordinates along each axis. filled: which nodes have a point.

    For each point: its `indices` along each axis, and the connected piece that it belongs to.
    """

    lines: list[Floats]
    filled: Mask
    indices: tuple[Indices, ...]
    pieces: Indices


def find_grid(points: Floats) -> Grid | None:
    """None for scattered points (n, d), and for a sparse subset of a grid, which is as good as scattered."""
    lines = []
    nodes = 1
    for column in points.T:
        line = np.unique(column)
        nodes *= len(line)
        if nodes > _MOST_NODES_PER_POINT * len(points) or len(line) < 2:
            return None
        # Where whole lines are missing, empty ones are put back on either side of the gap.
        steps = np.diff(line)
        padded = np.pad(steps, 1, mode="reflect")
        usual = np.maximum(padded[:-2], padded[2:])
        gap = steps > 1.7 * usual
        lines.append(np.unique(np.concatenate([line, (line[:-1] + 0.8 * usual)[gap], (line[1:] - 0.8 * usual)[gap]])))
    indices = tuple(np.searchsorted(line, column) for line, column in zip(lines, points.T, strict=True))
    filled = np.zeros([len(line) for line in lines], dtype=bool)
    filled[indices] = True
    pieces = ndimage.label(filled, np.ones([3] * filled.ndim))[0][indices]
    sizes = np.bincount(pieces)
    return Grid(lines, filled, indices, pieces) if sizes[sizes < _SMALLEST_PIECE].sum() < 0.05 * len(points) else None


def grid_lines(points: Floats) -> list[Floats] | None:
    """The lines of the grid that the points (n, d) lie on, if there is one."""
    grid = find_grid(points)
    if grid is None:
        return None
    lines = [np.unique(column) for column in points.T]
    steps = [np.diff(line) / np.diff(line).min() for line in lines]
    even = all(np.abs(step - np.round(step)).max() < 0.02 and step.sum() < 3 * len(step) for step in steps)
    if not even or all(step.max() < 1.5 for step in steps):
        return lines if even else grid.lines
    # Whole lines may be missing.
    return [
        np.linspace(line[0], line[-1], int(np.round(step).sum()) + 1) for line, step in zip(lines, steps, strict=True)
    ]


def grid_indices(points: Floats) -> Indices | None:
    """The place (n, d) of each point (n, d) on a rectilinear or a turned grid; None without one, or with repeats."""
    grid = find_grid(points)
    indices = _turned_indices(points) if grid is None else np.column_stack(grid.indices)
    if indices is None or np.prod(indices.max(axis=0) + 1.0) > _MOST_NODES_PER_POINT * len(points):
        return None
    return indices if np.bincount(np.ravel_multi_index(tuple(indices.T), indices.max(axis=0) + 1)).max() == 1 else None


def _turned_indices(points: Floats) -> Indices | None:
    """Steps to the nearest points in d directions are refined on ever more points, which allows for rounding."""
    dimension = points.shape[1]
    offsets = points - points[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()]
    distance = np.linalg.norm(offsets, axis=1)
    order = np.argsort(distance)
    near = offsets[order[1:100]]
    steps = []
    rest = near
    for _ in range(dimension):
        aside = np.flatnonzero(np.linalg.norm(rest, axis=1) > 0.5 * distance[order[1:100]] + 1e-12)
        if not len(aside):
            return None
        steps.append(near[aside[0]])
        rest = rest - np.outer(rest @ rest[aside[0]], rest[aside[0]]) / (rest[aside[0]] @ rest[aside[0]])
    basis = np.array(steps)
    count = 100
    while True:
        exact = offsets[order[:count]] @ np.linalg.inv(basis)
        if np.abs(exact - np.round(exact)).max() > 0.2:
            return None
        basis = np.linalg.lstsq(np.round(exact), offsets[order[:count]])[0]
        if count >= len(points):
            indices = np.round(offsets @ np.linalg.inv(basis)).astype(np.intp)
            return indices - indices.min(axis=0)
        count *= 8
