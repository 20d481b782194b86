"""The input and the output of every method."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._basis.blend import Blend
from rbfp._boundaries import Boundary, check_boundaries
from rbfp._errors import InputError
from rbfp._methods.conditions import Conditions
from rbfp._methods.momentum import Momentum
from rbfp._types import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked measurements: points (n, d), m; velocity and its standard deviation (n, d), m/s.

    The taps in `conditions` are without their hydrostatic part.
    """

    points: Floats
    velocity: Floats
    conditions: Conditions
    momentum: Momentum
    uncertainty: Floats | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """`flow` holds the velocity and then the pressure, without gravity and at any level if there are no taps."""

    method: str
    flow: Blend
    settings: dict[str, Any]
    noise: float
    divergence: float
    momentum_residual: float
    held_out_misfit: float | None = None
    outliers: int = 0
    converged: bool = True
    warnings: list[str] = field(default_factory=list)


def make_problem(
    points: ArrayLike,
    velocity: ArrayLike,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    gravity: ArrayLike | None = None,
) -> Problem:
    points, velocity = check.flatten_grid(points, velocity)
    points = check.particle_array(points)
    velocity = check.shaped("velocity", velocity, points.shape)
    density, viscosity = check.number("density", density), check.number("viscosity", viscosity)
    if not (density or viscosity):
        raise InputError("density and viscosity are both 0, so there is no pressure. Set at least one.")
    zero = np.zeros(points.shape[1])
    momentum = Momentum(
        density, viscosity, zero if gravity is None else check.shaped("gravity", gravity, zero.shape), zero
    )
    conditions = Conditions.gather(check_boundaries(boundaries, points), points.shape[1])
    return Problem(points, velocity, conditions.without_gradient(momentum.hydrostatic_gradient), momentum)
