"""Hiemenz's flow towards a wall: an exact solution with a boundary layer of any thinness."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.flows.flow import Flow, Truth
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.geometry.shapes import segment

# In thicknesses: where the layer has ended to rounding, and how far the extra particles reach.
_OUTSIDE, _SEEDED = 8.0, 4.0


@dataclass
class Hiemenz(Flow):
    """Stagnation flow in 2 m × 1 m above a wall, with a boundary layer of thickness √(ν / strain).

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    strain : float
        1/s.
    angle : float
        The angle by which the whole flow is turned, degrees.
    wall_share : float
        The fraction of the particles that lies within four thicknesses of the wall. The rest lie anywhere.
    wall_points : int
        The points on the wall.

    Examples
    --------
    >>> rbfp.flows.Hiemenz(wall_points=50).boundaries()[0].points.shape
    (50, 2)
    """

    viscosity: float = 1.6e-5
    strain: float = 1.0
    angle: float = 0.0
    wall_share: float = 1 / 3
    wall_points: int = 200

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("density", "viscosity", "strain"):
            check.number(f"flow.{name}", getattr(self, name), strict=True)
        check.number("flow.wall_share", self.wall_share, 0, 0.95)
        check.number("flow.wall_points", self.wall_points, 2)

    @property
    def thickness(self) -> float:
        return float(np.sqrt(self.viscosity / (self.density * self.strain)))

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        corners = np.array([[-1, 0], [1, 0], [1, 1], [-1, 1]]) @ self._turn
        return corners.min(axis=0), corners.max(axis=0)

    def contains(self, points: Floats) -> Mask:
        return np.all(np.abs(points @ self._turn.T - [0, 0.5]) <= [1, 0.5], axis=1)

    def sample(self, count: int, rng: np.random.Generator) -> Truth:
        points = rng.uniform([-1, 0], [1, 1], (count, 2))
        points[: round(self.wall_share * count), 1] *= min(_SEEDED * self.thickness, 1)
        points = points @ self._turn
        return Truth(points, self.velocity(points), self.pressure(points))

    def velocity(self, points: Floats) -> Floats:
        x, f, slope = self._profile(points)
        return self.strain * np.column_stack([x * slope, -self.thickness * f]) @ self._turn

    def pressure(self, points: Floats) -> Floats:
        x, f, slope = self._profile(points)
        return -self.density * self.strain**2 * (x**2 / 2 + self.thickness**2 * (f**2 / 2 + slope))

    def wall_shear(self, points: Floats) -> Floats:
        rate = self.viscosity * self.strain * _similarity()(0.0)[2] / self.thickness
        return np.outer(rate * points @ self._turn[0], self._turn[0])

    def boundaries(self) -> list[Boundary]:
        return [Wall(segment(-self._turn[0], self._turn[0], self.wall_points)[0], -self._turn[1])]

    @property
    def _turn(self) -> Floats:
        """Rows: the directions along the wall and away from it."""
        cosine, sine = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return np.array([[cosine, sine], [-sine, cosine]])

    def _profile(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y = self._turn @ points.T
        f, slope, _ = _similarity()(np.minimum(y / self.thickness, _OUTSIDE))
        return x, f + np.maximum(y / self.thickness - _OUTSIDE, 0), slope


@cache
def _similarity() -> Callable[[Floats | float], Floats]:
    """f, f′ and f″, where f‴ + f f″ + 1 − f′² = 0, f = f′ = 0 at the wall and f′ = 1 far from it."""
    from scipy.integrate import solve_bvp

    eta = np.linspace(0, _OUTSIDE, 400)
    return solve_bvp(
        lambda _, f: [f[1], f[2], f[1] ** 2 - 1 - f[0] * f[2]],
        lambda wall, far: [wall[0], wall[1], far[1] - 1],
        eta,
        np.array([eta - 1 + np.exp(-eta), 1 - np.exp(-eta), np.exp(-eta)]),
        tol=1e-8,
        max_nodes=20_000,
    ).sol
