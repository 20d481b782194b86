"""Values that only stand in for a measurement: fillers, and zeros."""

import re

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask

# Beyond this a value is a program's filler, such as 9.99e9 or 1e36.
_LARGEST = 1e9
_FILLER = re.compile(r"9{2,}(\.9*)?|9\.9+e\+\d+|3276[78]|65535|8888+|10{6,}|1e\+\d+")
_STANDS_OUT = 3.0


def fillers(values: Floats, largest: float = _LARGEST) -> Mask:
    """The rows of values (n, k), as the file has them, that hold a filler such as −9999.

    It must look like one, or be the same in every component, and lie far beyond the other values.
    """
    sizes = np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    found = np.any(sizes >= largest, axis=1)
    for _ in range(3):
        top = sizes[~found].max(initial=0)
        rows = np.any(sizes == top, axis=1)
        alike = values.shape[1] > 1 and rows.sum() > 1 and not np.ptp(values[rows]) and top >= 99
        if not (_FILLER.fullmatch(f"{top:.6g}") or alike) or np.all(rows | found):
            break
        if top < _STANDS_OUT * np.quantile(sizes[~(found | rows)], 0.999):
            break
        found |= rows
    return found


def zero_blocks(points: Floats, velocity: Floats, frames: Indices | None) -> Mask:
    """Exact zeros (n,) that fill an area. Zeros along a line are a wall's, and are data."""
    zero: Mask = ~np.any(velocity, axis=1)
    result: Mask = np.zeros(len(zero), dtype=bool)
    count = 3 ** points.shape[1]
    if zero.sum() < count or zero.all():
        return zero & zero.all()
    # In units of the usual step along each axis, a stretched grid looks even.
    steps = [np.diff(np.unique(column)) for column in points.T]
    gridded = np.prod([len(step) + 1.0 for step in steps]) <= 6 * len(points)
    scaled = points / ([np.median(step) if len(step) else 1.0 for step in steps] if gridded else 1.0)
    if frames is not None:
        scaled = np.column_stack(
            [scaled, np.unique(frames, return_inverse=True)[1] * 10 * np.ptp(scaled, axis=0).max()]
        )
    zeros = scaled[zero]
    distance, near = KDTree(zeros).query(zeros, k=count)
    clear = KDTree(scaled[~zero], balanced_tree=False).query(zeros)[0]
    offsets = (zeros[near] - zeros[:, None])[..., : points.shape[1]]
    spread = np.linalg.eigvalsh(offsets.swapaxes(1, 2) @ offsets)
    interior = (distance[:, -1] < clear) & (spread[:, 0] > 0.2 * spread[:, -1])
    # A block's rim is linked to its interior; a lone zero elsewhere is not.
    first, column = np.nonzero(distance <= 1.5 * clear[:, None])
    links = coo_array((np.ones(len(first)), (first, near[first, column])), shape=(len(zeros),) * 2)
    labels = connected_components(links, directed=False)[1]
    result[zero] = np.bincount(labels, interior)[labels] > 0.02 * np.bincount(labels)[labels]
    return result
