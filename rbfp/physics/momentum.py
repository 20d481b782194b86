"""The one momentum balance: ∇p = −ρ(u − u_c)·∇u − ρa + μΔu − Du + ρg. a holds the known terms, and D the drag."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axis
from rbfp.bases.expansion import Derivatives
from rbfp.bases.smooth import Smooth
from rbfp.numerics.neighbours import local_means
from rbfp.numerics.statistics import ratio
from rbfp.physics.gas import FreeStream


class KnownTerm(Protocol):
    """A force per mass that was measured or fitted beforehand, and does not depend on the unknown u."""

    def at(self, points: Floats) -> Floats:
        """(m, d), m/s²."""

    def divergence(self, points: Floats) -> Floats:
        """(m,), 1/s²."""


@dataclass(frozen=True, eq=False)
class SmoothTerm:
    """A known term that is a smooth vector field."""

    field: Smooth

    def at(self, points: Floats) -> Floats:
        return self.field.derivatives(points)[0]

    def divergence(self, points: Floats) -> Floats:
        return np.einsum("mii->m", self.field.derivatives(points, 1)[1])


@dataclass(frozen=True, eq=False)
class NearbyMean:
    """Noisy `values` (n, d) of a term at `points` (n, d), smoothed just enough to judge a balance by."""

    points: Floats
    values: Floats

    def at(self, points: Floats) -> Floats:
        return local_means(self.points, self.values, points, 6)

    def divergence(self, points: Floats) -> Floats:
        raise NotImplementedError("A mean over neighbours has no derivatives.")


def material_acceleration(
    pressure_gradient: Floats, laplacian: Floats, viscosity: float, density: float = 1.0
) -> Floats:
    """Du/Dt = (μΔu − ∇p) / ρ, (m, d), m/s², from ∇p and Δu, each (m, d)."""
    return (viscosity * laplacian - pressure_gradient) / density


def implied_acceleration(flow: Derivatives, viscosity: float, density: float = 1.0) -> Floats:
    """The same from the derivatives, up to order 2, of the velocity and then the pressure."""
    return material_acceleration(flow[1][:, -1], np.einsum("mijj->mi", flow[2][:, :-1]), viscosity, density)


@dataclass(frozen=True, eq=False)
class Momentum:
    """The fluid, and the terms that act on it.

    density: kg/m³. viscosity: Pa·s. gravity: (d,), m/s². convection_velocity: (d,), m/s, the frame in
    which the flow is steady. `convective` is false when a known term is the whole material acceleration.
    With an `axis`, the coordinates are z and r. `drag` (d, d), Pa·s/m², gives the forces that are linear in the
    velocity: Coriolis's, in a frame that turns at the rate `spin`, 1/s, and the friction of two plates.
    With a `free_stream` of gas, the density varies, and `density` is the free stream's.

    Gravity only adds the linear pressure ρ g·x. That can be far larger than the rest, so the methods
    solve without it and `hydrostatic_gradient` is added exactly afterwards.
    """

    density: float
    viscosity: float
    gravity: Floats
    convection_velocity: Floats
    known: tuple[KnownTerm, ...] = ()
    convective: bool = True
    axis: Axis | None = None
    drag: Floats | None = None
    spin: float = 0.0
    free_stream: FreeStream | None = None

    @property
    def resistance(self) -> float:
        """The size of the drag, Pa·s/m²."""
        return 0.0 if self.drag is None else float(np.linalg.norm(self.drag, 2))

    @property
    def hydrostatic_gradient(self) -> Floats:
        return self.density * self.gravity

    @property
    def is_steady(self) -> bool:
        """Whether the velocity alone determines the forces."""
        return self.convective and not self.known

    def plus(self, term: KnownTerm) -> "Momentum":
        return replace(self, known=(*self.known, term))

    def carrier(self, velocity: Floats) -> Floats:
        """The velocity (m, d) that convects momentum."""
        return (velocity - self.convection_velocity) * self.convective

    def known_acceleration(self, points: Floats) -> Floats:
        """The sum of the known terms, (m, d), m/s²."""
        return sum((term.at(points) for term in self.known), np.zeros(points.shape))

    def convection(self, velocity: Derivatives) -> Floats:
        """(u − u_c)·∇u, (m, d), m/s²."""
        return np.einsum("mij,mj->mi", velocity[1], self.carrier(velocity[0]))

    def neglected(self, change: Derivatives) -> Floats:
        """ρ δu·∇δu, (m, d), Pa/m: all that a linearisation leaves out when the velocity changes by δu."""
        return self.density * self.convective * np.einsum("mij,mj->mi", change[1], change[0])

    def forces(self, points: Floats, velocity: Derivatives) -> list[Floats]:
        """The convective, known and linear parts of ∇p, each (m, d), Pa/m, from derivatives up to order 2.

        Δu is taken as Δu − ∇(∇·u) = −∇×ω. That is the same for solenoidal flow, but has no net flux
        through a closed boundary, so a fit's small divergence cannot act as a source of pressure.
        """
        friction = np.einsum("mijj->mi", velocity[2]) - np.einsum("mjji->mi", velocity[2])
        if self.axis is not None:
            friction[:, 0] += (velocity[1][:, 0, 1] - velocity[1][:, 1, 0]) * self.axis.inverse(points[:, 1])
        return self.parts(velocity, self.known_acceleration(points), friction)

    def parts(self, velocity: Derivatives, known: Floats, laplacian: Floats) -> list[Floats]:
        """The same from derivatives up to order 1, the known acceleration (m, d) and Δu (m, d)."""
        linear = self.viscosity * laplacian
        linear = linear if self.drag is None else linear - velocity[0] @ self.drag.T
        density = self.free_stream.densities(velocity[0])[:, None] if self.free_stream else self.density
        return [-density * self.convection(velocity), -density * known, linear]

    def divergence(self, points: Floats, velocity: Derivatives) -> Floats:
        """∇·u, less what a gas expands by, (m,), 1/s."""
        hoop = 0.0 if self.axis is None else velocity[0][:, 1] * self.axis.inverse(points[:, 1])
        expansion = (
            np.einsum("mij,mij->m", self.free_stream.expansion(velocity[0]), velocity[1]) if self.free_stream else 0.0
        )
        return np.einsum("mii->m", velocity[1]) + hoop - expansion

    def pressure_gradient(self, points: Floats, velocity: Derivatives) -> Floats:
        """∇p without gravity, (m, d), Pa/m, from the velocity's derivatives up to order 2."""
        return np.sum(self.forces(points, velocity), axis=0)

    def pressure_laplacian(self, points: Floats, velocity_gradient: Floats) -> Floats:
        """Δp for divergence-free flow, (m,), Pa/m², from ∂u_i/∂x_j (m, d, d)."""
        source = self.convective * np.einsum("mij,mji->m", velocity_gradient, velocity_gradient)
        for term in self.known:
            source = source + term.divergence(points)
        dragged = 0.0 if self.drag is None else np.einsum("ij,mji->m", self.drag, velocity_gradient)
        return -self.density * source - dragged


@dataclass(frozen=True, eq=False)
class Balance:
    """A fitted flow at sample points.

    velocity: (m, d). pressure, divergence: (m,). gradient_size: (m,), the norm of ∇u.
    momentum residual: (m, d), ∇p less the forces. force_size: (m,), the root sum of squares of the forces.
    """

    velocity: Floats
    divergence: Floats
    gradient_size: Floats
    pressure: Floats
    momentum_residual: Floats
    force_size: Floats

    @classmethod
    def of(cls, flow: Smooth, momentum: Momentum, points: Floats) -> "Balance":
        """`flow` holds the velocity and then the pressure, without gravity."""
        derivatives = flow.derivatives(points, 2)
        velocity = [term[:, :-1] for term in derivatives]
        pressure_gradient = derivatives[1][:, -1]
        forces = np.array(momentum.forces(points, velocity))
        return cls(
            velocity[0],
            momentum.divergence(points, velocity),
            np.linalg.norm(velocity[1], axis=(1, 2)),
            derivatives[0][:, -1],
            pressure_gradient - forces.sum(axis=0),
            np.linalg.norm(forces, axis=(0, 2)),
        )

    @property
    def relative_divergence(self) -> float:
        return ratio(self.divergence, self.gradient_size)

    @property
    def relative_momentum_residual(self) -> float:
        return ratio(self.momentum_residual, self.force_size)
