"""Tables without a header, recognised by the shape of their numbers."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.delimited import Delimited
from rbfp.io.readers.labels import role_of
from rbfp.io.readers.openptv import is_ptv_is, read_ptv_is
from rbfp.io.readers.table import Table, named, numbers_of


def read_headerless(parsed: Delimited, path: Path, options: ReadOptions) -> Table:
    """A known layout keeps its marks when the user names columns, unless those names contradict it."""
    width, plain = len(parsed.columns), Table("table without a header", parsed.columns)
    sources = [str(source).removeprefix("-") for source in (options.columns or {}).values()]
    numbers, mapped = [int(source) - 1 for source in sources if source.isdecimal()], "x" in (options.columns or {})
    if mapped and any(column.fault for column in parsed.columns):
        return plain
    if is_ptv_is(parsed) and not mapped:
        return read_ptv_is(path)
    table = _recognise(numbers_of(parsed.columns), parsed.separator)
    if table and all(0 <= number < width and role_of(table.columns[number].name) for number in numbers):
        if table.format != "MyPTV" and not mapped:
            table.notes.append(
                "The file has no header: its first four columns are taken as x, y, u, v (see --columns)."
            )
        return table
    if mapped:
        return plain
    example = "x=1,y=2,z=3,u=4,v=5,w=6" if width >= 6 else "x=1,y=2,u=3,v=4"
    raise InputError(f"its {width} columns have no names. Say what they hold, as in --columns {example}.")


def _recognise(values: Floats, separator: str) -> Table | None:
    width, whole = values.shape[1], np.all(values == np.round(values), axis=0)
    gridded = len(np.unique(values[:, 0])) * len(np.unique(values[:, 1])) <= 2 * len(values)
    if width >= 8 and whole[0] and whole[4:-2].all() and whole[-1] and not whole[1:4].any():
        # MyPTV's raw trajectories: between position and frame stand the cameras' blobs and the stereo error.
        return Table(
            "MyPTV", named(" ".join(["id x y z", *(f"blob{n}" for n in range(width - 6)), "error frame"]), values)
        )
    if width == 11 and whole[[0, -1]].all() and not (gridded and np.isin(values[:, 4], (0, 1, 2)).all()):
        identity, *rest = named("id x y z u v w ax ay az frame", values)
        return Table("MyPTV", [identity.marking(identity.values >= 0), *rest], zero_is_invalid=True, per_frame=True)
    if width == 16 and np.allclose(values[:, 4], np.hypot(*values[:, 2:4].T), 1e-2, 1e-3) and whole[-1]:
        # After the vector come its length, its angle, the correlation's peaks and a flag.
        names = " ".join(["x y u v", *map(str, range(5, 16)), "flag"])
        *others, flag = named(names, values, "px px px/frame px/frame")
        return Table("ImageJ PIV", [*others, flag.marking(flag.values != -1)])
    if width == 4:
        return Table("table without a header", named("x y u v", values))
    return _grid_with_marks(values, separator) if width > 4 and gridded else None


def _grid_with_marks(values: Floats, separator: str) -> Table | None:
    width, fifth = values.shape[1], values[:, 4]
    binary, vectors = np.all(np.isin(values, (0, 1)), axis=0), named("x y u v", values)
    if np.isin(fifth, (0, 1, 2, 3)).all() and width != 6 and _is_vector_type(values, separator):
        others = named(" ".join(["typevector", *map(str, range(6, width + 1))]), values[:, 4:])
        return Table("PIVlab", vectors + others)
    if width == 5 and not binary[4]:
        if (fifth < 0).any() and (fifth[fifth < 0] == -1).all():
            *vectors, peak = named("x y u v correlation", values, "px px px/frame px/frame")
            return Table("JPIV", [*vectors, peak.marking(fifth >= 0)])
        return Table("OpenPIV", named("x y u v signal-to-noise", values))
    if width in (5, 6) and binary[-1] and not (width == 6 and not values[:, [2, 5]].any()):
        names = "mask" if width == 5 else f"{'flags' if binary[4] else 's2n'} mask"
        marks = [replace(c, good=None if c.name == "s2n" else c.values == 0) for c in named(names, values[:, 4:])]
        table = Table("OpenPIV", vectors + marks)
        if width == 5 and fifth.mean() > 0.5:
            table.warnings.append(
                "Column 5 is taken as a mask, and hides most vectors. If 1 means valid, pass --valid 5=1."
            )
        return table
    return None


def _is_vector_type(values: Floats, separator: str) -> bool:
    """PIVlab writes 1 for a good vector, where OpenPIV writes it for a masked one."""
    ones, empty = values[:, 4] == 1, ~np.isfinite(values[:, 2]) | ~values[:, 2:4].any(axis=1)
    if ones.all() or (values[:, 4] > 1).any():
        return bool(ones.mean() > 0.2)
    if ones.any() and abs(contrast := empty[~ones].mean() - empty[ones].mean()) > 0.8:
        return bool(contrast > 0)
    return bool(ones.any()) and (values.shape[1] > 6 or (separator in ",;" and ones.mean() > 0.5))
