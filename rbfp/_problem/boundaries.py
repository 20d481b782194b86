"""What is known at the edge of the fluid. Normals point out of the fluid."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._types import Floats


@dataclass(frozen=True, eq=False, init=False)
class Wall:
    """Points of known velocity: a wall, a moving wall or an inlet.

    points: (n, d), m. normals: (n, d) or (d,), out of the fluid. velocity: (n, d), (d,) or 0, m/s.
    areas: (n,), the surface that each point stands for, m² (m in 2D). Only forces use it, and
    estimate it from the points if it is left out.

    >>> points, outward = rbfp.flows.ball([0, 0], 0.01, 64)
    >>> rbfp.Wall(points, -outward).velocity.shape  # A cylinder at rest.
    (64, 2)
    """

    points: Floats
    normals: Floats
    velocity: Floats
    areas: Floats | None

    def __init__(
        self, points: ArrayLike, normals: ArrayLike, velocity: ArrayLike = 0.0, areas: ArrayLike | None = None
    ) -> None:
        points = check.point_array("Wall points", points)
        vars(self).update(
            points=points,
            normals=check.unit_vectors("Wall normals", normals, points.shape),
            velocity=check.broadcast("Wall velocity", velocity, points.shape),
            areas=None if areas is None else check.broadcast("Wall areas", areas, points.shape[:1]),
        )


@dataclass(frozen=True, eq=False, init=False)
class Opening:
    """An open edge of the measured region.

    points: (n, d), m. normals: (n, d) or (d,), out of the fluid. normal_derivative: (n, d), (d,) or 0,
    the velocity's derivative along the normal where it is known, 1/s; 0 at a developed outlet.

    >>> rbfp.Opening(*rbfp.flows.segment([1, 0], [1, 1], 20), normal_derivative=0).normals[0] + 0
    array([1., 0.])
    """

    points: Floats
    normals: Floats
    normal_derivative: Floats | None

    def __init__(self, points: ArrayLike, normals: ArrayLike, normal_derivative: ArrayLike | None = None) -> None:
        points = check.point_array("Opening points", points)
        if normal_derivative is not None:
            normal_derivative = check.broadcast("Opening normal_derivative", normal_derivative, points.shape)
        vars(self).update(
            points=points,
            normals=check.unit_vectors("Opening normals", normals, points.shape),
            normal_derivative=normal_derivative,
        )


@dataclass(frozen=True, eq=False, init=False)
class Taps:
    """Points of known pressure. points: (n, d), m. pressure: (n,) or one value, Pa.

    >>> rbfp.Taps([[0, 0], [0.1, 0]], [101300, 101250]).points.shape
    (2, 2)
    """

    points: Floats
    pressure: Floats

    def __init__(self, points: ArrayLike, pressure: ArrayLike) -> None:
        points = check.point_array("Taps points", points)
        vars(self).update(points=points, pressure=check.broadcast("Taps pressure", pressure, points.shape[:1]))


Boundary = Wall | Opening | Taps


def check_boundaries(boundaries: Iterable[Boundary] | None, particles: Floats) -> tuple[Boundary, ...]:
    """Make sure that the boundaries belong to these particles (n, d)."""
    if boundaries is None:
        return ()
    result = tuple(boundaries) if isinstance(boundaries, Iterable) else (boundaries,)
    low, high = particles.min(axis=0), particles.max(axis=0)
    for index, boundary in enumerate(result):
        name = f"boundaries[{index}]"
        if type(boundary).__name__ == "MovingWall":
            raise InputError(f"{name} is a MovingWall, which needs reconstruct_series. For one frame k, give wall[k].")
        if not isinstance(boundary, Boundary):
            raise InputError(f"{name} must be a Wall, an Opening or Taps, but is {type(boundary).__name__}.")
        if boundary.points.shape[1] != len(low):
            raise InputError(f"{name} has {boundary.points.shape[1]}D points, but the data are {len(low)}D.")
        outside = np.linalg.norm(boundary.points - np.clip(boundary.points, low, high), axis=1)
        if len(outside) and outside.max() > 0.5 * (high - low).max():
            raise InputError(
                f"{name} reaches {outside.max():.3g} beyond the particles, which span "
                f"{(high - low).max():.3g}. Give both in the same units, and only the part near the data."
            )
    return result
