"""Stokes flow towards the face of a plate of no thickness: a strip in a plane, or a disc in a volume."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import golden_ratio

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.flows.flow import Flow
from rbfp.geometry.boundaries import Boundary, Wall

# As a fraction of the radius: the faces lie this far from the middle, so that a point on each has one pressure.
_APART = 1e-7


@dataclass
class Plate(Flow):
    """Stokes flow along the last axis, towards a strip or a disc that lies across it.

    With a harmonic function ψ that is 0 on the plate, u = U (ψ e − z∇ψ) and p = −2μU ∂ψ/∂z. The drag is 16 μUR on the
    disc, and 4πμU on the strip, whose flow grows as the logarithm of the distance.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    dimensions : int
        2 for a strip, and 3 for a disc.
    radius : float
        Half of its width, m. The field reaches twice as far.
    speed : float
        U, m/s.
    wall_points : int
        On each face.

    Examples
    --------
    >>> rbfp.flows.Plate(dimensions=3).force_at(0.0)
    array([0., 0., 8.])
    """

    density: float = 0.0
    viscosity: float = 1.0
    dimensions: int = 2
    radius: float = 0.5
    speed: float = 1.0
    wall_points: int = 400

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.density (Stokes flow has no inertia)", self.density, 0, 0)
        check.number("flow.dimensions", self.dimensions, 2, 3)
        check.number("flow.radius", self.radius, strict=True)
        check.number("flow.speed", self.speed, strict=True)
        check.number("flow.wall_points", self.wall_points, 8)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        corner = self.radius * np.append(np.full(self.dimensions - 1, 2.0), 1.25)
        return -corner, corner

    def velocity(self, points: Floats) -> Floats:
        potential, gradient = self._potential(points)
        return self.speed * (np.outer(potential, self._axis) - points[:, -1:] * gradient)

    def pressure(self, points: Floats) -> Floats:
        return -2 * self.viscosity * self.speed * self._potential(points)[1][:, -1]

    def boundaries(self) -> list[Boundary]:
        fractions = (np.arange(self.wall_points) + 0.5) / self.wall_points
        if self.dimensions == 2:
            face, area = np.column_stack([2 * fractions - 1, 0 * fractions]), 2 * self.radius
        else:
            spiral = np.sqrt(fractions) * np.exp(2j * np.pi * golden_ratio * np.arange(self.wall_points))
            face, area = np.column_stack([spiral.real, spiral.imag, 0 * fractions]), np.pi * self.radius**2
        normals = np.repeat([self._axis, -self._axis], self.wall_points, axis=0)
        points = self.radius * (np.vstack([face, face]) - _APART * normals)
        return [Wall(points, normals, areas=area / self.wall_points)]

    def force_at(self, time: float) -> Floats:
        return self.viscosity * self.speed * (4 * np.pi if self.dimensions == 2 else 16 * self.radius) * self._axis

    @property
    def _axis(self) -> Floats:
        return np.eye(self.dimensions)[-1]

    def _potential(self, points: Floats) -> tuple[Floats, Floats]:
        """ψ (n,) and its gradient (n, d), 1/m, from the elliptic or oblate spheroidal coordinates λ and ζ."""
        across, along = points[:, :-1] / self.radius, points[:, -1] / self.radius
        squares = np.sum(across**2, axis=1)
        # λ² and −ζ² are the roots of a quadratic. The smaller follows from their product, without cancellation.
        excess = squares + along**2 - 1
        larger = np.sqrt((np.hypot(excess, 2 * along) + np.abs(excess)) / 2)
        smaller = np.abs(along) / larger
        outward = np.where(excess > 0, larger, smaller)
        angular = np.copysign(np.where(excess > 0, smaller, larger), along)
        ratio = outward / (1 + outward**2)
        slope = np.column_stack([across * ratio[:, None], angular]) / (squares * ratio**2 + angular**2)[:, None]
        if self.dimensions == 2:
            return np.arcsinh(outward), slope / (self.radius * np.sqrt(1 + outward[:, None] ** 2))
        return 2 / np.pi * np.arctan(outward), 2 / np.pi * slope / (self.radius * (1 + outward[:, None] ** 2))
