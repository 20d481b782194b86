"""Reading a measured file: `rbfp.read`."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rbfp import _checks as check
from rbfp._errors import InputError, TrustWarning
from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.arrays import read_dataset
from rbfp._io.readers.detect import open_table
from rbfp._io.readers.table import Column, Table
from rbfp._io.roles import assign_roles
from rbfp._io.scaling import Scaling
from rbfp._io.validity import marked_valid, zero_blocks
from rbfp._types import Floats, Indices, Mask

NO_FRAME_INTERVAL = "Velocities are per frame, and no time between frames is known. Pass --frame-interval, in seconds."
# Beyond this a value is a program's filler, such as 9.99e9 or 1e36.
_LARGEST_SPEED = 1e9
_SPEEDS = {"x": "u", "y": "v", "z": "w"}
_PER_VECTOR = ("points", "velocity", "acceleration", "reynolds_stress", "uncertainty", "pressure", "frame")


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """The valid vectors of a file, in SI. What the file lacks is None.

    points, velocity, acceleration, uncertainty: (n, d). reynolds_stress: (n, d, d). pressure: (n,).
    The optional ones are NaN where the file has no value. frame: (n,), counted from 0, if there are several.
    dropped: the number of rows left out, by reason. notes: what was assumed. warnings: what is in doubt.
    """

    points: Floats
    velocity: Floats
    acceleration: Floats | None
    reynolds_stress: Floats | None
    uncertainty: Floats | None
    pressure: Floats | None
    frame: Indices | None
    format: str
    units: str
    columns: dict[str, str]
    dropped: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<rbfp measurement: {len(self.points)} vectors, {self.points.shape[1]}D, {self.format}>"


def read(source: str | PathLike[str] | Any, **options: Any) -> Measurement:
    """The valid vectors of a PIV or PTV file, or of an xarray dataset. See docs/measurements.md.

    length_unit, velocity_unit: such as "mm" and "m/s"; they override the file's.
    pixel_size: m per pixel. frame_interval: s between the exposures, for displacements per frame.
    y_down: y and v point down; both are reversed. columns: as in {"u": "Vx", "v": 4}, counted from 1.
    valid: "COLUMN=VALUE" for the good rows, or "all". decimal: "." or ",". frame: one frame, counted from 0.
    """
    known = [option.name for option in fields(ReadOptions)]
    for name in options.keys() - known:
        raise check.unknown_key("option", name, known)
    measurement = read_with(source, ReadOptions(**options))
    for message in measurement.warnings:
        warnings.warn(message, TrustWarning, stacklevel=2)
    return measurement


def read_with(source: Any, options: ReadOptions) -> Measurement:
    if hasattr(source, "data_vars"):
        with _naming("the dataset"):
            return _interpret(read_dataset(source), options)
    with _naming(str(source)):
        return _interpret(open_table(Path(source), options.decimal, "x" in (options.columns or {})), options)


def select(measurement: Measurement, rows: Mask | Indices, reason: str | None = None) -> Measurement:
    """Some of the vectors. With a `reason`, the others count as dropped."""
    arrays = {name: values[rows] for name in _PER_VECTOR if (values := getattr(measurement, name)) is not None}
    lost = len(measurement.points) - len(arrays["points"])
    return replace(measurement, **arrays, dropped=measurement.dropped | ({reason: lost} if reason and lost else {}))


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"Cannot read {source}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None


def _interpret(table: Table, options: ReadOptions) -> Measurement:
    if not table.rows:
        raise InputError("it holds no rows of data.")
    roles = assign_roles(table, options.columns or {})
    scaling = Scaling(table, roles, options)
    notes, doubts = [*table.notes, *scaling.notes], [NO_FRAME_INTERVAL] * scaling.needs_frame_interval
    values = _in_si(roles, scaling, options.y_down, notes)
    if options.y_down:
        notes.append("y and v were reversed, so that y points up.")

    def stack(names: list[str]) -> Floats | None:
        return np.column_stack([values[name] for name in names]) if set(names) <= values.keys() else None

    axes = _spanned_axes(values)
    speeds = [_SPEEDS[axis] for axis in axes]
    points, velocity = stack(axes), stack(speeds)
    if points is None or velocity is None:
        raise InputError("its z varies, but it has no w. Pass --columns w=NAME, or export one plane.")
    every_component = np.column_stack([values[name] for name in "uvw" if name in values])
    stress = stack(["".join(sorted(a + b)) for a in speeds for b in speeds])
    if stress is None and values.keys() & {"uu", "uv", "vv"}:
        notes.append("Some Reynolds stresses are missing, so none is used.")
    uncertainty = stack([f"sigma_{speed}" for speed in speeds])
    measurement = Measurement(
        points,
        velocity,
        acceleration=stack([f"a{axis}" for axis in axes]),
        reynolds_stress=None if stress is None else stress.reshape(-1, len(axes), len(axes)),
        uncertainty=stack(["sigma"] * len(axes)) if uncertainty is None else uncertainty,
        pressure=values.get("p"),
        frame=_frame_numbers(roles.get("frame"), notes),
        format=table.format,
        units=scaling.units,
        columns={role: column.name for role, column in roles.items()},
        dropped={},
        notes=(),
        warnings=(),
    )

    rows = (
        np.arange(table.rows) if options.frame is None else _rows_of_frame(measurement.frame, options.frame, table.rows)
    )
    measurement = select(measurement if options.frame is None else replace(measurement, frame=None), rows)
    marked = marked_valid(table, every_component, options.valid, notes)
    finite = np.all(np.isfinite(points) & (np.abs(velocity) < _LARGEST_SPEED), axis=1)
    for reason, good in (("marked invalid", marked), ("not a number", finite)):
        measurement, rows = select(measurement, good[rows], reason), rows[good[rows]]
    if len(rows) and options.valid != "all":
        kept = ~zero_blocks(measurement.points, every_component[rows], measurement.frame)
        measurement, rows = select(measurement, kept, "in blocks of exact zeros, taken as a mask"), rows[kept]
    if not len(rows):
        reasons = "; ".join(f"{count} {reason}" for reason, count in measurement.dropped.items())
        raise InputError(f"none of its vectors is valid ({reasons}). Check --columns and --valid.")

    if len(axes) < every_component.shape[1]:
        (normal,) = set("uvw") - set(speeds)
        renamed = "" if axes == ["x", "y"] else f" Its {' and '.join(axes)} are called x and y."
        notes.append(f"The file has three components on a plane, and is treated as planar.{renamed}")
        doubts += _out_of_plane(values[normal][rows], measurement.velocity)
    return replace(measurement, notes=tuple(notes), warnings=tuple(doubts))


def _in_si(roles: Mapping[str, Column], scaling: Scaling, y_down: bool, notes: list[str]) -> dict[str, Floats]:
    values = {}
    for role in sorted(roles.keys() - {"frame"}, key=lambda role: role not in ("x", "y")):
        sign = -1.0 if y_down and role in ("y", "v", "ay", "uv", "vw") else 1.0
        try:
            with np.errstate(over="ignore"):
                values[role] = roles[role].values * (sign * scaling.factor(role))
        except InputError as error:
            if role != "p":
                raise
            notes.append(f"The pressure column is ignored: {error}")
    return values


def _spanned_axes(values: Mapping[str, Floats]) -> list[str]:
    """x, y, z for a volume; for a plane, the two axes in it."""
    if "z" not in values:
        return ["x", "y"]
    finite = {axis: values[axis][np.isfinite(values[axis])] for axis in "xyz"}
    extents = {axis: np.ptp(column) if len(column) else 0.0 for axis, column in finite.items()}
    thinnest = min("zyx", key=extents.__getitem__)
    return [axis for axis in "xyz" if axis != thinnest or extents[axis] > 1e-6 * max(extents.values())]


def _frame_numbers(column: Column | None, notes: list[str]) -> Indices | None:
    """Frames counted from 0 in the shortest step, so that a missing frame leaves a gap."""
    if column is None or not np.isfinite(column.values).all():
        return None
    times = np.unique(column.values)
    if len(times) == 1:
        return None
    steps = np.diff(times) / np.diff(times).min()
    if steps.max() > 1e6 or np.abs(steps - np.round(steps)).max() > 0.05:
        notes.append(f"Column {column.name[:20]!r} is not evenly spaced, so it is not used to tell frames apart.")
        return None
    return np.concatenate([[0], np.cumsum(np.round(steps))]).astype(np.intp)[np.searchsorted(times, column.values)]


def _rows_of_frame(frames: Indices | None, wanted: int, count: int) -> Indices:
    frames = np.zeros(count, dtype=np.intp) if frames is None else frames
    if wanted not in frames:
        raise InputError(f"--frame is {wanted}, but its frames count from 0 to {frames.max()}.")
    return np.flatnonzero(frames == wanted)


def _out_of_plane(normal: Floats, in_plane: Floats) -> list[str]:
    normal, speed = normal[np.isfinite(normal)], np.sqrt(np.mean(np.sum(in_plane**2, axis=1)))
    size = np.sqrt(np.mean(normal**2)) if len(normal) else 0.0
    if not size or (size <= 0.2 * speed and normal.std() <= 0.05 * speed):
        return []
    return [
        f"The out-of-plane velocity is {size / (speed or size):.0%} of the in-plane one (rms). Its transport of "
        "momentum cannot be measured in one plane, so the planar pressure may be wrong."
    ]
