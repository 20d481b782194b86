"""OpenPTV's ptv_is files: positions in mm, with links to the rows of the frames before and after."""

import re
from pathlib import Path

import numpy as np

from rbfp._errors import InputError
from rbfp._io.readers.delimited import Delimited, parse_delimited
from rbfp._io.readers.table import Column, Table, named, numbers_of, require_size
from rbfp._io.readers.text import decode
from rbfp._types import Floats


def is_ptv_is(parsed: Delimited) -> bool:
    count = [line.strip() for line in parsed.preamble if line.strip()]
    links = [column.values for column in parsed.columns[:2]]
    return len(parsed.columns) == 5 and len(count) == 1 and count[0].isdecimal() and not np.any(np.mod(links, 1))


def read_ptv_is(path: Path) -> Table:
    """Velocity and acceleration come from the frames on either side."""
    number = re.search(r"\d+$", path.name)
    if number is None:
        raise InputError("an OpenPTV file needs its frame number at the end of its name, as in ptv_is.10002.")
    own = _rows(path)
    linked, ends = np.all(own[:, :2] >= 0, axis=1), []
    for column, step in ((0, -1), (1, 1)):
        other = path.with_name(f"{path.name[: number.start()]}{int(number[0]) + step:0{len(number[0])}d}")
        if not other.is_file():
            raise InputError(f"OpenPTV velocities need the frames on both sides, but {other.name} is missing.")
        rows, links = _rows(other), np.where(linked, own[:, column], 0).astype(int)
        if links.max() >= len(rows):
            raise InputError(f"it links to rows that {other.name} does not have. Use frames of one run.")
        ends.append(rows[links, 2:])
    values = np.hstack([own[:, 2:], (ends[1] - ends[0]) / 2, ends[1] - 2 * own[:, 2:] + ends[0]])
    columns = named("x y z u v w ax ay az", values, "mm mm mm")
    return Table("OpenPTV", [*columns, Column("linked", None, linked.astype(float), good=linked)], per_frame=True)


def _rows(path: Path) -> Floats:
    require_size(path.stat().st_size)
    parsed = parse_delimited(decode(path.read_bytes()) or "", None)
    rows = numbers_of(parsed.columns)
    if rows.shape[1] != 5 or "".join(parsed.preamble).strip() != str(len(rows)):
        raise InputError(f"{path.name} is truncated or damaged: its rows do not match the count on its first line.")
    return rows
