"""The Gaussian (Lamb–Oseen) vortex, the paper's first case."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exp1

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.flows.flow import Flow
from rbfp.geometry.boundaries import Boundary, Opening, Taps
from rbfp.geometry.shapes import box

# Puts the peak of the speed at the core radius.
_PEAK_FACTOR = 1.25643


@dataclass
class Vortex(Flow):
    """A steady Lamb–Oseen vortex in the unit square, open on all sides, with one tap in the top left corner.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    circulation : float
        m²/s.
    core_radius : float
        m.
    edge_points : int
        The boundary points on each side.

    Examples
    --------
    >>> rbfp.flows.Vortex(circulation=2 * np.pi).velocity(np.array([[0.5, 0.0]])).round(3) + 0
    array([[0., 2.]])
    """

    circulation: float = 10.0
    core_radius: float = 0.1
    edge_points: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.core_radius", self.core_radius, strict=True)
        check.number("flow.edge_points", self.edge_points, 2)
        check.number("the size of flow.circulation", abs(self.circulation), strict=True)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [-0.5, -0.5], [0.5, 0.5]

    def velocity(self, points: Floats) -> Floats:
        return self._spin(self._scaled_square(points))[:, None] * points[:, ::-1] * [-1, 1]

    def pressure(self, points: Floats) -> Floats:
        square = self._scaled_square(points)
        kinetic = 0.5 * self._spin(square) ** 2 * square * self._core_area
        depth = self.circulation**2 / (4 * np.pi**2 * self._core_area)
        return -self.density * (kinetic + depth * (exp1(square) - exp1(2 * square)))

    def boundaries(self) -> list[Boundary]:
        corner = np.array([[-0.5, 0.5]])
        return [Opening(*box(*self.bounds(), self.edge_points)), Taps(corner, self.pressure(corner))]

    @property
    def _core_area(self) -> float:
        return self.core_radius**2 / _PEAK_FACTOR

    def _scaled_square(self, points: Floats) -> Floats:
        return np.maximum((points**2).sum(axis=1) / self._core_area, 1e-30)

    def _spin(self, square: Floats) -> Floats:
        """The angular velocity, 1/s."""
        return self.circulation / (2 * np.pi * self._core_area) * -np.expm1(-square) / square


@dataclass
class ConvectedVortex(Vortex):
    """The same vortex, carried along x by a uniform stream. It passes the origin at time 0.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    circulation : float
        m²/s.
    core_radius : float
        m.
    edge_points : int
        The boundary points on each side.
    stream : float
        The speed of that stream, m/s.

    Examples
    --------
    >>> rbfp.flows.ConvectedVortex(stream=3.0).convection_velocity()
    array([3., 0.])
    """

    stream: float = 4.0

    def velocity(self, points: Floats) -> Floats:
        return super().velocity(points) + self.convection_velocity()

    def velocity_at(self, points: Floats, time: float) -> Floats:
        return self.velocity(points - time * self.convection_velocity())

    def pressure_at(self, points: Floats, time: float) -> Floats:
        return self.pressure(points - time * self.convection_velocity())

    def acceleration(self, points: Floats) -> Floats:
        return -(self._spin(self._scaled_square(points))[:, None] ** 2) * points

    def convection_velocity(self) -> Floats:
        return np.array([self.stream, 0.0])


@dataclass
class WanderingVortex(Vortex):
    """The mean of a vortex whose centre wanders.

    Each realisation is a steady flow, so the mean obeys the Reynolds-averaged equations exactly.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    circulation : float
        m²/s.
    core_radius : float
        m.
    edge_points : int
        The boundary points on each side.
    wander : float
        The standard deviation of the centre along each axis, m.

    Examples
    --------
    >>> rbfp.flows.WanderingVortex().reynolds_stress(np.zeros((5, 2))).shape
    (5, 2, 2)
    """

    wander: float = 0.05

    def velocity(self, points: Floats) -> Floats:
        return self._mean(self._alone.velocity, points)

    def pressure(self, points: Floats) -> Floats:
        return self._mean(self._alone.pressure, points)

    def reynolds_stress(self, points: Floats) -> Floats:
        def products(positions: Floats) -> Floats:
            fluctuation = self._alone.velocity(positions) - mean
            return fluctuation[:, :, None] * fluctuation[:, None]

        mean = self.velocity(points)
        return self._mean(products, points)

    @property
    def _alone(self) -> Vortex:
        return Vortex(self.density, self.viscosity, self.circulation, self.core_radius)

    def _mean(self, field: Callable[[Floats], Floats], points: Floats) -> Floats:
        positions, weights = np.polynomial.hermite_e.hermegauss(7)
        nodes = product(zip(self.wander * positions, weights / weights.sum(), strict=True), repeat=2)
        return np.sum([one * other * field(points - [x, y]) for (x, one), (y, other) in nodes], axis=0)
