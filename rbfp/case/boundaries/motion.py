"""A rigid wall that moves as a table of its pose says."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from rbfp.arrays import Floats
from rbfp.case.boundaries.placing import conventions_of, vector
from rbfp.case.boundaries.surfaces import Surface
from rbfp.case.boundaries.timeline import Timeline
from rbfp.case.model import Case
from rbfp.case.shapes import Shape
from rbfp.errors import Diagnosis, InputError
from rbfp.geometry.moving_wall import MovingWall
from rbfp.io.auxiliary.motions import EULER_ANGLES, QUATERNION, read_motion
from rbfp.io.auxiliary.tables import SideTable

# In radians, from one row or frame to the next.
_FASTEST_TURN = 0.8


def rigid(
    shape: Shape, surface: Surface, case: Case, timeline: Timeline, notes: list[str]
) -> tuple[MovingWall, Floats, Floats | None]:
    """The surface in the wanted frames, with its normals outward; its pivot there (frames, d), m; and any triangles in
    the first of them.
    """
    dimension = surface.points.shape[1]
    table = _table(shape, case, dimension, notes)
    stamps = timeline.stamps(table)

    def history(values: Floats | None) -> Floats:
        """At the wanted frames. What the table lacks is 0."""
        return timeline.history(stamps, np.zeros(len(stamps)) if values is None else values, notes)

    pivots = np.column_stack([history(table.values.get(axis)) for axis in "xyz"[:dimension]])
    rotations = _rotations(table, shape, dimension, history)
    if (rotations[1:] * rotations[:-1].inv()).magnitude().max() > _FASTEST_TURN:
        raise InputError("it turns too far between frames. Angles are in radians, unless their column is 'angle [deg]'")
    turned = rotations.inv().as_matrix()[:, :dimension, :dimension]
    pivot = 0.0 if shape.pivot is None else case.metres_per_unit * vector("pivot", shape.pivot, dimension)
    areas = np.linalg.norm(surface.elements, axis=1)
    real = areas > 0
    points = pivots[:, None] + (surface.points[real] - pivot) @ turned
    wall = MovingWall(points, -surface.elements[real] @ turned, None, areas[real])
    triangles = None if surface.triangles is None else pivots[0] + (surface.triangles - pivot) @ turned[0]
    return wall._with(_two_sided=surface.contains is None), pivots, triangles


def _table(shape: Shape, case: Case, dimension: int, notes: list[str]) -> SideTable:
    if isinstance(shape.motion, Path):
        table, unknown = read_motion(shape.motion, conventions_of(case, shape), dimension, shape.axis is not None)
        notes += [Diagnosis(unknown)] if unknown else table.notes()
        return table
    rows = shape.motion or []
    position = ["time", *"xyz"[:dimension]]
    forms = [position, [*position, "angle"], *[[*position, *EULER_ANGLES]] * (dimension == 3)]
    names = next((form for form in forms if {len(row) for row in rows} == {len(form)}), None)
    if names is None:
        raise InputError(f"each row of its motion must hold {', or '.join(', '.join(form) for form in forms[1:])}")
    columns = zip(names, np.transpose(rows), strict=True)
    values = {name: column * (case.metres_per_unit if name in "xyz" else 1) for name, column in columns}
    return SideTable(values, np.arange(len(rows)), [])


def _rotations(table: SideTable, shape: Shape, dimension: int, history: Callable[[Floats | None], Floats]) -> Rotation:
    """From a quaternion; from angles about the fixed x, y and z, in this order; or from one angle about an axis."""
    if shape.axis is not None and (dimension == 2 or "angle" not in table.values):
        raise InputError("axis goes with a motion in a volume that has one angle")
    if QUATERNION[0] in table.values:
        return Rotation.from_quat(np.column_stack(list(map(history, _on_one_side(table.stacked(QUATERNION)).T))))
    if table.values.keys() & set(EULER_ANGLES):
        return Rotation.from_euler("xyz", np.transpose([history(_unwrapped(table, name)) for name in EULER_ANGLES]))
    axis = vector("axis", shape.axis or [0, 0, 1], 3)
    if not axis.any():
        raise InputError("its axis has no direction")
    return Rotation.from_rotvec(np.outer(history(_unwrapped(table, "angle")), axis / np.linalg.norm(axis)))


def _unwrapped(table: SideTable, name: str) -> Floats | None:
    if name not in table.values:
        return None
    angles = table.values[name].copy()
    angles[np.isfinite(angles)] = np.unwrap(angles[np.isfinite(angles)])
    return angles


def _on_one_side(quaternions: Floats) -> Floats:
    """q and −q are one rotation, and trackers jump between them."""
    known = np.isfinite(quaternions.sum(axis=1))
    if np.abs(np.linalg.norm(quaternions[known], axis=1) - 1).max(initial=0) > 0.05:
        raise InputError("its quaternions do not have the length 1. Check the columns qx, qy, qz and qw")
    agreement = np.sum(quaternions[known][1:] * quaternions[known][:-1], axis=1)
    signs = np.ones(len(quaternions))
    signs[np.flatnonzero(known)[1:]] = np.cumprod(np.where(agreement < 0, -1, 1))
    return quaternions * signs[:, None]
