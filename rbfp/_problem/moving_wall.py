"""Walls that move and deform."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._geometry.tracing import smoothed
from rbfp._problem.boundaries import Wall
from rbfp._types import Floats

# A curve is closed if its ends are at most this many of its longest steps apart.
_CLOSING = 1.5


@dataclass(frozen=True, eq=False, init=False)
class MovingWall:
    """The same m material points of a wall in each frame of a series. `wall[k]` is the `Wall` of frame k.

    points: (frames, m, d), m. In 2D they go in order along the wall.
    normals: (frames, m, d), out of the fluid. In 2D they may be left out, and then follow from the points.
    velocity: (frames, m, d), m/s. By default, it follows from the points and the series' `dt`.
    areas: (frames, m), the surface that each point stands for, m² (m in 2D).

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
    ) -> None:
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
        areas = self.areas
        return Wall(self.points[frame], self.normals[frame], velocity, None if areas is None else areas[frame])

    @classmethod
    def _through(cls, walls: Sequence[Wall]) -> "MovingWall":
        """From the same wall in each frame."""
        parts = [[getattr(wall, name) for wall in walls] for name in ("points", "normals", "velocity")]
        return cls(*parts, areas=None if walls[0].areas is None else np.array([wall.areas for wall in walls]))  # type: ignore[misc]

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
        timed = MovingWall(self.points, self.normals, implied, self.areas)
        vars(timed)["_two_sided"] = self._two_sided
        return timed

    def _facing(self, frame: int, vectors: Floats) -> Wall:
        """`self[frame]`. Normals that follow from the points are turned away from the vectors (n, d)."""
        wall = self[frame]
        if not self._two_sided or vectors.shape[1] != wall.points.shape[1]:
            return wall
        towards = vectors[KDTree(vectors).query(wall.points, k=min(8, len(vectors)))[1]].mean(axis=1) - wall.points
        cosines = np.sum(towards * wall.normals, axis=1) / (np.linalg.norm(towards, axis=1) + 1e-300)
        # With vectors on both sides, as in a body that was not masked, a closed curve keeps its fluid outside.
        return Wall(wall.points, -wall.normals, wall.velocity, wall.areas) if cosines.mean() > 0.3 else wall


class Snapshot(Wall):
    """The `Wall` of one frame, which stands for its whole `motion` in a series."""

    motion: MovingWall

    def __init__(self, motion: MovingWall, frame: int) -> None:
        vars(self).update(vars(motion[frame]), motion=motion)


def _curve_elements(points: Floats) -> tuple[Floats, Floats]:
    """The normals (frames, m, 2) and the lengths (frames, m) of ordered points. A closed curve is a body."""
    steps = np.diff(points, axis=1, append=points[:, :1])
    lengths = np.linalg.norm(steps, axis=2)
    if np.median(lengths[:, -1] / lengths[:, :-1].max(axis=1)) > _CLOSING:
        steps[:, -1] = 0
        lengths[:, -1] = 0
        sign = 1.0
    else:
        sign = -np.sign(np.sum(steps[0, :, 1] * (2 * (points[0, :, 0] - points[0, 0, 0]) + steps[0, :, 0]))) or 1.0
    # The tangent of the parabola through each point and its neighbours.
    weighted = steps / np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)[..., None] ** 2
    tangents = weighted + np.roll(weighted, 1, axis=1)
    return sign * tangents[..., ::-1] * [1, -1], (lengths + np.roll(lengths, 1, axis=1)) / 2
