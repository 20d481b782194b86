"""The input and the output of every method."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rbfp._basis.draws import Draws
from rbfp._basis.smooth import Smooth
from rbfp._problem.conditions import Conditions
from rbfp._problem.layers import Layer, find_layers
from rbfp._problem.momentum import Momentum
from rbfp._problem.regions import Regions, find_regions
from rbfp._types import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked measurements: points (n, d), m; velocity and its standard deviation (n, d), m/s.

    `acceleration` (n, d), m/s², is the measured inertia, which each solver fits in its own way.
    The taps in `conditions` are without their hydrostatic part. `known_regions` spares a search for them.
    With an axis in `momentum`, all is in z and r, `swirl` (n,) goes round it, and `unfolded` holds the measured points.
    """

    points: Floats
    velocity: Floats
    conditions: Conditions
    momentum: Momentum
    uncertainty: Floats | None = None
    acceleration: Floats | None = None
    acceleration_uncertainty: Floats | None = None
    swirl: Floats | None = None
    unfolded: Floats | None = None
    known_regions: Regions | None = None

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        return find_layers(self.points, self.velocity, self.conditions.velocity, self.conditions.edge)

    @cached_property
    def regions(self) -> Regions:
        if self.known_regions is not None:
            return self.known_regions
        return find_regions(self.points, self.conditions.velocity.points, self.conditions.taps.points)


@dataclass(frozen=True, eq=False)
class Solution:
    """`flow` holds the velocity and then the pressure, without gravity, and at any level if there are no taps."""

    method: str
    flow: Smooth
    settings: dict[str, Any]
    noise: float
    divergence: float
    momentum_residual: float
    held_out_misfit: float | None = None
    pressure_noise: float | None = None
    outliers: int = 0
    converged: bool = True
    warnings: list[str] = field(default_factory=list)
    errors: Draws | None = None
