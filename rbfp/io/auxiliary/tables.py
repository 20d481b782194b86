"""Side tables, parsed as the vectors' tables are, with a meaning and a unit for each column."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.io.auxiliary import names
from rbfp.io.readers.delimited import Delimited, Subject, parse_delimited
from rbfp.io.readers.detect import open_text
from rbfp.io.readers.labels import key_of, split_label
from rbfp.io.readers.table import Column
from rbfp.io.readers.text import clip
from rbfp.io.reading import naming

_SUBJECT = Subject(names.is_known, 2, "Give a row for each point or time, with the columns' names above.")


@dataclass(frozen=True)
class Conventions:
    """How a case means its tables. A length without a unit is in so many `metres`.

    columns: the user's own choice of a column, by its name or number, for some roles. A leading minus reverses it.
    """

    metres: float = 1.0
    pixel_size: float | None = None
    y_down: bool = False
    decimal: str | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SideTable:
    """Columns (rows,) by their role, in metres, seconds, radians and pascals, and NaN where a cell is empty.

    positions: (rows,), their numbers among the data rows, from 0. unused: the columns that have no role.
    """

    values: dict[str, Floats]
    positions: Indices
    unused: list[Column]

    def stacked(self, roles: Sequence[str]) -> Floats:
        """(rows, roles)."""
        if missing := [role for role in roles if role not in self.values]:
            others = ", ".join(clip(column.name) for column in self.unused[:12]) or "no other columns"
            raise InputError(
                f"it has no column for {missing[0]}, but {others}. Name it in the header, or choose it with "
                f"columns: {{{missing[0]}: NAME}}."
            )
        return np.column_stack([self.values[role] for role in roles])

    def complete(self, roles: Sequence[str]) -> Floats:
        """The same, where no cell may be empty."""
        rows = self.stacked(roles)
        for row, column in np.argwhere(~np.isfinite(rows))[:1]:
            raise InputError(f"column {roles[column]} has no number in data row {self.positions[row] + 1}. Fill it in.")
        return rows

    def notes(self) -> list[str]:
        listed = ", ".join(clip(column.name) for column in self.unused[:12])
        return [f"These columns of its table are not used: {listed}."] * bool(listed)


def read_table(path: Path, wanted: Collection[str], plain: Sequence[str], conventions: Conventions) -> SideTable:
    """Parse a table, and give its `wanted` columns their meaning and SI units."""
    with naming(str(path)):
        return interpreted(parse(path, conventions), wanted, plain, conventions)


def parse(path: Path, conventions: Conventions) -> Delimited:
    """The columns of a table, without a meaning so far."""
    return parse_text(open_text(path), conventions)


def parse_text(text: str, conventions: Conventions) -> Delimited:
    """The same from its text."""
    parsed = parse_delimited(text, conventions.decimal, _SUBJECT)
    return replace(parsed, columns=list(map(_relabelled, parsed.columns)))


def interpreted(
    parsed: Delimited, wanted: Collection[str], plain: Sequence[str], conventions: Conventions
) -> SideTable:
    """With the `wanted` roles that it has. Without a header, its columns are the first of the `plain` ones."""
    chosen = _chosen(parsed.columns, wanted, conventions.columns)
    if parsed.has_header:
        chosen = _by_name(parsed.columns, wanted, chosen)
    elif not chosen:
        if len(parsed.columns) > len(plain):
            raise InputError(f"its {len(parsed.columns)} columns have no names. Add a header, as in {','.join(plain)}.")
        chosen = dict(zip(plain, parsed.columns, strict=False))
    values = {role: in_si(column, role, conventions) for role, column in chosen.items()}
    values |= {role: -values[role] for role, choice in conventions.columns.items() if str(choice).startswith("-")}
    unused = [column for column in parsed.columns if column not in chosen.values() and not _only_counts(column)]
    return SideTable(values, parsed.positions, unused)


def in_si(column: Column, role: str, conventions: Conventions) -> Floats:
    """Rows and columns of an image are in pixels, if their size is known, and point down as the vectors' y does."""
    if role == "body" and column.words is not None:
        return column.words
    kind = names.kind_of_role(role)
    of_an_image = key_of(column.name) in ("row", "col", "column")
    unit = column.unit or ("px" if of_an_image and conventions.pixel_size else None)
    values = np.where(np.isinf(column.numbers()), np.nan, column.values)
    if kind is None or unit is None:
        factor = conventions.metres if kind == "length" else 1.0
    elif names.kind_of(unit) == kind:
        factor = names.to_si(unit, conventions.pixel_size)
    else:
        raise InputError(f"column {clip(column.name)} is in {clip(unit)}, which is no unit of {kind}. Correct it.")
    return values * (-factor if of_an_image and role == "y" and conventions.y_down else factor)


def _relabelled(column: Column) -> Column:
    name, unit = names.without_unit(column.name, column.unit)
    if unit is None:  # A row of units with an empty cell leaves its brackets.
        name = split_label(name.removesuffix("[]"))[0]
    counts_frames = names.side_role(name) == "time" and (unit or "").lower() in ("frame", "frames")
    return replace(column, name="frame" if counts_frames else name, unit=unit)


def _chosen(columns: list[Column], wanted: Collection[str], choices: Mapping[str, str | int]) -> dict[str, Column]:
    chosen = {}
    for role, choice in choices.items():
        if role not in wanted:
            raise InputError(f"columns names {clip(role)}, but this table has only {', '.join(wanted)}.")
        name = str(choice).removeprefix("-")
        label = names.without_unit(*split_label(name))[0].lower()
        found = [c for number, c in enumerate(columns, 1) if label == c.name.lower() or name == str(number)]
        if len(found) != 1:
            listed = ", ".join(clip(column.name) for column in columns[:12])
            raise InputError(
                f"{len(found)} of its columns are named {clip(name)}. Choose one of {listed}, or a number."
            )
        chosen[role] = found[0]
    return chosen


def _by_name(columns: list[Column], wanted: Collection[str], chosen: dict[str, Column]) -> dict[str, Column]:
    """The `chosen` columns, and those whose names give the other roles."""
    found = dict(chosen)
    for column in columns:
        role = names.side_role(column.name)
        if role is None or role not in wanted or role in chosen or column in chosen.values():
            continue
        if role in found and role != "body":
            raise InputError(
                f"its columns {clip(found[role].name)} and {clip(column.name)} could both be {role}. Which is it? "
                f"Choose with columns: {{{role}: NAME}}, or with its number."
            )
        found.setdefault(role, column)
    return found


def _only_counts(column: Column) -> bool:
    return names.side_role(column.name) in ("index", "frame") or not (column.fault or np.isfinite(column.values).any())
