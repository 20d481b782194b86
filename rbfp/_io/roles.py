"""Which column of a table holds which quantity."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from rbfp._errors import InputError
from rbfp._io.readers.labels import key_of, role_of, split_label
from rbfp._io.readers.table import Column, Table
from rbfp._io.readers.text import clip

_REQUIRED = ("x", "y", "u", "v")


def assign_roles(table: Table, mapping: Mapping[str, str | int]) -> dict[str, Column]:
    """The user's mapping first, then known names."""
    roles = {role: _mapped(table, str(source)) for role, source in mapping.items()}
    candidates = defaultdict(list)
    for column in table.columns:
        if (role := role_of(column.name)) and role not in roles and all(column.name != c.name for c in roles.values()):
            candidates[role].append(column)
    if "ux" in {key_of(c.name) for c in candidates["u"]} or "vx" in {key_of(c.name) for c in candidates["u"]}:
        # Beside Vx and Vy, a bare V or U is the magnitude.
        for role in ("u", "v"):
            candidates[role] = [c for c in candidates[role] if key_of(c.name) != role] or candidates[role]
    for role, columns in candidates.items():
        scaled = [column for column in columns if not re.search("px|pix", column.unit or "", re.I)] or columns
        if len(scaled) > 1 and role in (*_REQUIRED, "z", "w"):
            names = " and ".join(clip(column.name) for column in scaled[:3])
            raise InputError(f"{names} could each be {role}. Choose one with --columns {role}=NUMBER.")
        if scaled:
            roles[role] = scaled[0]

    if missing := [role for role in _REQUIRED if role not in roles]:
        names = ", ".join(clip(column.name) for column in table.columns[:12])
        remedy = ",".join(f"{role}=NAME" for role in missing)
        raise InputError(f"no column is known as {', '.join(missing)}; it has {names}. Pass --columns {remedy}.")
    if "frame" in roles and roles["frame"].fault and "frame" not in mapping:
        del roles["frame"]  # A date or a label, rather than a counter.
    for column in roles.values():
        if column.fault:
            raise InputError(column.fault)
    return roles


def find_column(table: Table, name: str, option: str) -> Column:
    """A column by its name or its number from 1."""
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return table.columns[int(name) - 1]
    label, unit = split_label(name)
    exact = [c for c in table.columns if c.name == name or (c.name == label and unit in (None, c.unit))]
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
    return replace(column, values=-column.values) if source.startswith("-") else column
