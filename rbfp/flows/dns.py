"""A pseudo-spectral solver of the Navier–Stokes equations in a periodic box of side 2π, in 2D or 3D.

States are the Fourier amplitudes (d, *modes) of the velocity, without the top third of the wavenumbers.
"""

from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rbfp.arrays import Floats

State = NDArray[np.complex128]
_COURANT = 0.9
# The wavenumbers that are stirred. In 2D energy flows to long waves, so they lie further up.
_STIRRED = {2: (2.5, 5.5), 3: (0.5, 2.5)}


class PeriodicBox:
    """`cells` nodes along each axis, and a kinematic viscosity in m²/s."""

    def __init__(self, dimension: int, cells: int, viscosity: float) -> None:
        self.shape, self.viscosity = (cells,) * dimension, viscosity
        lines = [fft.fftfreq(cells, 1 / cells)] * (dimension - 1) + [fft.rfftfreq(cells, 1 / cells)]
        self.k = np.array(np.meshgrid(*lines, indexing="ij"))
        self.squared = (self.k**2).sum(axis=0)
        self._kept = (np.abs(self.k) < cells / 3).all(axis=0)
        self._inverse = self._kept / np.where(self.squared, self.squared, np.inf)
        self._axes = tuple(range(-dimension, 0))

    def to_nodes(self, amplitudes: State) -> Floats:
        return fft.irfftn(amplitudes, self.shape, self._axes)

    def from_nodes(self, values: Floats) -> State:
        return fft.rfftn(values, axes=self._axes) * self._kept

    def pressure(self, state: State) -> State:
        """The pressure over the density, (*modes,)."""
        return 1j * (self.k * self._convection(state)).sum(axis=0) * self._inverse

    def acceleration(self, state: State) -> State:
        return -1j * self.k * self.pressure(state) - self.viscosity * self.squared * state

    def energy(self, state: State) -> float:
        """Half the mean square speed, m²/s²."""
        return float(np.mean(self.to_nodes(state) ** 2)) * len(state) / 2

    def dissipation(self, state: State) -> float:
        """m²/s³."""
        return 2 * self.viscosity * self.energy(np.sqrt(self.squared) * state)

    def advance(self, state: State, duration: float) -> State:
        """Classical Runge–Kutta steps, with the viscous decay exact."""
        fastest = np.abs(self.to_nodes(state)).sum(axis=0).max() * self.shape[0] / 3
        steps = int(duration * fastest / (2.8 * _COURANT)) + 1
        dt = duration / steps
        half = np.exp(-self.viscosity * self.squared * dt / 2)
        for _ in range(steps):
            first = self._rate(state)
            second = self._rate(half * (state + dt / 2 * first))
            third = self._rate(half * state + dt / 2 * second)
            fourth = self._rate(half * (half * state + dt * third))
            state = half * (half * (state + dt / 6 * first) + dt / 3 * (second + third)) + dt / 6 * fourth
        return state

    def stirred(self, rng: np.random.Generator, duration: float) -> State:
        """Turbulence of unit rms in each component, from random long waves that are fed what viscosity takes."""
        dimension = len(self.shape)
        low, high = _STIRRED[dimension]
        band = (self.squared > low**2) & (self.squared < high**2)
        state = band * self._solenoidal(self.from_nodes(rng.standard_normal((dimension, *self.shape))))
        for step in range(int(duration / 0.1) + 1):
            state = self.advance(state, 0.1) if step else state
            missing = dimension / 2 - self.energy(state)
            state = state * np.where(band, np.sqrt(1 + missing / self.energy(band * state)), 1)
        return state

    def _convection(self, state: State) -> State:
        velocity, result = self.to_nodes(state), np.zeros_like(state)
        for i, j in combinations_with_replacement(range(len(state)), 2):
            flux = 1j * self.from_nodes(velocity[i] * velocity[j])
            for row, along in {(i, j), (j, i)}:
                result[row] += self.k[along] * flux
        return result

    def _solenoidal(self, amplitudes: State) -> State:
        return amplitudes - self.k * ((self.k * amplitudes).sum(axis=0) * self._inverse)

    def _rate(self, state: State) -> State:
        return -self._solenoidal(self._convection(state))
