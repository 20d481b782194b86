"""From a column of times or counts to frames."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._errors import InputError
from rbfp._io.readers.labels import role_of
from rbfp._io.readers.table import Column, Table
from rbfp._io.units import parse_unit
from rbfp._types import Indices

_JITTER = 0.05
# With fewer rows to each value, a column holds the rows' own time stamps.
_FEWEST_ROWS = 10


@dataclass(frozen=True, eq=False)
class Timing:
    """frames: (rows,), counted from 0 in even steps, so that a missing frame leaves a gap. dt: that step, s."""

    frames: Indices | None = None
    dt: float | None = None


def timing(table: Table, column: Column | None) -> Timing:
    """Notes and warnings go to the table."""
    if column is None or not np.isfinite(column.values).all():
        return Timing()
    times, places = np.unique(column.values, return_inverse=True)
    if len(times) == 1:
        return Timing()
    gaps = np.diff(times)
    for parts in (1, 2, 3):
        steps = parts * gaps / gaps.min()
        if steps.max() <= 1e6 and np.abs(steps - np.round(steps)).max() <= _JITTER:
            numbers = np.concatenate([[0], np.cumsum(np.round(steps))]).astype(np.intp)
            seconds = _seconds(column.unit)
            return Timing(numbers[places], seconds and seconds * float(np.ptp(times)) / int(numbers[-1]))
    if table.rows < _FEWEST_ROWS * len(times):
        table.notes.append(f"Column {column.name[:20]!r} is not evenly spaced, so it is not used to tell frames apart.")
        return Timing()
    table.warnings.append(
        f"Its frames are not evenly spaced in {column.name[:20]!r}. They are numbered in order, so a pressure from "
        "their differences would be wrong: choose one with --frame, or pass --model rans."
    )
    return Timing(places)


def clock_step(table: Table) -> float | None:
    """The seconds between frames, from any column of times that has a unit."""
    clocks = [
        column for column in table.columns if role_of(column.name) == "frame" and column.unit and not column.fault
    ]
    return next(filter(None, (timing(replace(table, notes=[], warnings=[]), clock).dt for clock in clocks)), None)


def _seconds(text: str | None) -> float | None:
    try:
        unit = parse_unit(text) if text else None
    except InputError:
        return None
    return (
        unit.factor if unit and (unit.length, unit.time, unit.mass, unit.pixel, unit.frame) == (0, 1, 0, 0, 0) else None
    )
