"""Stokes flow past a sphere, the paper's third case."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.flows.flow import Flow
from rbfp.geometry.boundaries import Boundary, Opening, Taps, Wall
from rbfp.geometry.shapes import ball

_POLES = np.array([[0, 0, -1], [0, 0, 1], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], dtype=float)


@dataclass
class Sphere(Flow):
    """Stokes flow along +z past a sphere, seeded in a shell round it.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    radius, outer_radius : float
        Those of the sphere and of the shell, m.
    speed : float
        That of the free stream, m/s.
    wall_points, outer_points : int
        The boundary points on the sphere and on the shell.
    taps : int
        Up to six sit where the axes meet the wall, the upstream pole first. More are spread evenly.

    Examples
    --------
    >>> rbfp.flows.Sphere().pressure(np.array([[0, 0, -0.5]]))
    array([3.])
    """

    density: float = 0.0
    viscosity: float = 1.0
    radius: float = 0.5
    outer_radius: float = 1.0
    speed: float = 1.0
    wall_points: int = 2111
    outer_points: int = 4879
    taps: int = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.density (Stokes flow has no inertia)", self.density, 0, 0)
        check.number("flow.radius", self.radius, 0, self.outer_radius, strict=True)
        check.number("flow.speed", self.speed, strict=True)
        check.number("flow.wall_points", self.wall_points, 4)
        check.number("flow.outer_points", self.outer_points, 4)
        check.number("flow.taps", self.taps)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [-self.outer_radius] * 3, [self.outer_radius] * 3

    def contains(self, points: Floats) -> Mask:
        distance = np.linalg.norm(points, axis=1)
        return (distance >= self.radius) & (distance <= self.outer_radius)

    def velocity(self, points: Floats) -> Floats:
        distance = np.linalg.norm(points, axis=1, keepdims=True)
        ratio, outward = self.radius / distance, points / distance
        along_stream = (1 - 0.75 * ratio - 0.25 * ratio**3) * [0, 0, 1]
        return self.speed * (along_stream - 0.75 * (ratio - ratio**3) * outward[:, [2]] * outward)

    def pressure(self, points: Floats) -> Floats:
        strength = 1.5 * self.viscosity * self.speed * self.radius
        return -strength * points[:, 2] / np.linalg.norm(points, axis=1) ** 3

    def force_at(self, time: float) -> Floats:
        return np.array([0, 0, 6 * np.pi * self.viscosity * self.radius * self.speed])

    def boundaries(self) -> list[Boundary]:
        wall, outward = ball([0, 0, 0], self.radius, self.wall_points)
        taps = self.radius * (_POLES[: self.taps] if self.taps <= 6 else ball([0, 0, 0], 1, self.taps)[0])
        return [
            Wall(wall, -outward),
            Opening(*ball([0, 0, 0], self.outer_radius, self.outer_points)),
            Taps(taps, self.pressure(taps)),
        ]
