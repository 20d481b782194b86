"""The frames of a recording, as the tables of a case refer to them."""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.frames import Frames
from rbfp.errors import InputError
from rbfp.geometry.histories import resampled
from rbfp.io.auxiliary.tables import SideTable

# In frames: by so much a table may end too soon, and so long a gap in it is still bridged without a warning.
_SLACK, _LONG_GAP = 0.5, 4.0


@dataclass(frozen=True, eq=False)
class Timeline:
    """Frames `dt` apart, s, and counted from the first. The recording has those that are `recorded` (k,).

    `wanted` (frames,) are the consecutive ones that are to be fitted.
    """

    dt: float
    recorded: Floats
    wanted: Floats

    @classmethod
    def of(cls, frames: Frames | None) -> "Timeline":
        if frames is None or not frames.dt:
            raise InputError("it changes in time, which needs a series of frames and --dt")
        if not frames.is_even:
            raise InputError("it changes in time, which needs evenly spaced frames. Export those, or leave some out")
        first = frames.recorded[0]
        wanted = np.arange(frames.indices[0], frames.indices[-1] + 1.0)
        return cls(frames.dt, np.subtract(frames.recorded, float(first)), wanted - first)

    def stamps(self, table: SideTable) -> Floats:
        """(rows,), in frames. A table that spans just the recording may count them, or its time, from anywhere."""
        stamps = table.stacked(["frame" if "time" not in table.values and "frame" in table.values else "time"])[:, 0]
        if not np.isfinite(stamps).any():
            raise InputError("its table has no times")
        stamps = (stamps / self.dt if "time" in table.values else stamps).round(6)
        first, last = np.nanmin(stamps), np.nanmax(stamps)
        return stamps - first if abs(last - first - self.recorded[-1]) < 0.1 else stamps

    def require_covered(self, stamps: Floats) -> None:
        first, last = self.wanted[[0, -1]]
        if len(stamps) < 2 or stamps.min() > first + _SLACK or stamps.max() < last - _SLACK:
            span = f"from {self.dt * stamps.min():.6g} to {self.dt * stamps.max():.6g} s" if len(stamps) else "nowhere"
            raise InputError(
                f"its table goes {span}, but the frames from {self.dt * first:.6g} to {self.dt * last:.6g} s. Count "
                "its time from the first frame, and check dt"
            )

    def history(self, stamps: Floats, values: Floats, notes: list[str]) -> Floats:
        """One column (rows,) at the wanted frames. Rows that lack a number are left out."""
        known = np.isfinite(stamps + values)
        if not known.all():
            notes.append(f"{np.sum(~known)} rows of its table lack a number, and were left out.")
        stamps, values = stamps[known], values[known]
        for row in np.flatnonzero(known)[1:][np.diff(stamps) < 0][:1]:
            raise InputError(f"the time in its table goes back in data row {row + 1}. Give the rows in their order")
        self.require_covered(stamps)
        # A logger may round its clock, so that several rows share a time.
        moments, which, counts = np.unique(stamps, return_inverse=True, return_counts=True)
        gaps = np.diff(moments)[(moments[1:] > self.wanted[0]) & (moments[:-1] < self.wanted[-1])]
        if len(gaps) and gaps.max() > _LONG_GAP * max(np.median(gaps), 1):
            notes.append(f"Its table has a gap of {gaps.max():.3g} frames, which a spline bridges.")
        return resampled(moments, np.bincount(which, values) / counts, self.wanted)
