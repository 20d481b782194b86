"""Flow between two cylinders, of which the inner one turns."""

from dataclasses import dataclass

import numpy as np

from rbfp import Taps, Wall
from rbfp.flows import Flow, ball


@dataclass
class TaylorCouette(Flow):
    inner_radius: float = 0.5
    outer_radius: float = 1.0
    spin: float = 2.0

    def bounds(self) -> tuple[list[float], list[float]]:
        return [-self.outer_radius] * 2, [self.outer_radius] * 2

    def contains(self, points: np.ndarray) -> np.ndarray:
        radius = np.linalg.norm(points, axis=1)
        return (radius > self.inner_radius) & (radius < self.outer_radius)

    def velocity(self, points: np.ndarray) -> np.ndarray:
        a, b = self._coefficients()
        return (a + b / (points**2).sum(axis=1))[:, None] * points[:, ::-1] * [-1, 1]

    def pressure(self, points: np.ndarray) -> np.ndarray:
        a, b = self._coefficients()
        square = (points**2).sum(axis=1) / self.outer_radius**2
        # The integral of ρu²/r, from the outer wall, where the pressure is 0.
        return self.density * a * b * (np.log(square) - (square - 1 / square) / 2)

    def boundaries(self) -> list[Wall | Taps]:
        inner, outward = ball([0, 0], self.inner_radius, 100)
        return [
            Wall(inner, -outward, self.velocity(inner)),
            Wall(*ball([0, 0], self.outer_radius, 200)),
            Taps([self.outer_radius, 0], 0.0),
        ]

    def _coefficients(self) -> tuple[float, float]:
        """The speed is a r + b / r."""
        a = -self.spin * self.inner_radius**2 / (self.outer_radius**2 - self.inner_radius**2)
        return a, -a * self.outer_radius**2
