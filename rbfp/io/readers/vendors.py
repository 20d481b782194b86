"""The text formats that are tables at heart, each with its own header and mark for an invalid vector."""

import math
import re
from dataclasses import replace
from pathlib import Path

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.delimited import parse_delimited
from rbfp.io.readers.headerless import read_headerless
from rbfp.io.readers.labels import key_of, role_of, split_label
from rbfp.io.readers.stated import with_statements
from rbfp.io.readers.table import Column, Table
from rbfp.io.readers.text import NUMBER, to_number

_DAVIS_LAYOUTS = {4: "x y u v", 5: "x y u v w", 6: "x y z u v w"}
_OPENPIV_MARKS = (["flags", "mask"], ["s2n", "mask"], ["sig2noise", "mask"])


def read_table(text: str, path: Path, options: ReadOptions) -> Table:
    """Parse a text table, by the conventions of the program that its header names."""
    parsed = parse_delimited(text, options.decimal)
    preamble = "\n".join(parsed.preamble)
    if header := re.search(r"(?im)^\W*#\s*DaVis.*$", preamble):
        table = _davis(header[0], parsed.columns)
    elif parsed.has_header:
        table = _by_header(preamble, parsed.columns)
    else:
        table = read_headerless(parsed, path, options)
    table.notes += [f"The row labelled {word!r} sums up the others, and was left out." for word in parsed.summaries]
    columns = with_statements(table.columns, parsed.preamble)
    return with_pivlab_units(replace(table, columns=columns), preamble)


def without_indices(columns: list[Column]) -> list[Column]:
    """Where a position comes with a unit and without one, as Dantec's do, the plain one is a grid index."""
    scaled = {role_of(column.name) for column in columns if column.unit} & set("xyz")
    return [replace(c, aside=True) if not c.unit and role_of(c.name) in scaled else c for c in columns]


def dantec_columns(columns: list[Column]) -> list[Column]:
    """A status of 0 is valid."""
    marked = [c.marking(c.values == 0) if key_of(c.name) == "status" and not c.fault else c for c in columns]
    return without_indices(marked)


def with_pivlab_units(table: Table, comments: str) -> Table:
    """PIVlab mislabels its velocities both ways. Its two factors differ if they hold the time between exposures."""
    factors = re.findall(rf"(?i)conversion factor (?:xy|uv) \([^)]*\):\s*({NUMBER})", comments)
    if len(factors) != 2 or (length := abs(to_number(factors[0]))) == 1:
        return table
    unit = "m/frame" if math.isclose(length, abs(to_number(factors[1])), rel_tol=1e-4) else "m/s"
    speeds = [c for c in table.columns if role_of(c.name) in ("u", "v") and c.unit in ("m/s", "m/frame")]
    # Equal factors may also mean exposures that are a second apart, so the label m/s stands until an interval is given.
    doubtful = unit == "m/frame" and any(c.unit == "m/s" for c in speeds)
    columns = [replace(c, unit=unit) if any(c is speed for speed in speeds) else c for c in table.columns]
    return replace(table, columns=columns, per_frame=table.per_frame or doubtful)


def _by_header(preamble: str, columns: list[Column]) -> Table:
    keys, lowered = [key_of(column.name) for column in columns], preamble.lower()
    if ">>*data*<<" in lowered:
        return _counted(Table("Dantec", dantec_columns(columns)), re.search(r"Width=(\d+)\W+Height=(\d+)", preamble))
    if keys[:4] == ["x", "y", "u", "v"] and (keys[4:] in _OPENPIV_MARKS or (keys[4:] == ["mask"] and "#" in preamble)):
        marks = [c.marking(c.numbers() == 0) if key_of(c.name) in ("flags", "mask") else c for c in columns]
        return Table("OpenPIV", marks)
    if "[data]" in lowered or any("^-1" in (column.unit or "") for column in columns):
        return Table("CFD-Post" if "[data]" in lowered else "table", columns)
    if any(re.fullmatch(r"(?i)points_0|cellcenters_0|.+_magnitude", c.name) for c in columns) and any(
        re.fullmatch(r".+_0", c.name) for c in columns
    ):
        return Table("ParaView", [replace(c, name=re.sub(r"_(\d)$", r":\1", c.name)) for c in columns])
    if "velocityu" in keys:
        return Table("DaVis CSV", columns, zero_is_invalid=True)
    if "tractrac" in lowered:
        units = {"x": "px", "y": "px", "u": "px/frame", "v": "px/frame"}
        return Table("TracTrac", [replace(c, unit=c.unit or units.get(role_of(c.name) or "")) for c in columns])
    if "comsol" in lowered:
        return _counted(Table("COMSOL text", columns), re.search(r"(?im)^%\s*Nodes:\s*(\d+)", preamble))
    if count := re.search(r"(?:POINT|FACE)_DATA\s+(\d+)", preamble):
        return _counted(Table("OpenFOAM raw", columns), count)
    return Table("PIVlab" if "pivlab" in lowered else "table", without_indices(columns))


def _counted(table: Table, sizes: re.Match[str] | None) -> Table:
    """The header announces the product of these sizes."""
    rows = 1
    for size in sizes.groups() if sizes else ():
        rows *= int(size)
    table.require_rows(rows)
    return table


def _davis(header: str, columns: list[Column]) -> Table:
    """Version 10 labels its columns. Earlier ones give pairs of a description and a unit, the velocity's last."""
    quoted = re.findall(r'"([^"]*)"', header)
    labels = [split_label(label) for label in quoted]
    if len(labels) != len(columns) or not {"x", "y", "u", "v"} <= {role_of(name) for name, _ in labels}:
        if len(columns) not in _DAVIS_LAYOUTS:
            raise InputError(f"a DaVis vector file has 4 to 6 columns, not {len(columns)}. Export the vectors alone.")
        units = [unit.strip("[] ") or None for unit in quoted[1::2]] or [None]
        labels = [
            (name, units[-1] if name in "uvw" else units[min("xyz".index(name), max(len(units) - 2, 0))])
            for name in _DAVIS_LAYOUTS[len(columns)].split()
        ]
    named = [replace(column, name=name, unit=unit) for column, (name, unit) in zip(columns, labels, strict=True)]
    size = re.search(r"vector(?: field)?\s+\d+\s+(\d+)\s+(\d+)", header)
    return _counted(Table("DaVis text", named, zero_is_invalid=True), size)
