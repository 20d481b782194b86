"""Which rows of a table hold a measured vector."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp._errors import InputError
from rbfp._io.readers.labels import key_of
from rbfp._io.readers.table import Column, Table
from rbfp._io.readers.text import clip
from rbfp._io.roles import find_column
from rbfp._types import Floats, Indices, Mask

# Names that say which way they go.
_MARKS: dict[str, Callable[[Floats], Mask]] = {
    **dict.fromkeys(("isvalid", "valid", "chc"), lambda mark: mark > 0),
    **dict.fromkeys(("invalid", "isinvalid", "ismasked", "masked", "outlier"), lambda mark: mark == 0),
    # PIVlab: 0 is masked, and 2 was rejected and then interpolated.
    **dict.fromkeys(("vectortype", "typevector"), lambda mark: (mark != 0) & (mark != 2)),
}
_AMBIGUOUS = ("flag", "flags", "mask", "status")


def marked_valid(table: Table, velocity: Floats, rule: str | None, notes: list[str]) -> Mask:
    """The verdict (rows,) of the format and of its flag columns. `rule` is the user's: COLUMN=VALUE, or 'all'."""
    valid = np.ones(table.rows, dtype=bool)
    if rule == "all":
        return valid
    if table.valid is not None:
        valid &= table.valid
    if table.zero_is_invalid:
        valid &= velocity.any(axis=1)
    if rule is not None:
        name, _, value = rule.rpartition("=")
        try:
            wanted = float(value)
        except ValueError:
            raise InputError(f"--valid must be COLUMN=VALUE or all, but is {clip(rule)}.") from None
        return valid & (_numbers(find_column(table, name, "--valid")) == wanted)
    for column in table.columns:
        if key_of(column.name) in _MARKS:
            valid &= _MARKS[key_of(column.name)](_numbers(column))
        elif key_of(column.name) in _AMBIGUOUS:
            valid &= _decide(column, velocity, notes)
    return valid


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


def _numbers(column: Column) -> Floats:
    if column.fault:
        raise InputError(column.fault)
    return column.values


def _decide(column: Column, velocity: Floats, notes: list[str]) -> Mask:
    """The same flag means good in one format and bad in another. It is settled only if one side lacks vectors."""
    raised = _numbers(column) != 0
    if raised.all() or not raised.any():
        notes.append(f"Column {clip(column.name)} does not tell the rows apart, and was ignored.")
        return np.ones(len(raised), dtype=bool)
    empty: Mask = ~np.all(np.isfinite(velocity), axis=1) | ~np.any(velocity, axis=1)
    for good, meaning in ((raised, "0"), (~raised, "other than 0")):
        if empty[~good].mean() > 0.9 and empty[good].mean() < 0.1:
            notes.append(f"Column {clip(column.name)} is {meaning} where vectors are missing: taken as invalid.")
            return good
    name = key_of(column.name)
    raise InputError(
        f"column {clip(column.name)} could mark the good or the bad vectors. "
        f"Pass --valid {name}=0, --valid {name}=1 or --valid all."
    )
