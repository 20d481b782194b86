"""OpenPTV's ptv_is files: positions in mm, with links to the rows of the frames before and after."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.readers.delimited import Delimited, parse_delimited
from rbfp.io.readers.limits import require_size
from rbfp.io.readers.table import Table, named, numbers_of
from rbfp.io.readers.text import decode
from rbfp.io.tracks import MOST_REACH


def is_ptv_is(parsed: Delimited) -> bool:
    """Whether a parsed table has the count and the links of a ptv_is file."""
    count = [line.strip() for line in parsed.preamble if line.strip()]
    links = [column.values for column in parsed.columns[:2]]
    return len(parsed.columns) == 5 and len(count) == 1 and count[0].isdecimal() and not np.any(np.mod(links, 1))


def with_neighbours(files: Sequence[Path]) -> list[Path]:
    """The files, and those that their tracks would be followed through if they are OpenPTV's."""
    steps = range(-MOST_REACH, MOST_REACH + 1)
    near = {_neighbour(path, step) for path in files if re.search(r"\d$", path.name) for step in steps}
    return [*files, *sorted(path for path in near - set(files) if path.is_file())]


def _neighbour(path: Path, step: int) -> Path:
    return path.with_name(re.sub(r"\d+$", lambda number: f"{int(number[0]) + step:0{len(number[0])}d}", path.name))


def read_ptv_is(path: Path) -> Table:
    """The tracks through this frame, as far as the files on either side go. Only its own rows are shown."""
    if not re.search(r"\d$", path.name):
        raise InputError("an OpenPTV file needs its frame number at the end of its name, as in ptv_is.10002.")
    present = _rows(path)
    parts = [np.column_stack([present[:, 2:], np.zeros(len(present)), np.arange(len(present))])]
    for column, direction in ((0, -1), (1, 1)):
        rows, tracks = present, np.arange(len(present))
        for step in range(direction, direction * (MOST_REACH + 1), direction):
            other = _neighbour(path, step)
            if not other.is_file():
                if step == direction:
                    raise InputError(f"OpenPTV velocities need the frames on both sides, but {other.name} is missing.")
                break
            linked, further = rows[:, column] >= 0, _rows(other)
            if rows[:, column].max(initial=-1) >= len(further):
                raise InputError(f"it links to rows that {other.name} does not have. Use frames of one run.")
            rows, tracks = further[rows[linked, column].astype(int)], tracks[linked]
            parts.append(np.column_stack([rows[:, 2:], np.full(len(rows), step), tracks]))
    values = np.vstack(parts)
    shown = values[:, 3] == 0
    ends = np.zeros(len(values), dtype=bool)
    ends[shown] = np.any(present[:, :2] < 0, axis=1)
    return Table(
        "OpenPTV", named("x y z frame track", values, "mm mm mm"), shown=shown, dropped={"marked invalid": ends}
    )


def _rows(path: Path) -> Floats:
    return _cached_rows(path.absolute(), path.stat().st_size, path.stat().st_mtime_ns)


@lru_cache(maxsize=4 * MOST_REACH)
def _cached_rows(path: Path, size: int, _changed: int) -> Floats:
    """Each file is needed by all the frames round it."""
    require_size(size)
    text = decode(path.read_bytes()) or ""
    if text.strip() in ("0", "-1"):
        return np.empty((0, 5))
    parsed = parse_delimited(text, None)
    rows = numbers_of(parsed.columns)
    if rows.shape[1] != 5 or "".join(parsed.preamble).strip() != str(len(rows)):
        raise InputError(f"{path.name} is truncated or damaged: its rows do not match the count on its first line.")
    return rows
