"""The vectors of a measured file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rbfp.arrays import Floats, Indices, Mask

_PER_VECTOR = (
    "points",
    "velocity",
    "acceleration",
    "reynolds_stress",
    "uncertainty",
    "acceleration_uncertainty",
    "pressure",
    "swirl",
    "frame",
    "time",
    "phase",
    "samples",
    "temperature",
    "body_force",
)


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """The valid vectors of a file, in SI. What the file lacks is None.

    points, velocity, acceleration, uncertainties: (n, d). reynolds_stress: (n, d, d). pressure: (n,).
    The optional ones are NaN where the file has no value. frame: (n,), counted from 0, if there are several.
    dropped: the number of rows left out, by reason. notes: what was assumed. warnings: what is in doubt.
    swirl: (n,), the third component on a plane.
    dt: the seconds between frames, if the file says. unused: its other variables.
    time: (n,), where the times are uneven: in units of their mean step, which is dt, and from the first.
    phase: (n,), in cycles. samples: (n,), how many each mean vector rests on.
    temperature: (n,), in the file's own unit. body_force: (n, d), on unit mass.
    """

    points: Floats
    velocity: Floats
    acceleration: Floats | None
    reynolds_stress: Floats | None
    uncertainty: Floats | None
    pressure: Floats | None
    frame: Indices | None
    format: str
    units: str
    columns: dict[str, str]
    dropped: dict[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    dt: float | None = None
    swirl: Floats | None = None
    acceleration_uncertainty: Floats | None = None
    unused: tuple[str, ...] = ()
    time: Floats | None = None
    phase: Floats | None = None
    samples: Floats | None = None
    temperature: Floats | None = None
    body_force: Floats | None = None
    # The seconds in one count of the frames along its tracks.
    _interval: float | None = None
    # The step between its frames, if their times have no unit.
    _unitless_step: float | None = None
    # Whether its velocities and accelerations were smoothed out of positions.
    _smoothed: bool = False
    # The Reynolds stresses that it lacks, if it has others or further statistics of turbulence.
    _missing_stresses: tuple[str, ...] = ()
    # Whether its positions, and its velocities, were taken in SI for lack of a unit.
    _unitless: tuple[bool, bool] = (False, False)
    # Whether its velocities were taken in m/s for lack of a unit, although its positions are not in metres.
    _speed_in_doubt: bool = False
    _rejected: dict[str, Floats] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<rbfp measurement: {len(self.points)} vectors, {self.points.shape[1]}D, {self.format}>"


def select(measurement: Measurement, rows: Mask | Indices, reason: str | None = None) -> Measurement:
    """Some of the vectors. With a `reason`, `rows` is a mask, and the others count as dropped."""
    if reason and np.all(rows):
        return measurement
    arrays = {name: values[rows] for name in _PER_VECTOR if (values := getattr(measurement, name)) is not None}
    if not reason:
        return replace(measurement, **arrays)
    lost = len(measurement.points) - len(arrays["points"])
    lost += measurement.dropped.get(reason, 0)
    earlier = measurement._rejected.get(reason, measurement.points[:0])
    rejected = measurement._rejected | {reason: np.vstack([earlier, measurement.points[~rows]])}
    return replace(measurement, **arrays, dropped=measurement.dropped | {reason: lost}, _rejected=rejected)


def joined(parts: Sequence[Measurement]) -> Measurement:
    """All their vectors, with the first one's description."""
    arrays: dict[str, Any] = {name: [getattr(part, name) for part in parts] for name in _PER_VECTOR}
    arrays = {
        name: None if any(a is None for a in columns) else np.concatenate(columns) for name, columns in arrays.items()
    }
    reasons = sorted({reason for part in parts for reason in part.dropped})
    dropped = {reason: sum(part.dropped.get(reason, 0) for part in parts) for reason in reasons}
    return replace(parts[0], **arrays, dropped=dropped)
