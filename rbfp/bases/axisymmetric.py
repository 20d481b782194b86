"""A plane through an axis of symmetry, and its meridional half, with the coordinates z along the axis and r ≥ 0."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.expansion import Derivatives
from rbfp.bases.smooth import Smooth


@dataclass(frozen=True, eq=False)
class Axis:
    """Through `origin` (2,) along the unit vector `direction` (2,). Within `core` of it, m, 1/r levels off."""

    origin: Floats
    direction: Floats
    core: float

    @property
    def turn(self) -> Floats:
        """Rows: the directions of z and of r on its positive side."""
        return np.array([self.direction, [-self.direction[1], self.direction[0]]])

    def offsets(self, points: Floats) -> Floats:
        """The signed distances (m,) of points (m, 2) from the axis."""
        return (points - self.origin) @ self.turn[1]

    def folds(self, points: Floats) -> Floats:
        """At each point, the matrix (m, 2, 2) from the plane's components to z and r."""
        return self.turn * np.where(self.offsets(points)[:, None] < 0, [1, -1], 1)[..., None]

    def fold(self, points: Floats, vectors: Floats | None = None) -> Floats:
        """Points (m, 2) as z and r or, if given, the `vectors` (m, 2) at them."""
        return np.einsum("mij,mj->mi", self.folds(points), points - self.origin if vectors is None else vectors)

    def inverse(self, radii: Floats) -> Floats:
        """1/r, for quantities that vanish on the axis but for their errors."""
        return radii / np.maximum(radii**2, self.core**2)


@dataclass(frozen=True, eq=False)
class Axisymmetric:
    """A velocity and a pressure of z and r, seen in the plane. `slope` (2,) adds a linear pressure there."""

    half: Smooth
    axis: Axis
    slope: Floats

    @property
    def dimension(self) -> int:
        return 2

    @property
    def basis_size(self) -> int:
        return self.half.basis_size

    @property
    def patches(self) -> int:
        return self.half.patches

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        folds = self.axis.folds(points)
        derivatives = self.half.derivatives(self.axis.fold(points), order)
        for n in range(order + 1):
            derivatives[n][:, :2] = np.einsum("mij,mi...->mj...", folds, derivatives[n][:, :2])
            for _ in range(n):
                derivatives[n] = np.einsum("mij,mki...->mk...j", folds, derivatives[n])
        derivatives[0][:, -1] += points @ self.slope
        if order:
            derivatives[1][:, -1] += self.slope
        return derivatives

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "Axisymmetric":
        return replace(self, half=self.half.plus_linear(constant), slope=self.slope + slope)

    def hoop_strain(self, points: Floats) -> Floats:
        """The radial velocity over the radius, (m,)."""
        positions = self.axis.fold(points)
        values, slopes = self.half.derivatives(positions, 1)
        return np.where(
            positions[:, 1] < self.axis.core, slopes[:, 1, 1], values[:, 1] * self.axis.inverse(positions[:, 1])
        )
