"""Plates: the parts of walls that have fluid close by on both sides, and the surface midway between their faces."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.statistics import sample_rows

# The cosine between the normals of two faces that are back to back.
_OPPOSITE = -0.8
# As a fraction of the points' spacing: how far the faces of a curved plate of no thickness may seem to cross.
_CROSSING = 0.15
# In the same units: how far beyond a point there must be fluid, for the point to be on an edge.
_BEYOND = 3.0


def point_spacing(points: Floats, normals: Floats) -> Floats:
    """The distance (m,) from each point (m, d) to its neighbours on the same face."""
    count = min(points.shape[1], len(points) - 1)
    sided = np.hstack([points, 0.05 * np.ptp(points, axis=0).max() * normals.round()])
    neighbours = KDTree(sided).query(sided, k=list(range(1, count + 2)))[1]
    return np.linalg.norm(points[neighbours] - points[:, None], axis=2).max(axis=1)


def opposite_faces(points: Floats, normals: Floats, reach: float) -> tuple[Floats, Indices]:
    """The thickness (m,) of the solid behind each point (m, d), or infinity beyond a `reach`, m.

    With it comes the point (m,) of the opposite face. The normals point out of the fluid.
    """
    behind = KDTree(np.hstack([points, reach * normals])).query(np.hstack([points, -reach * normals]))[1]
    offsets = points[behind] - points
    cosines = np.sum(normals * normals[behind], axis=1)
    thickness = np.sum(offsets * normals[behind], axis=1) / np.minimum(cosines, _OPPOSITE)
    aside = np.linalg.norm(offsets - thickness[:, None] * normals, axis=1)
    spacing = point_spacing(points, normals)[behind]
    is_plate = (cosines < _OPPOSITE) & (aside <= np.maximum(spacing, thickness))
    is_plate &= (thickness >= -_CROSSING * spacing) & (thickness <= reach)
    return np.where(is_plate, np.maximum(thickness, 0), np.inf), behind


@dataclass(frozen=True, eq=False)
class MidSurface:
    """Points (m, d) midway between the faces of plates, m, with normals (m, d) of either sense."""

    points: Floats
    normals: Floats

    def sides(self, points: Floats) -> Floats:
        """For each point (n, d), the nearest normal (n, d), turned to point from that point into the plate."""
        heights, normals = self._heights(points)
        return np.where(heights[:, None] > 0, -normals, normals)

    def distances(self, points: Floats) -> Floats:
        """(n,), m."""
        return self._tree.query(points)[0]

    def cleared(self, points: Floats, normals: Floats, clearance: float, reach: float) -> Floats:
        """Wall points (n, d), with any within `reach` of it moved to a `clearance` on the side of their fluid, m."""
        heights, own = self._heights(points)
        cosines = np.sum(own * normals, axis=1)
        lacking = np.maximum(clearance + np.sign(cosines) * heights, 0)
        lacking *= (np.abs(cosines) > -_OPPOSITE) & (self.distances(points) < reach)
        return points - (np.sign(cosines) * lacking)[:, None] * own

    def mapped(self, shifts: Floats, slopes: Floats) -> "MidSurface":
        """Its image under a map with these `shifts` (m, d) at its points, and their derivatives (m, d, d)."""
        jacobians = np.eye(self.points.shape[1]) + slopes
        normals = np.linalg.solve(jacobians.swapaxes(1, 2), self.normals[..., None])[..., 0]
        return replace(self, points=self.points + shifts, normals=_unit(normals))

    def _heights(self, points: Floats) -> tuple[Floats, Floats]:
        nearest = self._tree.query(points)[1]
        normals = self.normals[nearest]
        return np.sum((points - self.points[nearest]) * normals, axis=1), normals

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


@dataclass(frozen=True, eq=False)
class Plates:
    """Their `surface`, its `thickness` (m,) and the `spacing` (m,) of its points, m."""

    surface: MidSurface
    thickness: Floats
    spacing: Floats

    @classmethod
    def among(cls, points: Floats, normals: Floats, thickest: Floats) -> "Plates | None":
        """Of wall points (n, d), each of which is on a plate if that is no more than `thickest` (n,) there, m."""
        if len(points) <= 2 * points.shape[1]:
            return None
        thickness, behind = opposite_faces(points, normals, float(thickest.max()))
        rows = np.flatnonzero(thickness <= thickest)
        if len(rows) <= 2 * points.shape[1]:
            return None
        middles = points[rows] + thickness[rows, None] / 2 * normals[rows]
        surface = MidSurface(middles, _unit(normals - normals[behind])[rows])
        return cls(surface, thickness[rows], point_spacing(points, normals)[rows])

    def edges(self, clearance_of: Callable[[Floats], Floats]) -> Mask:
        """Which of the surface's points (m,) are on a free edge. The function gives a point's depth in the fluid, m."""
        points, normals = self.surface.points, self.surface.normals
        count = min(4 * 3 ** (points.shape[1] - 1), len(points))
        inward = points[KDTree(points).query(points, k=count)[1]].mean(axis=1) - points
        inward -= normals * np.sum(inward * normals, axis=1, keepdims=True)
        distances = self.thickness + _BEYOND * self.spacing
        return clearance_of(points - distances[:, None] * _unit(inward)) > 0.55 * distances


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)


def has_fluid_on_both_sides(points: Floats, normals: Floats, vectors: Floats) -> bool:
    """Whether an open wall with these points (m, d) has the vectors (n, d) close by on either side, as a plate does."""
    tree = KDTree(vectors, balanced_tree=False)
    rows = sample_rows(len(points), 300)
    reach = np.median(sampling_reach(tree, vectors[tree.query(points[rows])[1]]))
    distances = np.array([tree.query(points[rows] + side * reach * normals[rows])[0] for side in (-1, 1)])
    is_seen = distances.min(axis=0) < reach / 2
    return bool(is_seen.any() and np.median(distances.max(axis=0)[is_seen]) < reach / 2)
