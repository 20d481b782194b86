"""The flow as heavy particles show it."""

import numpy as np
from numpy.typing import ArrayLike

from rbfp.arrays import Floats, Mask
from rbfp.flows.flow import Flow, follow

# The step of the differences along a path, as a fraction of the time in which the flow crosses the field.
_STEP = 1e-3


class HeavyParticles(Flow):
    """Particles that have the velocity which their fluid had one response time τ earlier.

    To first order in τ that is u − τ Du/Dt, the velocity under Stokes drag (Maxey, 1987). So it holds for Stokes
    numbers well below 1.
    """

    def __init__(self, fluid: Flow, response_time: float) -> None:
        super().__init__(fluid.density, fluid.viscosity)
        self._fluid = fluid
        self._response_time = response_time

    def velocity_at(self, points: Floats, time: float) -> Floats:
        upstream = points - self._response_time * self._fluid.velocity_at(points, time)
        return self._fluid.velocity_at(upstream, time - self._response_time)

    def velocity(self, points: Floats) -> Floats:
        return self.velocity_at(points, 0.0)

    def acceleration(self, points: Floats) -> Floats:
        dt = _STEP * np.ptp(points, axis=0).max() / np.abs(self.velocity(points)).max()
        before, now, after = follow(self, points, dt, 3, substeps=1)
        return (before - 2 * now + after) / dt**2

    def pressure(self, points: Floats) -> Floats:
        return self._fluid.pressure(points)

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return self._fluid.bounds()

    def contains(self, points: Floats) -> Mask:
        return self._fluid.contains(points)

    def contains_at(self, points: Floats, time: float) -> Mask:
        return self._fluid.contains_at(points, time)
