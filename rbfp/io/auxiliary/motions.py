"""Tables of a rigid body's pose against time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfp.errors import InputError
from rbfp.io.auxiliary import names
from rbfp.io.auxiliary.tables import Conventions, SideTable, interpreted, parse
from rbfp.io.readers.labels import key_of
from rbfp.io.readers.table import Column
from rbfp.io.readers.text import clip
from rbfp.io.reading import naming

EULER_ANGLES, QUATERNION = ("roll", "pitch", "yaw"), ("qx", "qy", "qz", "qw")


def read_motion(
    path: Path, conventions: Conventions, dimension: int, has_axis: bool = False
) -> tuple[SideTable, str | None]:
    """The table, and a warning if a column that is not understood could be a part of the pose that it lacks.

    In a volume, the rotation is an `angle`, some of the `EULER_ANGLES`, or a `QUATERNION`.
    """
    pose = [*"xyz"[:dimension], "angle"]
    with naming(str(path)):
        parsed = parse(path, conventions)
        if dimension == 3 and not conventions.columns.keys() & {*EULER_ANGLES, *QUATERNION}:
            parsed = replace(parsed, columns=_with_its_quaternion(parsed.columns))
        if not parsed.has_header and not conventions.columns and len(parsed.columns) <= dimension:
            raise InputError(f"its {len(parsed.columns)} columns have no names. Add a header, as in time,y,angle.")
        turns = (*EULER_ANGLES, *QUATERNION) * (dimension == 3)
        table = interpreted(parsed, ("time", "frame", *pose, *turns), ("time", *pose), conventions)
        if dimension == 3:
            is_pitch = any(key_of(column.name).startswith("pitch") for column in parsed.columns)
            table = _with_one_rotation(table, is_pitch and not has_axis and "angle" not in conventions.columns)
        pose = pose[:-1] if table.values.keys() & set(turns) else pose
        table.stacked(["frame" if "frame" in table.values else "time"])
        if conventions.columns:
            return table, None
        if dimension == 3 and any(key_of(column.name) in ("heave", "plunge") for column in parsed.columns):
            raise InputError("in a volume, heave may be along y or z. Which is it? Choose with columns: {z: heave}.")
        missing = [role for role in pose if role not in table.values]
        suspects = [column for column in table.unused if _could_be(column, missing, table)]
        for column in suspects:
            if column.unit or missing == pose:
                raise InputError(
                    f"its column {clip(column.name)} could be {' or '.join(missing)}. Which is it? Rename it, or say "
                    f"which columns count, as in columns: {{{missing[-1]}: {column.name[:40]}}}."
                )
        if missing == pose:
            table.stacked(pose)
    if not suspects:
        return table, None
    return table, (
        f"The column {clip(suspects[0].name)} of its motion is not used, and {' and '.join(missing)} taken as 0. If "
        "it is part of the pose, name it with columns."
    )


def _with_its_quaternion(columns: list[Column]) -> list[Column]:
    """Beside an rw, the columns rx, ry and rz are no Euler angles. Of q0 to q3, the first is the scalar part."""
    keys = [key_of(column.name) for column in columns]
    forms = [[f"{key[:-1]}{part}" for part in "xyzw"] for key in keys if len(key) > 1 and key.endswith("w")]
    forms += [[f"{stem}{number}" for number in (1, 2, 3, 0)] for stem in ("q", "quat", "quaternion", "e")]
    form = next((form for form in forms if set(form) <= set(keys)), [])
    renamed = dict(zip(form, QUATERNION, strict=False))
    return [
        replace(c, name=renamed[key], unit=None) if key in renamed else c for key, c in zip(keys, columns, strict=True)
    ]


def _with_one_rotation(table: SideTable, angle_is_pitch: bool) -> SideTable:
    """Beside a roll or a yaw, a pitch is about y. Alone, it could be about any axis."""
    values = dict(table.values)
    if "angle" in values and angle_is_pitch:
        if not values.keys() & set(EULER_ANGLES):
            raise InputError("in a volume, pitch may be about any axis. Which is it? Say so, as in axis: [0, 1, 0].")
        values["pitch"] = values.pop("angle")
    forms = [form for form in (("angle",), EULER_ANGLES, QUATERNION) if values.keys() & set(form)]
    if len(forms) > 1:
        first, second = (", ".join(form) for form in forms[:2])
        raise InputError(f"it gives its rotation both as {first} and as {second}. Keep the columns of one of them.")
    if forms == [QUATERNION]:
        table.stacked(QUATERNION)
    return replace(table, values=values)


def _could_be(column: Column, missing: list[str], table: SideTable) -> bool:
    """`y_cmd` beside `y` could not, nor a force in newtons, nor a text."""
    stem = names.side_role(column.name.replace(" ", "_").partition("_")[0])
    if not missing or column.fault or stem in table.values or not np.nanmax(np.abs(column.values)):
        return False
    return column.unit is None or names.kind_of(column.unit) in map(names.kind_of_role, missing)
