"""A rigid wall that moves as a table of its pose says."""

from pathlib import Path

import numpy as np

from rbfp._case.geometry.placing import conventions_of, turns, vector
from rbfp._case.geometry.surfaces import Surface
from rbfp._case.geometry.timeline import Timeline
from rbfp._case.model import Case
from rbfp._case.shapes import Shape
from rbfp._errors import Doubt, InputError
from rbfp._io.geometry.motions import read_motion
from rbfp._io.geometry.tables import SideTable
from rbfp._problem.moving_wall import MovingWall
from rbfp._types import Floats

# In radians, from one row or frame to the next.
_FASTEST_TURN = 0.8


def rigid(
    shape: Shape, surface: Surface, case: Case, timeline: Timeline, notes: list[str]
) -> tuple[MovingWall, Floats]:
    """The surface in the wanted frames, with its normals outward, and its pivot there (frames, d), m."""
    dimension = surface.points.shape[1]
    *position, angles = _poses(_table(shape, case, dimension, notes), dimension, timeline, notes)
    pivots = np.column_stack(position)
    pivot = 0.0 if shape.pivot is None else case.metres_per_unit * vector("pivot", shape.pivot, dimension)
    turned = turns(angles, dimension)
    areas = np.linalg.norm(surface.elements, axis=1)
    real = areas > 0
    points = pivots[:, None] + (surface.points[real] - pivot) @ turned
    wall = MovingWall(points, -surface.elements[real] @ turned, None, areas[real])
    return wall._with(_two_sided=surface.contains is None), pivots


def _table(shape: Shape, case: Case, dimension: int, notes: list[str]) -> SideTable:
    if isinstance(shape.motion, Path):
        table, unknown = read_motion(shape.motion, conventions_of(case, shape), dimension)
        notes += [Doubt(unknown)] if unknown else table.notes()
        return table
    names = ["time", *"xyz"[:dimension], "angle"]
    if {len(row) for row in shape.motion or []} not in ({dimension + 1}, {dimension + 2}):
        raise InputError(f"each row of its motion must hold {', '.join(names)}")
    columns = zip(names, np.transpose(shape.motion or []), strict=False)
    values = {name: column * (case.metres_per_unit if name in "xyz" else 1) for name, column in columns}
    return SideTable(values, np.arange(len(values["time"])), [])


def _poses(table: SideTable, dimension: int, timeline: Timeline, notes: list[str]) -> list[Floats]:
    """Each coordinate and the angle, (frames,). What the table lacks is 0."""
    stamps = timeline.stamps(table)
    *position, angles = (table.values.get(name, np.zeros(len(stamps))) for name in (*"xyz"[:dimension], "angle"))
    angles = angles.copy()
    angles[np.isfinite(angles)] = np.unwrap(angles[np.isfinite(angles)])
    poses = [timeline.history(stamps, column, notes) for column in (*position, angles)]
    if np.abs(np.diff(poses[-1])).max() > _FASTEST_TURN:
        raise InputError("it turns too far between frames. Angles are in radians, unless their column is 'angle [deg]'")
    return poses
