"""Fourier modes over a lattice, without a period.

The wavenumbers along each axis crowd together near zero, so a long wave repeats far beyond the lattice and a short
one just beyond it. That does what padding a periodic box would, with about ten more modes and no more nodes.

A mode is a product of cas(kx) = cos(kx) + sin(kx), whose derivative is k cas(−kx). Component i of a vector has
cas(−kx) along axis i. So the gradient of a scalar is k times it, the divergence is −k·, and all is real.
"""

from collections.abc import Callable, Collection
from functools import reduce

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.splines import Lattice
from rbfp.numerics.kronecker import along_axes

# A wave of wavenumber k repeats this many times 1/k beyond the lattice. Opposite edges then correlate by e⁻⁸.
_CLEARANCE = 8.0


class FourierModes:
    """Modes up to the wavenumber `highest` along each axis, 1/m, for fields with scales up to `longest`, m.

    wavenumbers: one array for each axis, shaped to broadcast. squared: |k|². measure: each mode's fraction of
    dk/(2π)^d. All is in single precision.
    """

    def __init__(self, lattice: Lattice, highest: float, longest: float) -> None:
        self.lattice = lattice
        self.highest = highest
        lines = [_line(lattice.step * (count - 3), highest, 0.5 / longest) for count in lattice.shape]
        self.wavenumbers = [k.astype(np.float32) for k in np.ix_(*(k for k, _ in lines))]
        self.squared: Floats = reduce(np.add, (k**2 for k in self.wavenumbers))
        self.measure: Floats = reduce(np.multiply, np.ix_(*(fraction for _, fraction in lines))).astype(np.float32)
        self._matrices: dict[tuple[int, bool, bool], Floats] = {}
        for axis, (count, (k, _)) in enumerate(zip(lattice.shape, lines, strict=True)):
            phase = np.outer(lattice.step * (np.arange(count) - (count - 1) / 2), k)
            damping = np.sinc(k * lattice.step / (2 * np.pi)) ** 4
            for mirrored in (False, True):
                values = _cas(-phase if mirrored else phase)
                self._matrices[axis, mirrored, False] = values.astype(np.float32)
                self._matrices[axis, mirrored, True] = (values / damping).astype(np.float32)

    @property
    def crowding(self) -> Floats:
        """How many modes (*modes,) stand for one of a periodic box as large as the lattice."""
        return 1 / (self.measure * np.prod(self.lattice.step * np.subtract(self.lattice.shape, 3)))

    def to_nodes(self, amplitudes: Floats, mirrored: Collection[int] = (), spline: bool = True) -> Floats:
        """The sum of the modes on the lattice: as spline coefficients, or else as values."""
        return along_axes(self._chosen(mirrored, spline), amplitudes)

    def from_nodes(self, values: Floats, mirrored: Collection[int] = (), spline: bool = True) -> Floats:
        """The transpose of `to_nodes`."""
        return along_axes([matrix.T for matrix in self._chosen(mirrored, spline)], values)

    def on_lines(self, lines: list[Floats], mirrored: Collection[int]) -> list[Floats]:
        """For `along_axes`: the modes at these coordinates along each axis of a lattice that is not turned."""
        centre = self.lattice.origin + self.lattice.step * (np.array(self.lattice.shape) - 1) / 2
        phases = [np.outer(line - middle, k) for line, middle, k in zip(lines, centre, self.wavenumbers, strict=True)]
        return [_cas(-phase if axis in mirrored else phase).astype(np.float32) for axis, phase in enumerate(phases)]

    def along(self, amplitudes: Floats) -> Floats:
        """k·a, (*modes,), of amplitudes (d, *modes)."""
        return reduce(np.add, (k * part for k, part in zip(self.wavenumbers, amplitudes, strict=True)))

    def filter(self, across: Floats, along: Floats) -> Callable[[Floats], Floats]:
        """A map of amplitudes (d, *modes): their solenoidal part times `across`, their potential part times `along`."""
        common = across.astype(np.float32)
        extra = ((along - across) / self.squared).astype(np.float32)

        def apply(amplitudes: Floats) -> Floats:
            result = common * amplitudes
            potential = extra * self.along(amplitudes)
            for k, part in zip(self.wavenumbers, result, strict=True):
                part += k * potential
            return result

        return apply

    def _chosen(self, mirrored: Collection[int], spline: bool) -> list[Floats]:
        return [self._matrices[axis, axis in mirrored, spline] for axis in range(len(self.wavenumbers))]


def _cas(phase: Floats) -> Floats:
    return np.cos(phase) + np.sin(phase)


def _line(length: float, highest: float, lowest: float) -> tuple[Floats, Floats]:
    """The wavenumbers along an axis, and their spacing over 2π."""

    def period(k: Floats) -> Floats:
        return length + _CLEARANCE / np.hypot(k, lowest)

    table = lowest * np.sinh(np.linspace(0, np.arcsinh(highest / lowest), 4000))
    number = (length * table + _CLEARANCE * np.arcsinh(table / lowest)) / (2 * np.pi)
    k = np.interp(np.arange(0.5, max(number[-1], 1)), number, table)
    k = np.concatenate([-k[::-1], k])
    return k, 1 / period(k)
