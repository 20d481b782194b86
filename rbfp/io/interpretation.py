"""From a reader's table to valid vectors in SI."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError, NoFrameInterval, TooFewError
from rbfp.io.flags import flagged_valid
from rbfp.io.measurement import Measurement, select
from rbfp.io.planes import in_the_plane, out_of_plane, spanned_axes, tilted_axes
from rbfp.io.plausibility import axis_diagnoses, scale_diagnoses
from rbfp.io.positions import with_motion
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column, Table
from rbfp.io.roles import assign_roles, handle_of, sources
from rbfp.io.scaling import INTERVAL_REMEDY, Scaling
from rbfp.io.timing import Timing, clock_step, phases, timing
from rbfp.io.validity import fillers, zero_blocks

_NO_FRAME_INTERVAL = NoFrameInterval(f"Velocities are per frame, and their time is not known. {INTERVAL_REMEDY}")
_SPEEDS = {"x": "u", "y": "v", "z": "w"}
_TURBULENCE = re.compile(r"reynolds.*stress|^restress|^tke$|turbulentkinetic|^rho[uvw]{2}$")
_OPTIONAL = {
    "accelerations": ("ax", "ay", "az"),
    "stresses": ("uu", "uv", "uw", "vv", "vw", "ww", "u_rms", "v_rms", "w_rms"),
    "uncertainties": ("sigma", "sigma_u", "sigma_v", "sigma_w"),
}


def interpret(table: Table, options: ReadOptions) -> Measurement:
    """The valid vectors of a parsed table, in SI units."""
    if not table.columns or not table.rows:
        raise TooFewError("it holds no rows of data.")
    mapping, plain = options.columns or {}, table
    table = with_motion(table, options)
    roles = _without_placeholders(table, assign_roles(table, mapping))
    originals = roles | dict(zip(mapping, sources(table, mapping), strict=True))
    scaling = Scaling(table, roles, options)
    table.notes += scaling.notes
    table.warnings += [_NO_FRAME_INTERVAL] * scaling.needs_frame_interval
    values = _in_si(roles, scaling, options.y_down, table.notes)
    axes = spanned_axes(values)
    time = timing(table, roles.get("frame"))
    measurement = replace(_assembled(table, roles, values, axes, time), _smoothed=table is not plain)

    # Along tracks, the exposures are the frames.
    tracked = table is not plain or "track" in roles or measurement.acceleration is not None
    if tracked and (interval := scaling.displacement_interval) and not scaling.needs_frame_interval:
        counted = table is not plain or (measurement.dt is None and time.frames is not None)
        measurement = replace(measurement, dt=interval * time.stride if counted else measurement.dt, _interval=interval)
    if table.shown is not None:
        measurement = replace(measurement, frame=None, dt=None)
    rows = (
        np.arange(table.rows) if options.frame is None else _rows_of_frame(measurement.frame, options.frame, table.rows)
    )
    rows = rows if table.shown is None else rows[table.shown[rows]]
    measurement = select(measurement if options.frame is None else replace(measurement, frame=None, time=None), rows)
    raw = np.column_stack([roles[name].values for name in "uvw" if name in roles])
    verdicts, flags = _verdicts(table, originals, raw, options.valid, "track" in roles and table is plain)
    verdicts["not a number"] &= np.isfinite(sum(values[name] for axis in axes for name in (axis, _SPEEDS[axis])))
    for reason, good in verdicts.items():
        measurement, rows = select(measurement, good[rows], reason), rows[good[rows]]
    if len(rows) and options.valid != "all" and table is plain:
        kept = ~zero_blocks(measurement.points, raw[rows], measurement.frame)
        measurement, rows = select(measurement, kept, "in blocks of exact zeros, taken as a mask"), rows[kept]
    if not len(rows):
        reasons = "; ".join(f"{count} {reason}" for reason, count in measurement.dropped.items())
        raise TooFewError(f"none of its vectors is valid ({reasons}). Check --columns and --valid.")

    across = None
    if len(axes) < raw.shape[1]:
        (normal,) = set("uvw") - {_SPEEDS[axis] for axis in axes}
        renamed = "" if axes == ["x", "y"] else f" Its {' and '.join(axes)} are called x and y."
        table.notes.append(f"The file has three components on a plane, and is treated as planar.{renamed}")
        across = values[normal][rows]
    elif (turn := tilted_axes(measurement.points)) is not None:
        first, second = (", ".join(f"{part:.4g}" for part in direction.round(9) + 0) for direction in turn[:2])
        table.notes.append(
            f"The vectors lie on a tilted plane, and are treated as planar: x is along ({first}), y along ({second})."
        )
        across, measurement = measurement.velocity @ turn[2], in_the_plane(measurement, turn[:2])
    if across is not None:
        table.warnings += out_of_plane(across, measurement.velocity)
        measurement = replace(measurement, swirl=across if np.isfinite(across).all() and across.any() else None)
    signs = {role: "-" * str(mapping.get(role)).startswith("-") for role in map(_SPEEDS.__getitem__, axes)}
    handles = {role: sign + handle_of(table, originals[role]) for role, sign in signs.items()}
    table.warnings += _implausible(
        measurement, scaling, handles if table is plain and len(axes) == measurement.points.shape[1] else {}
    )
    used = {column.name for column in (*roles.values(), *flags)}
    unused = [column.name for column in table.columns if column.name not in used] + table.others
    about: dict[str, Any] = {"notes": tuple(table.notes), "warnings": tuple(table.warnings), "unused": tuple(unused)}
    return replace(
        measurement, units=scaling.units, _unitless=scaling.unitless, _speed_in_doubt=scaling.speed_in_doubt, **about
    )


def _without_placeholders(table: Table, roles: dict[str, Column]) -> dict[str, Column]:
    """Columns that hold nothing but zeros are left out. Fillers in the others, and rows of zeros in tracks, are NaN."""
    result = dict(roles)
    for kind, names in _OPTIONAL.items():
        if present := [name for name in names if name in roles]:
            values = np.column_stack([roles[name].values for name in present])
            missing = fillers(values, largest=1e20)
            if not np.nan_to_num(values[~missing]).any():
                table.notes.append(f"Its {kind} are all zero or empty, and are taken as placeholders.")
                result = {role: column for role, column in result.items() if role not in present}
                continue
            if kind == "accelerations" and ("track" in roles or table.zero_is_invalid):
                missing |= ~values.any(axis=1)
            result |= {
                name: replace(roles[name], values=np.where(missing, np.nan, roles[name].values)) for name in present
            }
    return result


def _assembled(
    table: Table, roles: Mapping[str, Column], values: Mapping[str, Floats], axes: list[str], time: Timing
) -> Measurement:
    """Every row, valid or not."""

    def stack(names: list[str]) -> Floats | None:
        return np.column_stack([values[name] for name in names]) if set(names) <= values.keys() else None

    speeds = [_SPEEDS[axis] for axis in axes]
    points, velocity = stack(axes), stack(speeds)
    if points is None or velocity is None:
        raise InputError("its z varies, but it has no w. Pass --columns w=NAME, or export one plane.")
    stresses = ["".join(sorted(a + b)) for a in speeds for b in speeds]
    stress = stack(stresses)
    missing = () if stress is not None else _missing_stresses(table, values, stresses)
    if missing:
        table.notes.append(f"It has statistics of turbulence, but not {', '.join(missing)}, so none is used.")
    uncertainty = stack([f"sigma_{speed}" for speed in speeds])
    return Measurement(
        points,
        velocity,
        acceleration=stack([f"a{axis}" for axis in axes]),
        reynolds_stress=None if stress is None else stress.reshape(-1, len(axes), len(axes)),
        uncertainty=stack(["sigma"] * len(axes)) if uncertainty is None else uncertainty,
        pressure=values.get("p"),
        frame=time.frames,
        format=table.format,
        units="",
        columns={role: column.name for role, column in roles.items()},
        dropped={},
        notes=(),
        warnings=(),
        dt=time.dt or clock_step(table),
        _unitless_step=time.unitless_step,
        time=time.stamps,
        phase=phases(table, roles.get("phase")),
        samples=roles["samples"].values if "samples" in roles else None,
        temperature=roles["temperature"].values if "temperature" in roles else None,
        body_force=stack([f"f{axis}" for axis in axes]),
        acceleration_uncertainty=stack([f"sigma_a{axis}" for axis in axes]),
        _missing_stresses=missing,
    )


def _missing_stresses(table: Table, values: Mapping[str, Floats], wanted: list[str]) -> tuple[str, ...]:
    """Those of the `wanted` ones that a turbulent mean lacks. None if nothing shows the table to be such a mean."""
    others = (c for c in table.columns if not role_of(c.name) and np.nan_to_num(c.values).any())
    is_a_mean = values.keys() & set(wanted) or any(_TURBULENCE.search(key_of(column.name)) for column in others)
    return tuple(name for name in dict.fromkeys(wanted) if name not in values) if is_a_mean else ()


def _verdicts(
    table: Table, used: Mapping[str, Column], raw: Floats, rule: str | None, tracked: bool
) -> tuple[dict[str, Mask], list[Column]]:
    """Which rows pass each test, and the flag columns. `raw` (rows, components) is the velocity as it was read."""
    filled, zero = fillers(raw), ~np.any(raw, axis=1)
    verdicts = {reason: ~left_out for reason, left_out in table.dropped.items()}
    verdicts["not a number"] = ~np.any(np.abs(raw) >= 1e9, axis=1)
    if rule == "all":
        return verdicts, []
    marked, flags = flagged_valid(table, used, zero | filled | ~np.all(np.isfinite(raw), axis=1), rule)
    if table.zero_is_invalid:
        marked &= ~zero
    verdicts = {
        "marked invalid": marked & verdicts.pop("marked invalid", True),
        **verdicts,
        "with a filler value": ~filled,
    }
    # A tracker writes zeros for a track that is too short to give a velocity.
    if tracked and used.keys() & {"frame", "ax"}:
        verdicts["with zeros for a short track"] = ~zero
    return verdicts, flags


def _implausible(data: Measurement, scaling: Scaling, handles: Mapping[str, str]) -> list[str]:
    first = slice(None) if data.frame is None else data.frame == np.bincount(data.frame).argmax()
    with np.errstate(all="ignore"):
        diagnoses = scale_diagnoses(data.points, data.velocity, scaling.displacement_interval, scaling.unitless)
        return diagnoses + (axis_diagnoses(data.points[first], data.velocity[first], handles) if handles else [])


def _in_si(roles: Mapping[str, Column], scaling: Scaling, y_down: bool, notes: list[str]) -> dict[str, Floats]:
    values = {}
    for role in sorted(
        roles.keys() - {"frame", "track", "phase", "samples", "temperature"}, key=lambda role: role not in ("x", "y")
    ):
        sign = -1.0 if y_down and role in ("y", "v", "ay", "fy", "uv", "vw") else 1.0
        try:
            with np.errstate(over="ignore"):
                values[role] = roles[role].values * (sign * scaling.factor(role))
        except InputError as error:
            if role != "p":
                raise
            notes.append(f"The pressure column is ignored: {error}")
    for speed in _SPEEDS.values():
        if f"{speed}_rms" in values:
            values.setdefault(2 * speed, values[f"{speed}_rms"] ** 2)
    if y_down:
        notes.append("y and v were reversed, so that y points up.")
    return values


def _rows_of_frame(frames: Indices | None, wanted: int, count: int) -> Indices:
    frames = np.zeros(count, dtype=np.intp) if frames is None else frames
    if wanted not in frames:
        raise InputError(f"--frame is {wanted}, but its frames count from 0 to {frames.max()}.")
    return np.flatnonzero(frames == wanted)
