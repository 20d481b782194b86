"""Where the data support a result."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError
from rbfp.numerics.grid import find_grid
from rbfp.numerics.neighbours import sampling_scales

# A larger grid is a slip in the units of its spacing, and would exhaust the memory.
_MOST_NODES = 20_000_000
# Points that are tested at once, which bounds the memory.
_CHUNK = 20_000
# Beyond a straight edge, the mean direction to the neighbours is longer than this; among them it is near 0.
_ONE_SIDED = {2: 0.6, 3: 0.5}


def covered(particles: Floats, points: Floats) -> Mask:
    """Which points (m, d) are at a particle (n, d), or have particles close by on all sides."""
    tree = KDTree(np.unique(particles, axis=0))
    dimension = particles.shape[1]
    result = np.zeros(len(points), dtype=bool)
    slack = 1e-6 * np.ptp(particles, axis=0)
    boxed = np.flatnonzero(((points >= tree.mins - slack) & (points <= tree.maxes + slack)).all(axis=1))
    if (grid := find_grid(particles)) is not None:
        # A vector stands for its own cell, and a lone missing one is not a gap.
        block = np.ones([3] * dimension, dtype=int)
        filled = grid.filled | (ndimage.convolve(grid.filled.astype(int), block) == block.size - 1)
        nearest = [
            np.searchsorted((line[1:] + line[:-1]) / 2, x) for line, x in zip(grid.lines, points[boxed].T, strict=True)
        ]
        result[boxed] = filled[tuple(nearest)]
        return result
    for rows in np.array_split(boxed, len(boxed) // _CHUNK + 1):
        distance, near = tree.query(points[rows], k=min(8 * dimension, tree.n))
        anchors, inverse = np.unique(near[:, 0], return_inverse=True)
        reach, gap = (scale[inverse] for scale in sampling_scales(tree, tree.data[anchors]))
        directions = (tree.data[near] - points[rows, None]) / np.maximum(distance, 1e-300)[..., None]
        surrounded = np.linalg.norm(directions.mean(axis=1), axis=1) < _ONE_SIDED[dimension]
        between_lines = distance[:, 0] < 0.5 * gap
        result[rows] = (distance[:, 0] < 0.2 * reach) | (surrounded & (distance[:, 0] < 0.7 * reach)) | between_lines
    return result


def grid_axes(given: float | Sequence[int], particles: Floats) -> list[Floats]:
    """The coordinates along each axis of a grid over the particles: `given` is a spacing, m, or the counts."""
    low, high = particles.min(axis=0), particles.max(axis=0)
    request = check.number("grid", given, strict=True) if np.ndim(given) == 0 else np.ravel(given).tolist()
    counts = (
        np.array(request, dtype=float) if isinstance(request, list) else np.floor((high - low) / request + 1e-6) + 1
    )
    if len(counts) != len(low):
        raise InputError(f"grid has {len(counts)} counts, but the data are {len(low)}D.")
    if counts.min() < 2 or counts.prod() > _MOST_NODES:
        raise InputError(
            f"grid would have {' × '.join(f'{n:.0f}' for n in counts)} nodes. It needs 2 along each axis and at most "
            f"{_MOST_NODES} in all; a spacing is in metres, and the data span {(high - low).max():.3g} m."
        )
    ends = high if isinstance(request, list) else low + (counts - 1) * request
    return [np.linspace(start, stop, int(count)) for start, stop, count in zip(low, ends, counts, strict=True)]
