"""What a reader found in a file."""

from dataclasses import dataclass, field

import numpy as np

from rbfp._errors import InputError
from rbfp._types import Floats, Mask

MOST_BYTES = 2 * 2**30


@dataclass(frozen=True, eq=False)
class Column:
    """values: (rows,). `fault` says why they are not all numbers, and matters only if the column is used."""

    name: str
    unit: str | None
    values: Floats
    fault: str | None = None


@dataclass(eq=False)
class Table:
    """Columns of equal length, and what the format itself says about them.

    valid: (rows,), the format's own verdict. zero_is_invalid: it writes zeros for missing vectors.
    per_frame: velocities are displacements per frame. frame_interval: s, if the file states it.
    """

    format: str
    columns: list[Column]
    valid: Mask | None = None
    zero_is_invalid: bool = False
    per_frame: bool = False
    frame_interval: float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    def require_rows(self, declared: int) -> None:
        if self.rows < declared:
            raise InputError(
                f"it is truncated: its header announces {declared} rows, but {self.rows} follow. Export it again."
            )


def require_size(size: float) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"it holds {size / 2**30:.1f} GiB, above the limit of {MOST_BYTES // 2**30} GiB. Split it into frames."
        )


def named(names: str, values: Floats, units: list[str | None] | None = None) -> list[Column]:
    """Columns from space-separated names and values (rows, columns)."""
    labels = zip(names.split(), units or [None] * len(names.split()), np.transpose(values), strict=False)
    return [Column(*label) for label in labels]
