"""Recognising points that lie on a rectilinear grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rbfp._types import Floats, Indices, Mask

# A grid may have this many nodes for each point, and still be taken for a grid with holes.
_MOST_NODES_PER_POINT = 6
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
    lines, nodes = [], 1
    for column in points.T:
        own = np.unique(column)
        nodes *= len(own)
        if nodes > _MOST_NODES_PER_POINT * len(points) or len(own) < 2:
            return None
        # Where whole lines are missing, empty ones are put back on either side of the gap.
        steps = np.diff(own)
        padded = np.pad(steps, 1, mode="reflect")
        usual = np.maximum(padded[:-2], padded[2:])
        gap = steps > 1.7 * usual
        lines.append(np.unique(np.concatenate([own, (own[:-1] + 0.8 * usual)[gap], (own[1:] - 0.8 * usual)[gap]])))
    indices = tuple(np.searchsorted(own, column) for own, column in zip(lines, points.T, strict=True))
    filled = np.zeros([len(own) for own in lines], dtype=bool)
    filled[indices] = True
    pieces = ndimage.label(filled, np.ones([3] * filled.ndim))[0][indices]
    sizes = np.bincount(pieces)
    return Grid(lines, filled, indices, pieces) if sizes[sizes < _SMALLEST_PIECE].sum() < 0.05 * len(points) else None
