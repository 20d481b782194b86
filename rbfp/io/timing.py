"""Frames and their times, from a column of times or counts, or from the names of files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column, Table
from rbfp.io.units import parse_unit

_JITTER = 0.05
# With fewer rows to each value, a column holds the rows' own time stamps.
_FEWEST_ROWS = 10
_MOST_FRAMES = 10**7
_REAL = re.compile(r"\d{1,15}\.\d{1,15}(?:[eE][-+]?\d{1,3})?(?!\.\d)|\d{1,15}(?:[eE][-+]\d{1,3})?")
_TURNS = {"deg": 360.0, "degree": 360.0, "degrees": 360.0, "°": 360.0, "rad": 2 * np.pi, "%": 100.0}


@dataclass(frozen=True, eq=False)
class Timing:
    """frames: (rows,), counted from 0 in even steps, so that a missing frame leaves a gap. dt: that step, s.

    stride: the step in the file's own counts. Where there is no even step, the frames are numbered in order, dt and
    stride are those of the mean step, and `stamps` (rows,) are the times in such steps.
    """

    frames: Indices | None = None
    dt: float | None = None
    stride: float = 1.0
    stamps: Floats | None = None
    # The step of times that have no unit, and are no counts.
    unitless_step: float | None = None


def timing(table: Table, column: Column | None) -> Timing:
    """Notes, and rows that have no time, go to the table."""
    if column is None or not (known := np.abs(column.values) < 1e100).any():
        return Timing()
    if not known.all():
        table.dropped["without a time"] = ~known
        column = replace(column, values=np.where(known, column.values, column.values[known][0]))
    times, positions = np.unique(column.values, return_inverse=True)
    if len(times) == 1:
        return Timing()
    seconds, whole = seconds_in(column.unit), not np.any(times % 1)
    exact = whole and key_of(column.name).startswith(("frame", "timestep", "snapshot"))
    numbers = even_numbers(times, rounded=not exact)
    step = float(np.ptp(times)) / (len(times) - 1 if numbers is None else int(numbers[-1]))
    about = Timing(None, seconds and seconds * step, step if whole and not seconds else 1.0)
    about = about if whole or seconds else replace(about, unitless_step=step)
    if numbers is not None:
        if about.stride != 1:
            table.notes.append(f"Column {column.name[:20]!r} goes in steps of {step:g}. Each step is one frame here.")
        return replace(about, frames=numbers[positions])
    about = replace(about, stamps=(column.values - times[0]) / step)
    if table.rows < _FEWEST_ROWS * len(times):
        table.notes.append(f"Column {column.name[:20]!r} holds a time for each vector, which --model frames would use.")
        return replace(about, dt=about.dt or step)
    table.notes.append(f"Its frames are not evenly spaced in {column.name[:20]!r}, and keep their own times.")
    return replace(about, frames=positions)


def even_numbers(times: Floats, rounded: bool) -> Indices | None:
    """The counts (k,) of an even step from the first of ascending times (k,). Those may have been `rounded`."""
    gaps = np.diff(times)
    if np.ptp(times) > _MOST_FRAMES * gaps.min():
        return None
    last_digit = next((10.0**-n for n in range(10) if np.abs(times - times.round(n)).max() < 1e-3 * 10.0**-n), 0.0)
    usual = gaps[gaps < 1.6 * gaps.min()].mean()
    for step, slack in (
        (gaps.min(), 0.0),
        (usual, last_digit * (rounded and last_digit < usual / 2)),
        *((gaps.min() / parts, 0.0) for parts in (2, 3)),
    ):
        numbers = np.concatenate([[0], np.cumsum(np.round(gaps / step))])
        off_the_line = np.ptp(times - np.ptp(times) * numbers / numbers[-1])
        if np.abs(gaps / step - np.diff(numbers)).max() <= _JITTER or off_the_line <= 1.5 * slack:
            return numbers.astype(np.intp)
    return None


def clock_step(table: Table) -> float | None:
    """The seconds between frames, from any column of times that has a unit."""
    clocks = [
        column for column in table.columns if role_of(column.name) == "frame" and column.unit and not column.fault
    ]
    timings = (timing(replace(table, notes=[], dropped={}), clock) for clock in clocks)
    return next((found.dt for found in timings if found.dt and found.frames is not None), None)


def phases(table: Table, column: Column | None) -> Floats | None:
    """In cycles. Without a unit, the phases are taken to fill most of one."""
    if column is None or not np.isfinite(column.values).all():
        return None
    unit, largest = (column.unit or "").lower(), np.abs(column.values).max()
    if not unit and largest > 1.001:
        unit = "rad" if largest < 6.3 and np.any(column.values % 1) else "deg" if 170 < largest <= 360 else "?"
    if unit and unit not in _TURNS:
        table.notes.append(f"Column {column.name[:20]!r} is not used: give its unit, as in 'phase [deg]'.")
        return None
    return column.values / _TURNS.get(unit, 1.0)


def numbers_in(names: Sequence[str]) -> Floats | None:
    """The one number (k,) in which these names differ, if there is such a number."""
    bare = min(names, key=len, default="")
    suffixes = [re.fullmatch(re.escape(bare) + r"[ _(-]+(\d{1,15})\)?", name) for name in names if name != bare]
    if suffixes and len(suffixes) == len(names) - 1 and all(suffixes):
        # A program that will not overwrite "run" goes on with "run (1)".
        counts = [float(suffix[1]) for suffix in suffixes if suffix]
        return np.insert(counts, list(names).index(bare), min(counts) - 1)
    whole = _differing([re.findall(r"\d{1,15}", name) for name in names])
    real = _differing([_REAL.findall(name) for name in names])
    # In run1.9 and run1.10 the point only parts two counts. Fractions of mixed lengths do not end in 0.
    fractions = [number.partition(".")[2] for name in names for number in _REAL.findall(name)]
    counted = len({len(fraction) for fraction in fractions if fraction}) > 1 and any(
        re.fullmatch(r"\d+0", fraction) for fraction in fractions
    )
    return whole if real is None or (counted and whole is not None) else real


def _differing(words: list[list[str]]) -> Floats | None:
    numbers = [list(map(float, in_name)) for in_name in words]
    if len({len(in_name) for in_name in numbers}) != 1:
        return None
    varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    if len(varying) != 1 or len(set(varying[0])) < len(words) or not np.isfinite(varying[0]).all():
        return None
    return np.array(varying[0])


def file_timing(names: Sequence[str]) -> Timing:
    """Of files in their order. Numbers that jump about, as serial ones do, only give that order."""
    numbers, plain = numbers_in(names), Timing(np.arange(len(names)))
    if numbers is None or (gaps := np.diff(numbers)).min() <= 0:
        return plain
    whole = not np.any(numbers % 1)
    counts = even_numbers(numbers, rounded=not whole)
    if counts is None or not (np.median(np.diff(counts)) == 1 or counts.tolist() in ([0, 1, 3], [0, 2, 3])):
        return plain
    return Timing(counts, stride=float(gaps.min()) if whole else 1.0)


def seconds_in(text: str | None) -> float | None:
    """The seconds in a unit, if it is one of time."""
    try:
        unit = parse_unit(text) if text else None
    except InputError:
        return None
    return (
        unit.factor if unit and (unit.length, unit.time, unit.mass, unit.pixel, unit.frame) == (0, 1, 0, 0, 0) else None
    )
