"""Axisymmetric flow past a sphere of diameter 1, in the sphere's frame, by finite differences. The density is 1.

The unknowns are Stokes's stream function ψ, and Ω = ω r sin θ = −E²ψ. The angle θ counts from downstream.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import cumulative_trapezoid, simpson
from scipy.sparse.linalg import splu

from rbfp.arrays import Floats
from rbfp.errors import NumericalError

RADIUS = 0.5
# The edge of the grid, and the radius beyond which vorticity is damped before it gets there.
_FAR, _SPONGE = 40.0, 15.0


class Meridian:
    """A grid of `radii` (n, 1), with even steps in their logarithm, and of `angles` (cells + 1,)."""

    def __init__(self, cells: int) -> None:
        self.angles = np.linspace(0, np.pi, cells + 1)
        # The boundary layer needs thin cells.
        self.steps = 0.6 * self.angles[1], self.angles[1]
        self.radii = RADIUS * np.exp(np.arange(0, np.log(_FAR / RADIUS), self.steps[0]))[:, None]
        self.shape = len(self.radii), cells + 1
        # Nothing is divided by the sine on the axis, where all values are given.
        self.sines = np.maximum(np.sin(self.angles), 1e-12)

    def slope(self, values: Floats, axis: int) -> Floats:
        """Along r, or along θ over r."""
        return np.gradient(values, self.steps[axis], axis=axis, edge_order=2) / self.radii

    def velocity(self, psi: Floats) -> tuple[Floats, Floats]:
        """Its components along r and θ, which on the axis are even and 0."""
        radial, polar = (sign * self.slope(psi, axis) / (self.radii * self.sines) for sign, axis in ((1, 1), (-1, 0)))
        polar[0] = 0
        return _even_on_the_axis(radial), _zero_on_the_axis(polar)

    def march(self, viscosity: float, stream: Callable[[float], float], dt: float) -> Iterator["Moment"]:
        """From potential flow, by second-order backward differences, with the convection extrapolated."""
        inner = np.pad(np.ones(np.subtract(self.shape, 2)), 1)
        factor = splu(self._matrix(inner, viscosity, 1.5 / dt))
        potential = (self.radii**2 - RADIUS**3 / self.radii) * self.sines**2 / 2
        now = before = np.array([stream(0) * potential, 0 * potential])
        time = 0.0
        while True:
            time += dt
            right = np.zeros_like(now)
            right[0, -1] = stream(time) * potential[-1]
            right[1] = inner * ((2 * now[1] - before[1] / 2) / dt - self._convection(*(2 * now - before)))
            new = factor.solve(right.ravel()).reshape(right.shape)
            if not np.abs(new[1]).max() < 1e4:
                raise NumericalError("The simulation is unstable. Raise flow.cells or flow.viscosity.")
            yield Moment(self, viscosity, new[0], new[1], (1.5 * new[0] - 2 * now[0] + before[0] / 2) / dt)
            before, now = now, new

    def _convection(self, psi: Floats, spin: Floats) -> Floats:
        radial, polar = self.velocity(psi)
        stretching = 2 * (radial + polar * np.cos(self.angles) / self.sines) / self.radii
        return radial * self.slope(spin, 0) + polar * self.slope(spin, 1) - stretching * spin

    def _matrix(self, inner: Floats, viscosity: float, inertia: float) -> sparse.csc_array:
        """Its rows give ψ and then Ω. On the edges they are given, but for Ω on the wall, which stops slip."""

        def diagonal(values: Floats) -> sparse.dia_array:
            return sparse.diags_array(np.broadcast_to(values, self.shape).ravel())

        def differences(axis: int, weights: list[float], offsets: list[int]) -> sparse.sparray:
            factors = [sparse.eye_array(count) for count in self.shape]
            factors[axis] = sparse.diags_array(weights, offsets=offsets, shape=factors[axis].shape)
            return sparse.kron(*factors)

        first, second = (
            [
                differences(axis, [weight / self.steps[axis] ** order for weight in weights], [-1, 0, 1])
                for axis in (0, 1)
            ]
            for order, weights in ((1, [-0.5, 0, 0.5]), (2, [1, -2, 1]))
        )
        cotangents = diagonal(np.cos(self.angles) / self.sines)
        stokes = diagonal(inner / self.radii**2) @ (second[0] - first[0] + second[1] - cotangents @ first[1])
        damping = inertia + np.maximum(self.radii / _SPONGE - 1, 0)
        # Jensen's formula for the second derivative, where ψ and its slope are 0.
        on_the_wall = diagonal((self.radii == RADIUS) / (RADIUS * self.steps[0]) ** 2) @ differences(
            0, [4, -0.5], [1, 2]
        )
        blocks = [
            [stokes + diagonal(1 - inner), diagonal(inner)],
            [on_the_wall, diagonal(inner * damping + 1 - inner) - viscosity * stokes],
        ]
        return sparse.block_array(blocks, format="csc")


@dataclass(frozen=True, eq=False)
class Moment:
    """ψ, Ω and the rate of ψ, on a meridian's grid."""

    grid: Meridian
    viscosity: float
    psi: Floats
    spin: Floats
    rate: Floats

    @property
    def vorticity(self) -> Floats:
        return _zero_on_the_axis(self.spin / (self.grid.radii * self.grid.sines))

    def along_and_spreading(self) -> tuple[Floats, Floats]:
        """The velocity along the axis, and that away from it over the distance, which is smooth on the axis."""
        radial, polar = self.grid.velocity(self.psi)
        sines, cosines = self.grid.sines, np.cos(self.grid.angles)
        return radial * cosines - polar * sines, _even_on_the_axis((radial + polar * cosines / sines) / self.grid.radii)

    def pressure(self) -> Floats:
        """Momentum, integrated along the wall and then outward. It is 0 at a position well beside the sphere."""
        grid = self.grid
        radial, polar = grid.velocity(self.psi)
        along_the_wall = self.viscosity * grid.slope(grid.radii * self.vorticity, 0)[0]
        friction = _even_on_the_axis(grid.slope(self.spin, 1) / (grid.radii * grid.sines))
        outward = polar * self.vorticity - self.viscosity * friction - grid.velocity(self.rate)[0]
        total = cumulative_trapezoid(outward, grid.radii[:, 0], axis=0, initial=0)
        total += cumulative_trapezoid(along_the_wall, grid.angles, initial=0)
        pressure = total - (radial**2 + polar**2) / 2
        return pressure - np.interp(5 * RADIUS, grid.radii[:, 0], pressure[:, self.grid.shape[1] // 2])

    def drag(self, wall_pressure: Floats) -> float:
        angles = self.grid.angles
        stress = -wall_pressure * np.cos(angles) - self.viscosity * self.vorticity[0] * np.sin(angles)
        return float(2 * np.pi * RADIUS**2 * simpson(stress * np.sin(angles), x=angles))


def _even_on_the_axis(values: Floats) -> Floats:
    values[:, [0, -1]] = (4 * values[:, [1, -2]] - values[:, [2, -3]]) / 3
    return values


def _zero_on_the_axis(values: Floats) -> Floats:
    values[:, [0, -1]] = 0
    return values
