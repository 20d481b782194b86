"""The taps of a case: listed in it or in a table, and with one pressure or one for each frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.boundaries.placing import conventions_of, vector
from rbfp.case.boundaries.timeline import Timeline
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.shapes import Tap
from rbfp.errors import InputError
from rbfp.io.auxiliary.tables import read_table
from rbfp.io.reading import naming


@dataclass(frozen=True, eq=False)
class TapReading:
    """A tap's point (d,), m, and its pressures, Pa: one, or one for each of the wanted frames."""

    point: Floats
    pressures: Floats

    def at(self, frame: int) -> float:
        return float(self.pressures[frame % len(self.pressures)])


def listed(tap: Tap, case: Case, frames: Frames | None, dimension: int, notes: list[str]) -> TapReading:
    """The reading of a tap that the case file lists."""
    point = case.metres_per_unit * vector("its point", tap.point, dimension)
    if isinstance(tap.pressure, float):
        return TapReading(point, np.array([tap.pressure]))
    timeline = Timeline.of(frames)
    if isinstance(tap.pressure, list):
        if len(tap.pressure) != len(timeline.recorded):
            raise InputError(f"it has {len(tap.pressure)} pressures, but there are {len(timeline.recorded)} frames")
        return TapReading(point, timeline.history(timeline.recorded, np.array(tap.pressure), notes))
    table = read_table(tap.pressure, ("time", "frame", "pressure"), ("time", "pressure"), conventions_of(case, tap))
    notes += table.notes()
    with naming(str(tap.pressure)):
        return TapReading(point, timeline.history(timeline.stamps(table), table.stacked(["pressure"])[:, 0], notes))


def tabled(path: Path, case: Case, frames: Frames | None, dimension: int, notes: list[str]) -> list[TapReading]:
    """A row for each tap, or for each tap and time."""
    axes = "xyz"[:dimension]
    table = read_table(path, (*axes, "pressure", "time", "frame"), (*axes, "pressure"), conventions_of(case))
    notes += table.notes()
    with naming(str(path)):
        points = table.complete(axes)
        pressures = table.stacked(["pressure"])[:, 0]
        first, owner = np.unique(points, axis=0, return_index=True, return_inverse=True)[1:]
        if len(first) == len(points):
            return list(map(TapReading, points, table.complete(["pressure"])))
        stamps = (timeline := Timeline.of(frames)).stamps(table)
        by_tap = (owner.ravel() == owner.ravel()[row] for row in np.sort(first))
        return [TapReading(points[rows][0], timeline.history(stamps[rows], pressures[rows], notes)) for rows in by_tap]
