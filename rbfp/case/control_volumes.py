"""The control volumes of a case: those that it gives, or else one round each wall that the vectors surround."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.boundaries.bodies import Body
from rbfp.errors import Doubt
from rbfp.fields.control_volume import EnclosedForce, within
from rbfp.fields.field import Field
from rbfp.geometry.field_of_view import View
from rbfp.geometry.outlines import Outline

# Two forces disagree if they differ by so many standard deviations, and by this share of the larger.
_SIGMAS, _SHARE = 3.0, 0.1
# In reaches of a vector: the least room between a wall and the edge of the field.
_ROOM = 3.0


@dataclass(frozen=True, eq=False)
class Box:
    """corners: (2, d), m. walls: the numbers of those within, and `on_walls` the sum of their forces."""

    corners: Floats
    force: EnclosedForce
    walls: list[int]
    on_walls: EnclosedForce | None
    doubt: str | None

    @classmethod
    def of(cls, corners: Floats, field: Field, bodies: list[Body]) -> "Box":
        force, doubt = field._enclosed(*corners)
        numbers = [number for number, body in enumerate(bodies) if within(body.wall.points, corners).all()]
        walls = [bodies[number].seen_wall for number in numbers]
        if not walls or field._errors is None:
            return cls(corners, force, numbers, None, doubt)
        total = np.sum([field.force(wall).total for wall in walls], axis=0)
        spread = np.linalg.norm([field.force_uncertainty(wall) for wall in walls], axis=0)
        return cls(corners, force, numbers, EnclosedForce(total, spread), doubt)

    @property
    def is_surer_than_its_walls(self) -> bool:
        assert self.on_walls is not None
        return not self.doubt and np.linalg.norm(self.force.uncertainty) < np.linalg.norm(self.on_walls.uncertainty)

    @property
    def disagrees(self) -> bool:
        if self.on_walls is None or self.doubt:
            return False
        gap = np.linalg.norm(self.force.total - self.on_walls.total)
        spread = np.linalg.norm([self.force.uncertainty, self.on_walls.uncertainty])
        size = max(np.linalg.norm(self.force.total), np.linalg.norm(self.on_walls.total))
        return bool(gap > _SIGMAS * spread and gap > _SHARE * size)


def boxes_round_the_walls(field: Field, bodies: list[Body], view: View) -> list[Box | None]:
    """One for each wall, or None where the vectors leave no room for it."""
    corners = (_corners_round(body, bodies, view) for body in bodies)
    boxes = (None if ends is None else Box.of(ends, field, bodies) for ends in corners)
    return [box if box and not box.doubt else None for box in boxes]


def box_doubts(boxes: list[Box | None]) -> Iterator[Doubt]:
    for number, box in enumerate(boxes):
        if box and box.doubt:
            yield Doubt(f"Box {number}: {box.doubt}")
        if box and box.disagrees:
            yield Doubt(
                f"The forces from box {number} and from the wall within it disagree. The vectors may not resolve the "
                "wall's layer, the box may hold another body, or fluid may leave the plane."
            )


def _corners_round(body: Body, bodies: list[Body], view: View) -> Floats | None:
    """Half way to the edge of the field or to the next wall, but within half the body's length of it."""
    if body.share < 0.99 or not Outline.of([[body.whole]]).is_body:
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
