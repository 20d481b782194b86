"""Rolls of convection, an exact solution of Boussinesq's equations."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.flows.flow import Flow


@dataclass
class ConvectionRolls(Flow):
    """Two rolls, π m wide and high, whose buoyancy makes up for their friction.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    speed : float
        m/s.
    stratification : float
        The growth of the mean buoyancy with height, 1/s². It is negative if the fluid is heated from below.

    Examples
    --------
    >>> rbfp.flows.ConvectionRolls().body_force(np.array([[0, np.pi / 2]])).round(2)
    array([[ 0. , -0.4]])
    """

    viscosity: float = 0.1
    speed: float = 1.0
    stratification: float = -0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.density", self.density, strict=True)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [0.0, 0.0], [2 * np.pi, np.pi]

    def velocity(self, points: Floats) -> Floats:
        x, y = points.T
        return self.speed * np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])

    def body_force(self, points: Floats) -> Floats:
        x, y = points.T
        plumes = -4 * self.viscosity / self.density * self.speed * np.cos(x) * np.sin(y)
        return np.outer(plumes + self.stratification * (y - np.pi / 2), [0, 1]) + 0.0

    def pressure(self, points: Floats) -> Floats:
        x, y = points.T
        inertial = self.speed**2 * (np.cos(2 * x) + np.cos(2 * y)) / 4
        hydrostatic = self.stratification * (y - np.pi / 2) ** 2 / 2
        return self.density * (inertial + hydrostatic) + 2 * self.viscosity * self.speed * np.cos(x) * np.cos(y)
