"""The Arnold–Beltrami–Childress flow, a steady solution of Euler's equations in 3D."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.flows.flow import Flow
from rbfp.geometry.boundaries import Boundary, Opening
from rbfp.geometry.shapes import box


@dataclass
class ABC(Flow):
    """The Arnold–Beltrami–Childress flow in a cube of side 2π m, which is open on all sides.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    a, b, c : float
        The amplitudes, m/s.
    wavenumber : float
        1/m.
    edge_points : int
        The boundary points along each edge. Only the paper's method needs any.

    Examples
    --------
    >>> rbfp.flows.ABC().velocity(np.zeros((1, 3)))
    array([[0.4, 1. , 0.7]])
    """

    a: float = 1.0
    b: float = 0.7
    c: float = 0.4
    wavenumber: float = 1.0
    edge_points: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.viscosity (the flow is steady only without friction)", self.viscosity, 0, 0)
        check.number("flow.wavenumber", self.wavenumber, strict=True)
        check.number("flow.edge_points", self.edge_points)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [0.0] * 3, [2 * np.pi] * 3

    def velocity(self, points: Floats) -> Floats:
        x, y, z = self.wavenumber * points.T
        a, b, c = self.a, self.b, self.c
        return np.column_stack(
            [a * np.sin(z) + c * np.cos(y), b * np.sin(x) + a * np.cos(z), c * np.sin(y) + b * np.cos(x)]
        )

    def pressure(self, points: Floats) -> Floats:
        return -0.5 * self.density * (self.velocity(points) ** 2).sum(axis=1)

    def boundaries(self) -> list[Boundary]:
        return [Opening(*box(*self.bounds(), self.edge_points))] if self.edge_points else []
