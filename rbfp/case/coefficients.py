"""The numbers that people publish: loads over those of a free stream, and positions on a wall by angle and chord."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.boundaries.placing import vector
from rbfp.case.model import Case
from rbfp.errors import InputError


@dataclass(frozen=True, eq=False)
class Scales:
    """force: N, or N/m in planar flow. length: m. directions: unit vectors (d,) of the drag, the lift and the side."""

    force: float
    length: float | None
    directions: dict[str, Floats]

    @classmethod
    def of(cls, case: Case, stream: Floats) -> "Scales | None":
        """Unless the case gives a direction, drag is along the axis that is nearest to the mean `stream` (d,)."""
        reference = case.reference
        if not (reference and reference.free_stream_speed and (reference.length or reference.area)):
            return None
        is_planar = len(stream) == 2 and case.symmetry_axis is None
        if is_planar == bool(reference.area):
            needed = "its length, and no area" if is_planar else "its area, and a length too for the moment"
            raise InputError(f"reference does not suit a {'planar flow' if is_planar else 'volume'}. Give {needed}.")
        if not (case.bodies or case.boxes) or not case.density:
            raise InputError("reference has a length or an area, but there is no load. Declare a wall or a box.")
        length = reference.length and reference.length * case.metres_per_unit
        area = reference.area and reference.area * case.metres_per_unit**2
        drag = np.where(np.abs(stream) == np.abs(stream).max(), np.copysign(1, stream), 0.0)
        if reference.direction is not None:
            drag = vector("reference.direction", reference.direction, len(stream))
        dynamic_pressure = 0.5 * case.density * reference.free_stream_speed**2
        return cls(dynamic_pressure * (area or length or 1.0), length, _wind_axes(drag / np.linalg.norm(drag)))

    def coefficients(self, loads: Mapping[str, Any]) -> dict[str, Any]:
        """Variables of a dataset, from its variables of the loads."""
        result = {}
        for source, prefix in (("force", ""), ("enclosed_force", "box_")):
            for name, direction in self.directions.items() if source in loads else ():
                dimensions, forces = loads[source][:2]
                key = f"{prefix}{name}_coefficient"
                result[key] = self._variable(dimensions[:1], forces @ direction, key)
                if spread := loads.get(f"{source}_uncertainty"):
                    along = np.sqrt(spread[1] ** 2 @ direction**2)
                    result[f"{key}_uncertainty"] = self._variable(dimensions[:1], along, f"{key}_uncertainty")
        for source in ("moment", "moment_uncertainty"):
            if self.length and source in loads:
                key = source.replace("moment", "moment_coefficient")
                result[key] = self._variable(loads[source][0], loads[source][1] / self.length, key)
        return result

    def angles(self, points: Floats) -> Floats:
        """(m,), degrees round a wall's middle, from upstream. In a plane they pass 90 on the side of the lift."""
        arms = points - (points.min(axis=0) + points.max(axis=0)) / 2
        along, *across = (arms @ direction for direction in self.directions.values())
        return np.degrees(np.arctan2(across[0] if len(across) == 1 else np.hypot(*across), -along)) % 360

    def chord_fractions(self, points: Floats) -> Floats:
        """x/c (m,), along the line between a wall's furthest points, from its upstream end."""
        ends = [points.mean(axis=0)]
        for _ in range(3):
            ends.append(points[np.linalg.norm(points - ends[-1], axis=1).argmax()])
        nose, tail = sorted(ends[-2:], key=lambda end: end @ self.directions["drag"])
        return (points - nose) @ (tail - nose) / np.sum((tail - nose) ** 2)

    def _variable(self, dimensions: tuple[str, ...], loads: Floats, name: str) -> tuple[Any, ...]:
        return dimensions, loads / self.force, {"long_name": name.replace("_", " "), "units": "1"}


def _wind_axes(drag: Floats) -> dict[str, Floats]:
    """Lift points towards the last axis, or the one before it if the stream is along that."""
    up = np.eye(len(drag))[-1 if abs(drag[-1]) < 0.7 else -2]
    lift = up - (up @ drag) * drag
    lift /= np.linalg.norm(lift)
    return {"drag": drag, "lift": lift} | ({"side": np.cross(lift, drag)} if len(drag) == 3 else {})
