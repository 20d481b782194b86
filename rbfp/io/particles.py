"""Particles known only by their positions: at two pulses in one row, or by number in a file for each frame."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.detect import open_table
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column, Table
from rbfp.io.tracks import MOST_REACH

# How the names of the positions at the first and at the second pulse may end.
_PULSES = (("0", "1"), ("1", "2"), ("a", "b"), ("t0", "t1"), ("t1", "t2"), ("start", "end"), ("begin", "end"))


def with_displacements(table: Table, options: ReadOptions) -> Table:
    """Two-pulse tracks as displacements at their midpoints, where those are of second order. Others stay."""
    if "u" in _roles(table, options):
        return table
    by_key = {key_of(column.name): column for column in table.columns}
    for ends in _PULSES:
        pairs = {axis: [by_key.get(axis + end) for end in ends] for axis in "xyz"}
        found = {axis: (first, second) for axis, (first, second) in pairs.items() if first and second}
        if {"x", "y"} <= found.keys():
            return _at_midpoints(table, found, options.length_unit)
    return table


def _at_midpoints(table: Table, pairs: dict[str, tuple[Column, Column]], length_unit: str | None) -> Table:
    added = []
    for axis, (first, second) in pairs.items():
        if first.unit != second.unit:
            raise InputError(f"{first.name} and {second.name} have different units. Give both in one.")
        unit = length_unit or first.unit
        added.append(Column(axis, first.unit, (first.numbers() + second.numbers()) / 2))
        added.append(Column("uvw"["xyz".index(axis)], unit and f"{unit}/frame", second.values - first.values))
    others = [column for column in table.columns if not any(column in pair for pair in pairs.values())]
    notes = [*table.notes, "Each row holds a particle at two pulses. Its displacement is taken at the midpoint."]
    return replace(table, columns=added + others, per_frame=True, notes=notes)


def with_other_frames(table: Table, path: Path, options: ReadOptions) -> Table:
    """One frame of numbered particles, with its tracks through the files on either side. Other tables stay."""
    roles = _roles(table, options)
    if not {"x", "y", "track"} <= roles or roles & {"u", "frame"}:
        return table
    files = _numbered_like(path)
    if len(files) < 3:
        raise InputError(
            "it holds the particles' positions in one frame, and their velocity needs at least three. Keep the files "
            "of all frames in one folder, with the frame's number in their names."
        )
    own = list(files.values()).index(path)
    near = dict(list(files.items())[max(own - MOST_REACH, 0) : own + MOST_REACH + 1])
    tables = [
        _cached_table(other.absolute(), other.stat().st_mtime_ns, options.decimal, options.group)
        for other in near.values()
    ]
    for other, its_table in zip(near.values(), tables, strict=True):
        if [column.name for column in its_table.columns] != [column.name for column in table.columns]:
            raise InputError(f"{other.name} has other columns. Keep only the frames of one run in a folder.")
    columns = [_joined(parts) for parts in zip(*(other.columns for other in tables), strict=True)]
    sizes = [other.rows for other in tables]
    frames = Column("frame", None, np.repeat(np.array(list(near), dtype=float), sizes))
    return replace(
        table, columns=[*columns, frames], shown=np.repeat([other == path for other in near.values()], sizes)
    )


def _roles(table: Table, options: ReadOptions) -> set[str | None]:
    return {role_of(column.name) for column in table.columns if not column.aside} | set(options.columns or ())


def _numbered_like(path: Path) -> dict[int, Path]:
    """The files in its folder whose names differ only in the last number, in the order of that number."""
    if not (parts := re.fullmatch(r"(.*?)\d{1,15}(\D*)", path.stem)):
        return {}
    pattern = re.compile(rf"{re.escape(parts[1])}(\d{{1,15}}){re.escape(parts[2] + path.suffix)}")
    matches = filter(None, (pattern.fullmatch(other.name) for other in path.parent.iterdir()))
    return dict(sorted((int(match[1]), path.with_name(match[0])) for match in matches))


@lru_cache(maxsize=4 * MOST_REACH)
def _cached_table(path: Path, _changed: int, decimal: str | None, group: str | None) -> Table:
    """Each file is needed by all the frames round it."""
    return open_table(path, ReadOptions(decimal=decimal, group=group))


def _joined(parts: tuple[Column, ...]) -> Column:
    words = [part.words for part in parts if part.words is not None]
    return replace(
        parts[0],
        values=np.concatenate([part.values for part in parts]),
        words=np.concatenate(words) if len(words) == len(parts) else None,
        fault=next(filter(None, (part.fault for part in parts)), None),
        good=None,
    )
