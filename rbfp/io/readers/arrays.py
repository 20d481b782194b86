"""From named arrays to a table: their packing, their axes, their positions and their frames."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.axes import ArrayLayout
from rbfp.io.readers.groups import Group, Scope, Variable, scopes
from rbfp.io.readers.labels import key_of, role_of, split_label
from rbfp.io.readers.limits import require_size
from rbfp.io.readers.stated import with_statements
from rbfp.io.readers.table import Column, Table


def array_table(kind: str, root: Group, options: ReadOptions) -> Table:
    """The table of the velocity field in a tree of named arrays."""
    tables = [_one_scope(kind, scope, options) for scope in scopes(root, options)]
    filled = [(index, table) for index, table in enumerate(tables) if table is not None]
    if not filled:
        raise InputError("it holds no numeric arrays. It needs x, y, u and v.")
    first = filled[0][1]
    if len(tables) == 1:
        return first
    parts = [{column.name: column.values for column in table.columns} for _, table in filled]
    require_size(8 * len(first.columns) * sum(table.rows for _, table in filled))
    sizes = [table.rows for _, table in filled]
    columns = [
        replace(
            c, values=np.concatenate([p.get(c.name, np.full(n, np.nan)) for p, n in zip(parts, sizes, strict=True)])
        )
        for c in first.columns
    ]
    times = [column for column in columns if role_of(column.name) == "frame" and not column.aside]
    starts = np.cumsum(sizes) - sizes
    if times and np.any(times[0].values != np.repeat(times[0].values[starts], sizes)):
        if any(len(np.unique(run)) < len(run) for run in np.split(times[0].values, starts[1:])):
            raise InputError("it has frames both in cells and along an axis. Save one run to a file.")
        columns = [column for column in columns if role_of(column.name) != "track"]
        columns.append(Column("track", None, np.repeat(np.arange(len(sizes), dtype=float), sizes)))
    elif not times or not np.ptp(times[0].values):
        columns = [column for column in columns if column not in times]
        columns.append(Column("frame", None, np.repeat([float(index) for index, _ in filled], sizes)))
    return replace(first, columns=columns)


def unpacked(variable: Variable) -> Floats:
    """The values by the CF conventions: NaN where they are fillers or out of range, and then scaled."""
    raw, attributes = variable.values, variable.attributes
    values, missing = raw.astype(float), np.zeros(raw.shape, dtype=bool)
    for name in ("_FillValue", "missing_value", "fill_value"):
        missing |= np.isin(raw, _numbers(attributes, name).astype(raw.dtype if raw.dtype.kind == "f" else float))
    if str(attributes.get("_Unsigned")).lower() == "true" and raw.dtype.kind == "i":
        values %= 2 ** (8 * raw.itemsize)
    scaled = values * [*_numbers(attributes, "scale_factor"), 1.0][0] + [*_numbers(attributes, "add_offset"), 0.0][0]
    for name, lows, highs in (("valid_range", [0], [1]), ("valid_min", [0], []), ("valid_max", [], [0])):
        if len(limits := _numbers(attributes, name)) >= len(lows + highs):
            # Limits are in the packed values, unless they are floats for packed integers.
            packed = raw.dtype.kind == "f" or np.asarray(attributes[name]).dtype.kind != "f"
            tested = (values if packed else scaled)[..., None]
            missing |= (tested < limits[lows]).any(axis=-1) | (tested > limits[highs]).any(axis=-1)
    return np.where(missing, np.nan, scaled)


def _numbers(attributes: Mapping[str, Any], name: str) -> Floats:
    given = np.ravel(attributes.get(name, []))
    return given.astype(float) if given.dtype.kind in "fiub" else np.empty(0)


def _one_scope(kind: str, scope: Scope, options: ReadOptions) -> Table | None:
    mapped = {role: str(name).removeprefix("-").replace(".", "/") for role, name in (options.columns or {}).items()}
    held = {name: item for name, item in scope.own.items() if isinstance(item, Variable) and item.values.size}
    aside = {name: item for name, item in scope.aside.items() if not any(item is other for other in held.values())}
    asked = {name.partition(":")[0] for name in mapped.values()}
    aside |= {name: item for name, item in scope.aside.items() if name in asked}
    variables = _components(held | aside, {name.partition(":")[0] for name in mapped.values() if ":" in name})
    roles = {role_of(_label(name, item)[0]): name for name, item in variables.items() if "/" not in name}
    roles |= {role: name for role, name in mapped.items() if name in variables}
    if not variables or ("u" not in roles and any(role_of(name) == "u" for name in scope.own)):
        return None
    leader = variables[roles.get("u") or max(variables, key=lambda name: variables[name].values.size)]
    layout = ArrayLayout(leader, {role: variables[name] for role, name in roles.items() if role}, variables, options)
    require_size(8 * leader.values.size * sum(map(layout.fits, variables.values())))

    table = Table(kind, [])
    for name, variable in variables.items():
        label, unit = _label(name, variable)
        if not layout.fits(variable) or (variable.values.size == 1 < leader.values.size and name not in roles.values()):
            table.others.append(name)
            continue
        role = next((role for role, other in roles.items() if other == name), None)
        values, fault = layout.spread(unpacked(variable), variable, role)
        meanings = _meanings(variable.attributes)
        table.columns.append(Column(label, unit, values, fault, aside="/" in name, **meanings))
    table.columns += layout.implied(table.notes) if "u" in roles else []
    texts = [_statement(name, item) for name, item in scope.own.items() if isinstance(item, str)]
    return replace(table, columns=with_statements(table.columns, texts))


def _components(variables: dict[str, Variable], asked: set[str]) -> dict[str, Variable]:
    """With each vector split into name:0, name:1 and so on."""
    result = {}
    scalars = {role_of(split_label(name)[0]) for name in variables if "/" not in name}
    for name, variable in variables.items():
        label, unit = split_label(name.rpartition("/")[2])
        shape, dimensions = variable.values.shape, variable.dimensions
        # A lone U may be a vector, but not beside a V.
        is_vector = role_of(f"{label}:0") and not (role_of(label) and {"u", "v"} <= scalars)
        axes = [axis for axis in (len(shape) - 1, 0) if len(shape) > 1 and shape[axis] in (2, 3)]
        axes = axes or ([3] if len(shape) == 5 and shape[3] == 3 else [])  # MRI has x, y, z, component and time.
        if not axes or not (is_vector or name in asked):
            result[name] = variable
            continue
        rest = dimensions and tuple(np.delete(dimensions, axes[0]).tolist())
        attributes = {"units": unit, **variable.attributes}
        for index, part in enumerate(np.moveaxis(variable.values, axes[0], 0)):
            result[f"{name if unit is None else label}:{index}"] = Variable(part, rest, attributes)
    return result


def _label(name: str, variable: Variable) -> tuple[str, str | None]:
    label, unit = split_label(name)
    attributes = {key_of(key): value for key, value in variable.attributes.items()}
    stated = str(attributes.get("units") or attributes.get("unit") or "").partition(" since ")[0].strip("[] ")
    standard = str(attributes.get("standardname", ""))
    if role_of(label) is None and role_of(standard) and "/" not in name and ":" not in name:
        label = standard
    return label, stated if stated not in ("", "1", "-", "au") else unit


def _meanings(attributes: Mapping[str, Any]) -> dict[str, Any]:
    words = str(attributes.get("flag_meanings", "")).split()
    keys = {"codes": _numbers(attributes, "flag_values"), "bits": _numbers(attributes, "flag_masks")}
    return {name: dict(zip(map(int, numbers), words, strict=False)) for name, numbers in keys.items()}


def _statement(name: str, text: str) -> str:
    """A string as a line of a header: `unitx` or `u_units` labels a column, and others speak for themselves."""
    subject = re.sub(r"units?", "", key_of(name))
    return f"{subject} [{text.strip('[] ')}]" if "unit" in key_of(name) and role_of(subject) else f"{name}: {text}"
