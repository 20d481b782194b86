"""The text formats that are tables at heart, each with its own header and mark for an invalid vector."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfp._errors import InputError
from rbfp._io.readers.delimited import Delimited, parse_delimited
from rbfp._io.readers.labels import key_of
from rbfp._io.readers.table import Column, Table, named, require_size
from rbfp._io.readers.text import decode
from rbfp._types import Floats

_DAVIS_LAYOUTS = {4: "x y u v", 5: "x y u v w", 6: "x y z u v w"}


def read_table(text: str, path: Path, decimal: str | None, mapped: bool) -> Table:
    """With `mapped`, the user names the columns of a table that has no header."""
    parsed = parse_delimited(text, decimal)
    preamble, columns = "\n".join(parsed.preamble), parsed.columns
    keys = [key_of(column.name) for column in columns]
    if header := re.search(r"(?im)^#\s*DaVis.*$", preamble):
        return _davis(header[0], columns)
    if ">>*DATA*<<" in preamble.upper():
        return _dantec(preamble, columns)
    if not parsed.has_header:
        return Table("table without a header", columns) if mapped else _without_header(parsed, path)
    if keys[:4] == ["x", "y", "u", "v"] and keys[4:] in (["flags", "mask"], ["s2n", "mask"], ["sig2noise", "mask"]):
        return _openpiv(columns)
    if keys == ["x", "y", "u", "v", "mask"] and any(line.startswith("#") for line in parsed.preamble):
        return _openpiv(columns)
    if "velocityu" in keys:
        return Table("DaVis CSV", columns, zero_is_invalid=True)
    if "pivlab" in preamble.lower():
        return Table("PIVlab", columns)
    return _comsol(preamble, columns) if "comsol" in preamble.lower() else Table("table", columns)


def _values(columns: list[Column]) -> Floats:
    for column in columns:
        if column.fault:
            raise InputError(column.fault)
    return np.column_stack([column.values for column in columns])


def _davis(header: str, columns: list[Column]) -> Table:
    if len(columns) not in _DAVIS_LAYOUTS:
        raise InputError(f"a DaVis vector file has 4 to 6 columns, not {len(columns)}. Export the vectors alone.")
    units = [unit or None for unit in re.findall(r'"([^"]*)"', header)[1::2]] or [None]
    names = _DAVIS_LAYOUTS[len(columns)]
    own = [
        units[-1] if name in "uvw" else units[min("xyz".index(name), max(len(units) - 2, 0))] for name in names.split()
    ]
    table = Table("DaVis text", named(names, _values(columns), own), zero_is_invalid=True)
    if size := re.search(r"vector\s+\d+\s+(\d+)\s+(\d+)", header):
        table.require_rows(int(size[1]) * int(size[2]))
    return table


def _dantec(preamble: str, columns: list[Column]) -> Table:
    """Its plain x and y are grid indices, and every quantity comes in pixels too."""
    status = next((column.values == 0 for column in columns if key_of(column.name) == "status"), None)
    kept = [column for column in columns if column.unit or key_of(column.name) not in ("x", "y", "z", "status")]
    table = Table("Dantec", kept or columns, valid=status)
    if size := re.search(r"Width=(\d+)\W+Height=(\d+)", preamble):
        table.require_rows(int(size[1]) * int(size[2]))
    return table


def _comsol(preamble: str, columns: list[Column]) -> Table:
    if unit := re.search(r"(?im)^%\s*Length unit:\s*(\S+)", preamble):
        columns = [replace(c, unit=unit[1]) if key_of(c.name) in ("x", "y", "z") and not c.unit else c for c in columns]
    table = Table("COMSOL text", columns)
    if nodes := re.search(r"(?im)^%\s*Nodes:\s*(\d+)", preamble):
        table.require_rows(int(nodes[1]))
    return table


def _openpiv(columns: list[Column]) -> Table:
    marks = [column for column in columns if key_of(column.name) in ("flags", "mask")]
    return Table("OpenPIV", [c for c in columns if c not in marks], valid=~np.any(_values(marks), axis=1))


def _without_header(parsed: Delimited, path: Path) -> Table:
    values = _values(parsed.columns)
    width, whole, binary = (
        values.shape[1],
        np.all(values == np.round(values), axis=0),
        np.all(np.isin(values, (0, 1)), axis=0),
    )
    count = [line.strip() for line in parsed.preamble if line.strip()]
    if width == 5 and whole[:2].all() and len(count) == 1 and count[0].isdecimal():
        return _ptv_is(path)
    if width == 11 and whole[[0, -1]].all():
        return Table("MyPTV", named("id x y z u v w ax ay az frame", values), valid=values[:, 0] >= 0, per_frame=True)

    gridded = len(np.unique(values[:, 0])) * len(np.unique(values[:, 1])) <= 2 * len(values)
    if width == 4:
        table = Table("table without a header", named("x y u v", values))
    elif width == 5 and gridded and not binary[4]:
        table = Table("OpenPIV", named("x y u v signal-to-noise", values))
    elif width in (5, 6) and gridded and binary[-1] and not (width == 6 and not values[:, [2, 5]].any()):
        table = _openpiv(
            named("x y u v mask" if width == 5 else f"x y u v {'flags' if binary[4] else 's2n'} mask", values)
        )
    else:
        example = "x=1,y=2,z=3,u=4,v=5,w=6" if width >= 6 else "x=1,y=2,u=3,v=4"
        raise InputError(f"its {width} columns have no names. Say what they hold, as in --columns {example}.")
    table.notes.append("The file has no header: its first four columns are taken as x, y, u, v (see --columns).")
    return table


def _ptv_is(path: Path) -> Table:
    """OpenPTV stores positions and links, so velocity and acceleration come from the frames on either side."""
    number = re.search(r"\d+$", path.name)
    if number is None:
        raise InputError("an OpenPTV file needs its frame number at the end of its name, as in ptv_is.10002.")
    own = _ptv_rows(path)
    linked, ends = np.all(own[:, :2] >= 0, axis=1), []
    for column, step in ((0, -1), (1, 1)):
        other = path.with_name(f"{path.name[: number.start()]}{int(number[0]) + step:0{len(number[0])}d}")
        if not other.is_file():
            raise InputError(f"OpenPTV velocities need the frames on both sides, but {other.name} is missing.")
        rows, links = _ptv_rows(other), np.where(linked, own[:, column], 0).astype(int)
        if links.max() >= len(rows):
            raise InputError(f"it links to rows that {other.name} does not have. Use frames of one run.")
        ends.append(rows[links, 2:])
    values = np.hstack([own[:, 2:], (ends[1] - ends[0]) / 2, ends[1] - 2 * own[:, 2:] + ends[0]])
    return Table("OpenPTV", named("x y z u v w ax ay az", values), valid=linked, per_frame=True)


def _ptv_rows(path: Path) -> Floats:
    require_size(path.stat().st_size)
    parsed = parse_delimited(decode(path.read_bytes()) or "", None)
    rows = _values(parsed.columns)
    if rows.shape[1] != 5 or "".join(parsed.preamble).strip() != str(len(rows)):
        raise InputError(f"{path.name} is truncated or damaged: its rows do not match the count on its first line.")
    return rows
