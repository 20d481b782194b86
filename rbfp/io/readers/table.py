"""What a reader is asked for, and what it found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError


@dataclass(frozen=True, eq=False)
class Column:
    """values: (rows,). `fault` says why they are not all numbers, and matters only if the column is used.

    words: (rows,), the cells in lower case, if there is a fault. good: (rows,), if the format says what it marks.
    codes, bits: the file's own words for its values and its bits. An `aside` column is used only if it is asked for.
    """

    name: str
    unit: str | None
    values: Floats
    fault: str | None = None
    words: np.ndarray | None = None
    good: Mask | None = None
    codes: Mapping[int, str] = field(default_factory=dict)
    bits: Mapping[int, str] = field(default_factory=dict)
    aside: bool = False

    def numbers(self) -> Floats:
        if self.fault:
            raise InputError(self.fault)
        return self.values

    def marking(self, good: Mask) -> "Column":
        return replace(self, good=good)


@dataclass(eq=False)
class Table:
    """Columns of equal length, and what the format itself says about them.

    zero_is_invalid: it writes zeros for missing vectors. per_frame: velocities are displacements per frame.
    frame_interval: s, if the file states it. others: the names of variables that could not be made columns.
    dropped: rows to leave out, by reason. shown: the rows of its one frame, if the others only continue its tracks.
    """

    format: str
    columns: list[Column]
    zero_is_invalid: bool = False
    per_frame: bool = False
    frame_interval: float | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    dropped: dict[str, Mask] = field(default_factory=dict)
    shown: Mask | None = None

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    def require_rows(self, declared: int) -> None:
        if self.rows < declared:
            raise InputError(
                f"it is truncated: its header announces {declared} rows, but {self.rows} follow. Export it again."
            )


def named(names: str, values: Floats, units: str = "") -> list[Column]:
    """Columns from values (rows, columns), and their names and leading units separated by spaces."""
    stated = [*units.split(), *[None] * len(names.split())]
    return [Column(*label) for label in zip(names.split(), stated, np.transpose(values), strict=False)]


def numbers_of(columns: list[Column]) -> Floats:
    """(rows, columns)."""
    return np.column_stack([column.numbers() for column in columns])
