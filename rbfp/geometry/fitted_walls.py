"""What a fit made of its walls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask, Packed
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import point_spacing


@dataclass(frozen=True, eq=False)
class FittedWalls:
    """What a fit made of its walls' points (m, d), m.

    shifts: (m, d), to where the flow shows each of them to be. normals: (m, d), out of the fluid.
    resolved: (m,), whether the fit holds the boundary layer there, and so knows the friction. velocity: (m, d), as
    given. dry: (m,), the points that lie against or within another wall.
    With plates, a point is evaluated at a `clearance` (), m, into its fluid, and so on its own side. `edge_loads` (m,
    d), N, then hold what the stresses at the points miss of the singular load on a free edge.
    """

    points: Floats
    shifts: Floats
    normals: Floats
    resolved: Mask
    velocity: Floats | None = None
    dry: Mask | None = None
    clearance: Floats | None = None
    edge_loads: Floats | None = None

    def rows_of(self, points: Floats, normals: Floats | None = None) -> Indices | None:
        """Which of these points (n, d) are, if all of them are the walls'.

        The faces of a plate are told apart by the `normals`, or else by the order in which they are listed.
        """
        if not 0 < len(points) <= len(self.points):
            return None
        distances, rows = KDTree(self.points).query(points, k=2)
        coincide = distances <= 1e-9 * np.abs(self.points).max()
        if not coincide[:, 0].all():
            return None
        first, second = np.sort(np.where(coincide, rows, rows[:, :1]), axis=1).T
        if normals is None:
            is_second = ~np.isin(np.arange(len(first)), np.unique(first, return_index=True)[1])
        else:
            is_second = np.sum(normals * (self.normals[second] - self.normals[first]), axis=1) > 0
        return first + is_second * (second - first)

    def nearest(self, points: Floats, normals: Floats) -> tuple[Floats, Indices]:
        """For the points (n, d) of any wall: the distance (n,) to its nearest point that faces alike, and its row."""
        rows = _nearest_alike(self.points, self.normals, points, normals)
        return np.linalg.norm(points - self.points[rows], axis=1), rows

    def edge_loads_on(self, points: Floats, normals: Floats) -> Floats:
        """(n, d), N, at the points (n, d) of any wall: those of the edges that it has."""
        loads = np.zeros(points.shape)
        if self.edge_loads is None or not len(points):
            return loads
        loaded = np.flatnonzero(self.edge_loads.any(axis=1))
        rows = _nearest_alike(points, normals, self.points[loaded], self.normals[loaded])
        reach = (
            np.maximum(point_spacing(points, normals)[rows], point_spacing(self.points, self.normals)[loaded]) * 0.75
        )
        is_own = np.linalg.norm(points[rows] - self.points[loaded], axis=1) <= reach
        is_own &= np.sum(normals[rows] * self.normals[loaded], axis=1) > 0
        np.add.at(loads, rows[is_own], self.edge_loads[loaded[is_own]])
        return loads

    def offsets(self, rows: Indices) -> Floats:
        """(n, d), m: from these points (n,) to where their values are taken."""
        return self.shifts[rows] - (0.0 if self.clearance is None else self.clearance * self.normals[rows])

    def cover(self, points: Floats, particles: Floats) -> Mask:
        """Which points (n, d) lie in a body. Those on its surface do not, nor the `particles`."""
        positions = self.points + self.shifts
        owner = np.zeros(len(positions), dtype=np.intp)
        dry = None if self.dry is None else self.dry[None]
        outline = Outline(positions[None], self.normals[None], 0 * positions[None], owner, dry)
        vectors = KDTree(particles)
        rows = np.flatnonzero(KDTree(np.vstack([self.points, positions, particles])).query(points)[0] > 0)
        covered = np.zeros(len(points), dtype=bool)
        covered[rows] = outline.behind(0, points[rows], vectors)
        return covered

    def packed(self) -> Packed:
        return {
            f"wall_{name}": (("wall_point", "axis")[: values.ndim], values)
            for name, values in vars(self).items()
            if values is not None
        }

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any]) -> "FittedWalls | None":
        stored = {name.removeprefix("wall_"): values for name, values in arrays.items() if name.startswith("wall_")}
        return cls(**stored) if stored else None


def _nearest_alike(points: Floats, normals: Floats, wanted: Floats, wanted_normals: Floats) -> Indices:
    """For each `wanted` point, the row of the nearest one. One that faces the other way counts as further."""
    scale = float(np.median(point_spacing(points, normals)))
    return KDTree(np.hstack([points, scale * normals])).query(np.hstack([wanted, scale * wanted_normals]))[1]
