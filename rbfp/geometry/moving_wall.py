"""Walls that move and deform."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError
from rbfp.geometry import curves
from rbfp.geometry.boundaries import Wall, WallBase
from rbfp.geometry.histories import smoothed
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import has_fluid_on_both_sides
from rbfp.numerics.statistics import sample_rows


@dataclass(frozen=True, eq=False, init=False)
class MovingWall(WallBase):
    """The same material points of a wall in each frame of a series.

    `wall[k]` is the `Wall` of frame k.

    Parameters
    ----------
    points : array_like, shape (frames, m, d)
        m. In 2D they go in order along the wall.
    normals : array_like, shape (frames, m, d), optional
        They point out of the fluid. In 2D they follow from the points by default.
    velocity : array_like, shape (frames, m, d), optional
        m/s. By default it follows from the points and the series' `dt`.
    areas : array_like, shape (frames, m), optional
        The surface that each point stands for, m² (m in 2D).
    slip : bool
        As for a `Wall`.

    Examples
    --------
    >>> circle = rbfp.flows.ball([0, 0], 0.5, 64)[0]
    >>> wall = rbfp.MovingWall([circle + [0, 0.1 * frame] for frame in range(5)])
    >>> len(wall), wall[2].points.shape
    (5, (64, 2))
    """

    points: Floats
    normals: Floats
    velocity: Floats | None
    areas: Floats | None
    _two_sided: bool

    def __init__(
        self,
        points: ArrayLike,
        normals: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        areas: ArrayLike | None = None,
        slip: bool = False,
    ) -> None:
        self._set_slip(slip)
        points = check.finite_array("MovingWall points", points)
        if points.ndim != 3 or points.shape[2] not in (2, 3) or len(points) < 2 or points.shape[1] < 3:
            raise InputError(
                f"MovingWall points must have shape (frames, m, d), with the same m ≥ 3 points in 2 frames or more, "
                f"but has {points.shape}."
            )
        two_sided = normals is None
        if normals is None:
            if points.shape[2] == 3:
                raise InputError("In 3D, a MovingWall needs its normals. Give them, (frames, m, 3), out of the fluid.")
            normals, lengths = _curve_elements(points)
            areas = lengths if areas is None else areas
        vectors = np.reshape(check.broadcast("MovingWall normals", normals, points.shape), (-1, points.shape[2]))
        vars(self).update(
            points=points,
            normals=check.unit_vectors("MovingWall normals", vectors, vectors.shape).reshape(points.shape),
            velocity=None if velocity is None else check.broadcast("MovingWall velocity", velocity, points.shape),
            areas=None if areas is None else check.broadcast("MovingWall areas", areas, points.shape[:2]),
            _two_sided=two_sided,
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, frame: int) -> Wall:
        """It knows no dt, so its velocity is 0 unless one was given. A field's loads do not need it."""
        frame = operator.index(frame)
        velocity = 0.0 if self.velocity is None else self.velocity[frame]
        areas = None if self.areas is None else self.areas[frame]
        wall = Wall(self.points[frame], self.normals[frame], velocity, areas)
        return wall._with(_condition=self._condition, _two_sided=self._two_sided)

    def _part(self, rows: Mask) -> "MovingWall":
        arrays = {name: values[:, rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return self._with(**arrays)

    @classmethod
    def _through(cls, walls: Sequence[Wall]) -> "MovingWall":
        """From the same wall in each frame."""
        points, normals, velocity = [
            [getattr(wall, name) for wall in walls] for name in ("points", "normals", "velocity")
        ]
        areas = None if walls[0].areas is None else np.array([wall.areas for wall in walls])
        return cls(points, normals, velocity, areas, walls[0].slip)

    def _timed(self, dt: float) -> "MovingWall":
        """With its velocity, which is checked against its points if it was given."""
        implied = smoothed(self.points, rate=dt)
        if self.velocity is not None:
            across = [np.sum(velocity * self.normals, axis=2) for velocity in (self.velocity, implied)]
            if (
                np.linalg.norm(across[0] - across[1])
                > 0.3 * max(map(np.linalg.norm, (self.velocity, implied))) + 1e-9 * np.abs(self.points).max() / dt
            ):
                raise InputError(
                    "A MovingWall's velocity does not match the motion of its points. Check dt and the units, or "
                    "leave the velocity out."
                )
            return self
        return self._with(velocity=implied)

    def _as_seen_by(self, vectors: Floats, frame: int = 0) -> "MovingWall":
        """With both faces, if it is an open line or surface that has this frame's vectors (n, d) on both sides."""
        wall = self[frame]
        if not self._two_sided or vectors.shape[1] != wall.points.shape[1] or Outline.of([[wall]]).is_closed:
            return self
        return self._with_both_faces() if has_fluid_on_both_sides(wall.points, wall.normals, vectors) else self

    def _facing(self, frame: int, vectors: Floats) -> Wall:
        """`self[frame]`. Normals that follow from the points are turned away from the vectors (n, d)."""
        wall = self[frame]
        if not self._two_sided or vectors.shape[1] != wall.points.shape[1]:
            return wall
        towards = vectors[KDTree(vectors).query(wall.points, k=min(8, len(vectors)))[1]].mean(axis=1) - wall.points
        cosines = np.sum(towards * wall.normals, axis=1) / (np.linalg.norm(towards, axis=1) + 1e-300)
        # With vectors on both sides, as in a body that was not masked, a closed curve keeps its fluid outside.
        return wall._with(normals=-wall.normals) if cosines.mean() > 0.3 else wall


class WallSnapshot(Wall):
    """The `Wall` of one frame, which stands for its whole `motion` in a series."""

    motion: MovingWall

    def __init__(self, motion: MovingWall, frame: int) -> None:
        vars(self).update(vars(motion[frame]), motion=motion)


def _curve_elements(points: Floats) -> tuple[Floats, Floats]:
    """The normals (frames, m, 2) and the lengths (frames, m). A point that is listed again has no length."""
    order = curves.intended_order(points[0])
    ordered = points[:, order]
    closed = bool(np.mean(list(map(curves.is_closed, ordered))) > 0.5)
    if closed and (face := curves.one_face(ordered[0])) is not None:
        order, closed = order[face], False
        ordered = points[:, order]
    for frame in sample_rows(len(points), 200):
        try:
            (curves.enclosed if closed else curves.require_no_crossing)(ordered[frame])
        except InputError as error:
            raise InputError(f"The MovingWall cannot be used: in frame {frame}, {error}.") from None
    normals, lengths = _ordered_elements(ordered, closed)
    all_lengths = np.zeros(points.shape[:2])
    all_lengths[:, order] = lengths
    nearest = KDTree(ordered[0]).query(points[0])[1]
    nearest[order] = np.arange(len(order))
    return normals[:, nearest], all_lengths


def _ordered_elements(points: Floats, closed: bool) -> tuple[Floats, Floats]:
    """A closed curve is a body."""
    steps = np.diff(points, axis=1, append=points[:, :1])
    lengths = np.linalg.norm(steps, axis=2)
    if closed:
        sign = -1.0 if shapely.LinearRing(points[0]).is_ccw else 1.0
    else:
        steps[:, -1] = 0
        lengths[:, -1] = 0
        sign = 1.0
    # The tangent of the parabola through each point and its neighbours.
    weighted = steps / np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)[..., None] ** 2
    tangents = weighted + np.roll(weighted, 1, axis=1)
    return sign * tangents[..., ::-1] * [1, -1], (lengths + np.roll(lengths, 1, axis=1)) / 2
