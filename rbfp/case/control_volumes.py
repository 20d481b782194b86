"""The control volumes of a case: its boxes, or else one round each wall that the vectors surround."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.boundaries.bodies import Body
from rbfp.errors import Diagnosis
from rbfp.fields.control_volume import EnclosedForce, within
from rbfp.fields.field import Field
from rbfp.geometry.field_of_view import FieldOfView
from rbfp.geometry.outlines import Outline

# Two forces disagree if they differ by so many standard deviations, and by this fraction of the larger.
_SIGMAS, _FRACTION = 3.0, 0.1
# In reaches of a vector: the least room between a wall and the edge of the field.
_ROOM = 3.0


@dataclass(frozen=True, eq=False)
class ControlVolumeBox:
    """corners: (2, d), m. walls: the numbers of those within, and `on_walls` the sum of their forces."""

    corners: Floats
    force: EnclosedForce
    walls: list[int]
    on_walls: EnclosedForce | None
    diagnosis: str | None

    @classmethod
    def of(cls, corners: Floats, field: Field, bodies: list[Body]) -> "ControlVolumeBox":
        force, diagnosis = field._enclosed(*corners)
        numbers = [number for number, body in enumerate(bodies) if within(body.wall.points, corners).all()]
        walls = [bodies[number].seen_wall for number in numbers]
        if not walls or field._errors is None:
            return cls(corners, force, numbers, None, diagnosis)
        total = np.sum([field.force(wall).total for wall in walls], axis=0)
        spread = np.linalg.norm([field.force_uncertainty(wall) for wall in walls], axis=0)
        return cls(corners, force, numbers, EnclosedForce(total, spread), diagnosis)

    @property
    def is_surer_than_its_walls(self) -> bool:
        assert self.on_walls is not None
        return not self.diagnosis and np.linalg.norm(self.force.uncertainty) < np.linalg.norm(self.on_walls.uncertainty)

    @property
    def disagrees(self) -> bool:
        if self.on_walls is None or self.diagnosis:
            return False
        gap = np.linalg.norm(self.force.total - self.on_walls.total)
        spread = np.linalg.norm([self.force.uncertainty, self.on_walls.uncertainty])
        size = max(np.linalg.norm(self.force.total), np.linalg.norm(self.on_walls.total))
        return bool(gap > _SIGMAS * spread and gap > _FRACTION * size)


def boxes_round_the_walls(field: Field, bodies: list[Body], view: FieldOfView) -> list[ControlVolumeBox | None]:
    """One for each wall, or None where the vectors leave no room for it."""
    corners = (_corners_round(body, bodies, view) for body in bodies)
    boxes = (None if ends is None else ControlVolumeBox.of(ends, field, bodies) for ends in corners)
    return [box if box and not box.diagnosis else None for box in boxes]


def box_diagnoses(boxes: list[ControlVolumeBox | None]) -> Iterator[Diagnosis]:
    """Warnings about control volumes whose forces are in doubt."""
    for number, box in enumerate(boxes):
        if box and box.diagnosis:
            yield Diagnosis(f"Box {number}: {box.diagnosis}")
        if box and box.disagrees:
            yield Diagnosis(
                f"The forces from box {number} and from the wall within it disagree. The vectors may not resolve the "
                "boundary layer, the box may hold another body, or fluid may leave the plane."
            )


def _corners_round(body: Body, bodies: list[Body], view: FieldOfView) -> Floats | None:
    """Half way to the edge of the field or to the next wall, but within half the body's length of it."""
    if body.fraction < 0.99 or not Outline.of([[body.whole]]).is_body:
        return None
    points, outward = body.wall.points, np.array([[-1], [1]])
    bounds = np.array([points.min(axis=0), points.max(axis=0)])
    room = outward * (np.array([view.tree.mins, view.tree.maxes]) - bounds)
    for other in bodies:
        if other is not body:
            gaps = np.maximum(bounds[0] - other.wall.points, other.wall.points - bounds[1])
            room = np.minimum(room, gaps.max(axis=1).min())
    if room.min() < _ROOM * view.reach:
        return None
    return bounds + outward * np.minimum(room, np.ptp(points, axis=0).max()) / 2
