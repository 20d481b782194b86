"""What a reconstruction reports about itself, from the measurements alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfp._basis.smooth import Smooth
from rbfp._problem.momentum import Momentum
from rbfp._statistics import ratio
from rbfp._types import Floats


@dataclass(frozen=True)
class Diagnostics:
    """See docs/python.md. Speeds and pressures are in the units of the input; residuals are fractions."""

    method: str
    settings: dict[str, Any]
    particles: int
    basis_size: int
    patches: int
    noise: float
    held_out_misfit: float | None
    pressure_noise: float | None
    divergence: float
    momentum_residual: float
    outliers: int
    converged: bool
    pressure_reference: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Balance:
    """A fitted flow at sample points.

    velocity: (m, d). pressure, divergence: (m,). gradient_size: (m,), the norm of ∇u.
    imbalance: (m, d), ∇p less the forces. force_size: (m,), the root sum of squares of the forces.
    """

    velocity: Floats
    divergence: Floats
    gradient_size: Floats
    pressure: Floats
    imbalance: Floats
    force_size: Floats

    @classmethod
    def of(cls, flow: Smooth, momentum: Momentum, points: Floats) -> "Balance":
        """`flow` holds the velocity and then the pressure, without gravity."""
        jet = flow.jet(points, 2)
        velocity, pressure_gradient = [term[:, :-1] for term in jet], jet[1][:, -1]
        forces = np.array(momentum.forces(points, velocity))
        return cls(
            velocity[0],
            momentum.divergence(points, velocity),
            np.linalg.norm(velocity[1], axis=(1, 2)),
            jet[0][:, -1],
            pressure_gradient - forces.sum(axis=0),
            np.linalg.norm(forces, axis=(0, 2)),
        )

    @property
    def relative_divergence(self) -> float:
        return ratio(self.divergence, self.gradient_size)

    @property
    def relative_imbalance(self) -> float:
        return ratio(self.imbalance, self.force_size)
