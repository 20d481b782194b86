"""Steady, adiabatic flow of an ideal gas, whose total temperature is that of its free stream."""

from dataclasses import dataclass

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats

# As a fraction of the free stream's. A spurious vector, or an early step, must not cool the gas to nothing.
_LEAST = 0.1


@dataclass(frozen=True)
class IdealGas:
    """The free stream of an ideal gas in steady, adiabatic flow.

    With it, `density` is that of the free stream, and pressures are counted from its static pressure.

    Parameters
    ----------
    speed : float
        m/s.
    mach : float
        The Mach number.
    gamma : float
        The ratio of the specific heats.

    Examples
    --------
    >>> rbfp.IdealGas(speed=270, mach=0.8).gamma
    1.4
    """

    speed: float
    mach: float
    gamma: float = 1.4

    def __post_init__(self) -> None:
        for name, low, high in (("speed", 0, np.inf), ("mach", 0, np.inf), ("gamma", 1, 2)):
            vars(self)[name] = check.number(f"gas {name}", getattr(self, name), low, high, strict=True)


@dataclass(frozen=True)
class FreeStream:
    """A `gas` whose free stream has this `density`, kg/m³. Velocities are (m, d), m/s, and results (m,)."""

    gas: IdealGas
    density: float

    @property
    def static_pressure(self) -> float:
        return self.density * (self.gas.speed / self.gas.mach) ** 2 / self.gas.gamma

    def temperature_ratio(self, velocity: Floats) -> Floats:
        """T / T∞ = 1 + (γ − 1) M² (1 − u² / U²) / 2."""
        slowing = 1 - np.sum(velocity**2, axis=1) / self.gas.speed**2
        return np.maximum(1 + (self.gas.gamma - 1) / 2 * self.gas.mach**2 * slowing, _LEAST)

    def sound_speed(self, velocity: Floats) -> Floats:
        return self.gas.speed / self.gas.mach * np.sqrt(self.temperature_ratio(velocity))

    def mach(self, velocity: Floats) -> Floats:
        return np.linalg.norm(velocity, axis=1) / self.sound_speed(velocity)

    def isentropic_pressure(self, velocity: Floats) -> Floats:
        """Above the free stream's, Pa, where no total pressure has been lost."""
        return self.static_pressure * (self.temperature_ratio(velocity) ** (self.gas.gamma / (self.gas.gamma - 1)) - 1)

    def level(self, velocity: Floats, pressure: Floats) -> float:
        """What these pressures (m,) are too high by, if most of them lie where the flow is isentropic."""
        return float(np.median(pressure - self.isentropic_pressure(velocity)))

    def densities(self, velocity: Floats, pressure: Floats | None = None) -> Floats:
        """By the law of the ideal gas, from the `pressure` above the free stream's, or else the isentropic one."""
        pressure = self.isentropic_pressure(velocity) if pressure is None else pressure
        return self.density * np.maximum(1 + pressure / self.static_pressure, _LEAST) / self.temperature_ratio(velocity)

    def expansion(self, velocity: Floats) -> Floats:
        """The factors (m, d, d) of ∂uᵢ/∂xⱼ in ∇·u = u·(u·∇u) / c², which is continuity without friction."""
        return velocity[:, :, None] * velocity[:, None] / self.sound_speed(velocity)[:, None, None] ** 2
