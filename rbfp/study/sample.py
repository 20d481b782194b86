"""What a method of a study is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.geometry.moving_wall import MovingWall, WallSnapshot
from rbfp.measurement.frame import Frame
from rbfp.study.archive import Record
from rbfp.study.stages.measurements import frame_of


class SampleFrame(tuple[Floats, ...]):
    """It unpacks as (points, velocity), and for tracks as (points, velocity, acceleration), each (n, d).

    time: s, from the frame that is judged. boundaries: where they are at that time.
    """

    points: Floats
    velocity: Floats
    acceleration: Floats | None
    acceleration_uncertainty: Floats | None
    boundaries: list[Boundary]
    time: float

    @classmethod
    def of(cls, frame: Frame, time: float) -> "SampleFrame":
        shown = cls(part for part in (frame.points, frame.velocity, frame.acceleration) if part is not None)
        for name in ("points", "velocity", "acceleration", "acceleration_uncertainty"):
            setattr(shown, name, getattr(frame, name))
        shown.boundaries, shown.time = list(frame.boundaries), time
        return shown


@dataclass(frozen=True, eq=False)
class Sample:
    """The measurements of one point, in SI units, and nothing of the truth. What its model lacks is None.

    points, velocity, acceleration, body_force: (n, d), and reynolds_stress: (n, d, d), of the frame that is judged.
    That is `frames[middle]`, and the frames are `dt` apart. A `window` is the number of them that should give ∂u/∂t.
    """

    points: Floats
    velocity: Floats
    density: float
    viscosity: float
    boundaries: list[Boundary]
    acceleration: Floats | None
    reynolds_stress: Floats | None
    body_force: Floats | None
    convection_velocity: Floats | None
    frames: list[SampleFrame] | None
    middle: int | None
    dt: float | None
    window: int | None
    _record: Record = field(repr=False)
    # For a method that finds all the judged frames of a recording at once: its results, by the index of the frame.
    _found: dict[int, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, record: Record) -> "Sample":
        """From a record of the sample stage."""
        measured = {key: value for key, value in record.items() if not key.startswith(("truth.", "true_"))}
        judged = frame_of(measured)
        steps = measured.get("steps", [])
        dt = measured.get("frame_interval") or measured.get("track_interval")
        frames = [SampleFrame.of(frame_of(measured, step), step * (dt or 0.0)) for step in steps]
        middle = steps.index(0) if steps else None
        return cls(
            points=judged.points,
            velocity=judged.velocity,
            density=measured["measured.density"],
            viscosity=measured["measured.viscosity"],
            boundaries=list(judged.boundaries) if middle is None else _with_motions(frames, middle),
            acceleration=judged.acceleration,
            reynolds_stress=judged.reynolds_stress,
            body_force=judged.body_force,
            convection_velocity=measured.get("measured.convection_velocity"),
            frames=frames or None,
            middle=middle,
            dt=dt,
            window=measured.get("window"),
            _record=measured,
        )


def _with_motions(frames: Sequence[SampleFrame], middle: int) -> list[Boundary]:
    """The middle frame's boundaries. A wall that moves knows its motion."""
    boundaries = list(frames[middle].boundaries)
    for index, history in enumerate(zip(*(frame.boundaries for frame in frames), strict=True)):
        walls = [wall for wall in history if isinstance(wall, Wall)]
        if any(not np.array_equal(wall.points, walls[0].points) for wall in walls):
            boundaries[index] = WallSnapshot(MovingWall._through(walls), middle)
    return boundaries
