"""The geometry of walls that are known only by points and normals, which point out of the fluid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.plates import opposite_faces, point_spacing
from rbfp.geometry.quadrature import point_areas
from rbfp.numerics.partition import distinct, snap
from rbfp.numerics.unit_box import UnitBox

# The cosine of the angle between normals beyond which an edge lies between two points.
_SMOOTH = 0.7
# Crossing a wall raises the winding number by 1, and by half of that if the wall is short and far.
_CROSSED = 0.4
# Pairs of points whose solid angles are summed at once.
_PAIRS_IN_CACHE = 2**15


@dataclass(frozen=True, eq=False)
class Outline:
    """The same m material points of all walls in each frame.

    points, normals, velocity: (frames, m, d), in m and m/s. owner: (m,), the number of each point's wall.
    dry: (frames, m), the points that lie against or within another wall, if any do.
    """

    points: Floats
    normals: Floats
    velocity: Floats
    owner: Indices
    dry: Mask | None = None

    @classmethod
    def of(cls, frames: Sequence[Sequence[Wall]]) -> "Outline":
        """From the walls of each frame."""
        parts = (
            np.array([np.vstack([getattr(wall, name) for wall in walls]) for walls in frames])
            for name in ("points", "normals", "velocity")
        )
        points, normals, velocity = parts
        return cls(
            points, normals, velocity, np.repeat(np.arange(len(frames[0])), [len(wall.points) for wall in frames[0]])
        )

    def finer(self, spacing: float) -> "Outline":
        """With points put in between, on the curve that the normals imply, until none are further apart than this."""
        outline = self
        while len(pairs := outline._neighbours(spacing)):
            (start, end), (one, other), ends = (
                part[:, pairs.T].swapaxes(0, 1) for part in (outline.points, outline.normals, outline.velocity)
            )
            normals = (one + other) / np.linalg.norm(one + other, axis=2, keepdims=True)
            middles = (start + end) / 2 + normals * np.sum((start - end) * (one - other), axis=2, keepdims=True) / 8
            outline = Outline(
                np.hstack([outline.points, middles]),
                np.hstack([outline.normals, normals]),
                np.hstack([outline.velocity, ends.mean(axis=0)]),
                np.append(outline.owner, outline.owner[pairs[:, 0]]),
                None if outline.dry is None else np.hstack([outline.dry, outline.dry[:, pairs].any(axis=2)]),
            )
        return outline

    def at(self, frame: int) -> "Outline":
        """That frame alone."""
        points, normals, velocity = (part[[frame]] for part in (self.points, self.normals, self.velocity))
        return Outline(points, normals, velocity, self.owner, None if self.dry is None else self.dry[[frame]])

    def wetted(self, frame: int) -> Mask:
        """(m,)."""
        return np.ones(len(self.owner), dtype=bool) if self.dry is None else ~self.dry[frame]

    def displaced(self, times: Floats, time: float) -> Floats:
        """Each point's share (m, d) of the rate of ∮ x (u·n) dS at one of these times, with n into the fluid."""
        outflow = -np.sum(self.velocity * self.normals, axis=2) * self.areas * self.wetted(len(times) // 2)
        moments = (self.points - self.points.mean(axis=(0, 1))) * outflow[..., None]
        return CubicSpline(times, moments)(time, 1)

    def behind(self, frame: int, points: Floats, vectors: KDTree) -> Mask:
        """Which points (n, d) are on the solid side. `vectors` holds positions that are known to be fluid."""
        if not len(self.owner):
            return np.zeros(len(points), dtype=bool)
        if not self.is_body:
            return self._behind(frame, points, vectors)
        # A body lies within the box of its points, and a little more where it bulges between them.
        low, high = self.points[frame].min(axis=0), self.points[frame].max(axis=0)
        inside = (np.abs(points - (low + high) / 2) < 0.5 * (high - low) + 0.1 * (high - low).max()).all(axis=1)
        inside[inside] = self._behind(frame, points[inside], vectors)
        return inside

    def _behind(self, frame: int, points: Floats, vectors: KDTree) -> Mask:
        result, unsure = self._by_the_nearest_normal(frame, points)
        # In a body that was not masked, the nearest vector is not in the fluid. A closed wall needs none.
        crossed = self._winding(frame, points[unsure], self._closed) + self._has_a_duct
        if not self._closed.all():
            fluid = vectors.data[vectors.query(points[unsure])[1]]
            crossed += self._winding(frame, points[unsure], ~self._closed) - self._winding(frame, fluid, ~self._closed)
        result[unsure] = crossed > _CROSSED
        return result

    def within(self, frame: int, points: Floats) -> Mask:
        """The same for walls that are known to surround their solid side, even if they have cracks or open ends."""
        result, unsure = self._by_the_nearest_normal(frame, points)
        result[unsure] = self._winding(frame, points[unsure], np.ones(len(self.owner), dtype=bool)) > _CROSSED
        return result

    def _by_the_nearest_normal(self, frame: int, points: Floats) -> tuple[Mask, Indices]:
        """Which points are behind it, and those of them that may be beyond a sharp edge, where it can mislead."""
        rows = np.flatnonzero(self.wetted(frame))
        distance, nearest = KDTree(self.points[frame, rows]).query(points)
        nearest = rows[nearest]
        depth = np.sum((points - self.points[frame, nearest]) * self.normals[frame, nearest], axis=1)
        result = (depth > 0) & (depth < self._thickness[nearest])
        return result, np.flatnonzero(result & (distance ** (points.shape[1] - 1) > self.areas[nearest]))

    @cached_property
    def _thickness(self) -> Floats:
        """(m,), where it is so small that the nearest point may be on the far face, and else infinite."""
        middle = len(self.points) // 2
        rows = self.wetted(middle)
        points, normals = self.points[middle, rows], self.normals[middle, rows]
        thickness = np.full(len(rows), np.inf)
        if len(points) > 2 * points.shape[1] and (reach := float(np.median(point_spacing(points, normals)))):
            thickness[rows] = opposite_faces(points, normals, reach)[0]
        return thickness

    @property
    def is_closed(self) -> bool:
        return bool(self._closed.all())

    @property
    def is_body(self) -> bool:
        """Whether all walls are closed, with the fluid outside."""
        return self.is_closed and not self._has_a_duct

    @cached_property
    def _closed(self) -> Mask:
        """The points (m,) of walls that are closed."""
        closed = np.zeros(len(self.owner), dtype=bool)
        middle = len(self.points) // 2
        for wall in np.unique(self.owner):
            rows = self.owner == wall
            points, areas = self.points[middle, rows], self.areas[rows]
            elements = self.normals[middle, rows] * areas[:, None]
            # Round a closed surface, ∮ x nᵀ is the volume times the identity, and ∮ n is 0.
            moments = (points - points.mean(axis=0)).T @ elements
            volume = np.trace(moments) / points.shape[1]
            is_even = np.abs(moments - volume * np.eye(len(moments))).max() < 0.2 * abs(volume)
            is_whole = np.linalg.norm(elements.sum(axis=0)) < 0.02 * areas.sum()
            closed[rows] = is_even and is_whole and (self.dry is None or not self.dry[:, rows].any())
        return closed

    @cached_property
    def _has_a_duct(self) -> bool:
        """Whether a closed wall has the fluid inside it."""
        middle = len(self.points) // 2
        arms = self.points[middle] - self.points[middle].mean(axis=0)
        return bool((self.areas * np.sum(arms * self.normals[middle], axis=1))[self._closed].sum() > 0)

    @cached_property
    def areas(self) -> Floats:
        """(m,), in the middle frame."""
        areas = np.zeros(len(self.owner))
        middle = len(self.points) // 2
        for wall in np.flatnonzero(np.bincount(self.owner) > self.points.shape[2]):
            rows = self.owner == wall
            areas[rows] = point_areas(self.points[middle, rows], self.normals[middle, rows])
        return areas

    def _winding(self, frame: int, points: Floats, rows: Mask) -> Floats:
        """Of some `rows` (m,) of the walls."""
        dimension = points.shape[1]
        rows = rows & self.wetted(frame)
        centre = self.points[frame].mean(axis=0)
        positions = self.points[frame, rows] - centre
        areas = self.areas[rows]
        elements = -self.normals[frame, rows] * areas[:, None]
        position_squares, position_fluxes = (positions**2).sum(axis=1), (positions * elements).sum(axis=1)
        least_squares = areas ** (2 / (dimension - 1)) / 4 + 1e-100

        def angles(chunk: Floats) -> Floats:
            squares = np.maximum(
                (chunk**2).sum(axis=1)[:, None] - 2 * chunk @ positions.T + position_squares, least_squares
            )
            powers = squares if dimension == 2 else squares * np.sqrt(squares)
            return np.sum((position_fluxes - chunk @ elements.T) / powers, axis=1)

        chunks = np.array_split(points - centre, 1 + len(points) * len(positions) // _PAIRS_IN_CACHE)
        return np.concatenate([angles(chunk) for chunk in chunks]) / (2 * np.pi * (dimension - 1))

    def _neighbours(self, spacing: float) -> Indices:
        """Pairs (p, 2) of points on one smooth piece, further apart than `spacing`, with no other in between."""
        points, normals = self.points[len(self.points) // 2], self.normals[len(self.points) // 2]
        if len(points) < 2 or not np.ptp(points, axis=0).any():
            return np.empty((0, 2), dtype=np.intp)
        box = UnitBox.around(points)
        kept = distinct(np.column_stack([box.to_unit(points), normals, self.owner]))
        points = snap(box.to_unit(points[kept]))
        normals = normals[kept]
        owner = self.owner[kept]
        # A further coordinate keeps the walls apart.
        positions = np.column_stack([points, 10.0 * owner])
        near = KDTree(positions).query(positions, k=min(4 * points.shape[1], len(points)))[1][:, 1:]
        offsets = points[near] - points[:, None]
        lengths = np.linalg.norm(offsets, axis=2)
        facing = np.einsum("mkd,md->mk", normals[near], normals) > _SMOOTH
        beside = np.abs(np.einsum("mkd,md->mk", offsets, normals)) < (1 - _SMOOTH**2) ** 0.5 * lengths
        # A third point lies in between if it is within the ball that has the pair as its diameter.
        products = offsets @ offsets.swapaxes(1, 2)
        hidden = ((products > 1.001 * lengths[:, None] ** 2) & facing[:, None]).any(axis=2)
        wide = (box.length * lengths > spacing) & (lengths < 4 * np.median(lengths, axis=1, keepdims=True))
        first, column = np.nonzero(facing & beside & wide & ~hidden & (owner[near] == owner[:, None]))
        pairs = np.unique(np.sort(np.column_stack([first, near[first, column]]), axis=1), axis=0)
        # The two faces of a plate have the same middles.
        middles = np.hstack([positions, normals.round()])[pairs].mean(axis=1)
        return kept[pairs[distinct(middles)]] if len(pairs) else pairs
