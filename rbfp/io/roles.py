"""Which column of a table holds which quantity."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rbfp.errors import InputError
from rbfp.io.readers.labels import is_negated, key_of, role_of, split_label
from rbfp.io.readers.stated import kind_of
from rbfp.io.readers.table import Column, Table
from rbfp.io.readers.text import clip
from rbfp.io.timing import seconds_in

_REQUIRED = ("x", "y", "u", "v")


def needs_velocity(table: Table, mapping: Mapping[str, str | int]) -> bool:
    """Whether the table holds tracks with positions only."""
    roles = {role_of(column.name) for column in table.columns if not column.aside} | mapping.keys()
    return {"frame", "track"} <= roles and not roles & {"u", "v"}


def assign_roles(
    table: Table, mapping: Mapping[str, str | int], required: Sequence[str] = _REQUIRED
) -> dict[str, Column]:
    """The user's mapping first, then known names."""
    roles = {role: _mapped(table, str(source)) for role, source in mapping.items()}
    taken, candidates = sources(table, mapping), defaultdict(list)
    for column in table.columns:
        if (role := role_of(column.name)) and role not in roles and column not in taken and not column.aside:
            candidates[role].append(column)
    if {key_of(c.name) for c in candidates["u"]} & {"ux", "vx", "u0", "velocity0"}:
        # Beside Vx and Vy, a bare V or U is the magnitude, and so is its uncertainty.
        for role in ("u", "v"):
            candidates[role] = [c for c in candidates[role] if key_of(c.name) != role] or candidates[role]
    if len(candidates["sigma_v"]) > 1:
        candidates["sigma_v"] = [c for c in candidates["sigma_v"] if key_of(c.name) != "uncertaintyv"]
    # A counter of frames is exact, where a time may be rounded.
    candidates["frame"].sort(key=lambda column: not key_of(column.name).startswith("frame"))
    candidates["track"].sort(key=lambda column: key_of(column.name) == "id")
    for role, columns in candidates.items():
        if len(columns) > 1 and role in _REQUIRED:  # A bracket that holds no unit makes it another quantity.
            columns = [column for column in columns if not column.unit or kind_of(column.unit)] or columns
        scaled = [column for column in columns if not re.search("px|pix", column.unit or "", re.I)] or columns
        if all(c.unit == scaled[0].unit and np.array_equal(c.values, scaled[0].values, True) for c in scaled[1:]):
            scaled = scaled[:1]  # Fluent writes the coordinates twice.
        if len(scaled) > 1 and role in (*_REQUIRED, "z", "w"):
            names = " and ".join(clip(column.name) for column in scaled[:3])
            example = f"{role}={handle_of(table, scaled[0])}"
            raise InputError(f"{names} could each be {role}. Choose one, as in --columns {example}.")
        if scaled:
            roles[role] = _with_its_sign(scaled[0])

    if missing := [role for role in required if role not in roles]:
        names = ", ".join(clip(name) for name in [*(c.name for c in table.columns), *table.others][:16])
        remedy = ",".join(f"{role}=NAME" for role in missing) + ", or frame=NAME,track=NAME for tracks" * (
            missing == ["u", "v"]
        )
        raise InputError(f"no column is known as {', '.join(missing)}; it has {names}. Pass --columns {remedy}.")
    for role in roles.keys() & {"frame", "phase", "samples", "temperature"} - {*mapping, *required}:
        if _holds_labels(roles[role]):
            del roles[role]
    for role, column in roles.items():
        if column.fault and role != "track":
            raise InputError(column.fault)
    return roles


def _holds_labels(column: Column) -> bool:
    """Dates or names, rather than numbers of which some are damaged."""
    return column.words is not None and not seconds_in(column.unit) and np.isfinite(column.values).mean() < 0.5


def sources(table: Table, mapping: Mapping[str, str | int]) -> list[Column]:
    """The columns that the user named."""
    return [find_column(table, str(source).removeprefix("-"), "--columns") for source in mapping.values()]


def handle_of(table: Table, column: Column) -> str:
    """How an option can name this column without quotes: by its name if that is plain and unique, else its number."""
    if column not in table.columns:  # A copy with its sign reversed.
        column = next(other for other in table.columns if other.name == column.name)
    unique = sum(other.name == column.name for other in table.columns) == 1
    return (
        column.name
        if unique and re.fullmatch(r"[A-Za-z][\w:/]{0,30}", column.name)
        else str(table.columns.index(column) + 1)
    )


def find_column(table: Table, name: str, option: str) -> Column:
    """A column by its name or its number from 1."""
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    label, unit = split_label(name)
    exact = [
        c
        for c in table.columns
        if c.name in (name, name.replace(".", "/")) or (c.name == label and unit in (None, c.unit))
    ]
    matches = exact or [c for c in table.columns if key_of(c.name) == key_of(label) != ""]
    if len(matches) != 1:
        names = ", ".join(clip(column.name) for column in table.columns[:12])
        raise InputError(
            f"{option} names {clip(name)}, which fits {len(matches)} of its columns ({names}). Use a number."
        )
    return matches[0]


def _mapped(table: Table, source: str) -> Column:
    """A leading minus sign reverses the column."""
    column = find_column(table, source.removeprefix("-"), "--columns")
    return replace(column, values=-column.values) if source.startswith("-") else _with_its_sign(column)


def _with_its_sign(column: Column) -> Column:
    return replace(column, values=-column.values) if is_negated(column.name) else column
