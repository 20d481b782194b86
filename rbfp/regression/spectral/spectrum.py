"""The prior of a vector field: Gaussians of many widths, each in a solenoidal and a potential form.

With g = exp(−r²/2ℓ²), the potential form has the covariance (I − rrᵀ/ℓ²) g, and the solenoidal form
(I − (r²I − rrᵀ) / ((d − 1)ℓ²)) g. Each has unit variance in every component.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc

from rbfp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    """widths: (J,), the ℓ of each Gaussian, m. solenoidal, potential: (J,), their variances in one component."""

    dimension: int
    widths: Floats
    solenoidal: Floats
    potential: Floats

    @property
    def variance(self) -> float:
        return float(self.solenoidal.sum() + self.potential.sum())

    def density(self, squared: Floats) -> tuple[Floats, Floats]:
        """The spectral density at these |k|² of one component across k, and of the one along it."""
        across, along = np.zeros_like(squared), np.zeros_like(squared)
        for width, solenoidal, potential in zip(self.widths, self.solenoidal, self.potential, strict=True):
            x = squared * float(width**2)
            # The floor keeps products from becoming subnormal numbers, which are very slow.
            shape = float((2 * np.pi * width**2) ** (self.dimension / 2)) * x * np.exp(-np.minimum(x / 2, 45))
            across += float(solenoidal / (self.dimension - 1)) * shape
            along += float(potential) * shape
        return across, along

    def widened(self) -> "Spectrum":
        """With a little of each potential Gaussian's variance on the next narrower ones, which the data may hide."""
        potential = self.potential.copy()
        for index in reversed(range(len(potential) - 1)):
            potential[index] = max(potential[index], 0.03 * potential[index + 1])
        return replace(self, potential=potential)

    def beyond(self, wavenumber: float) -> float:
        """The variance of a component in the waves that are shorter than this."""
        fractions = gammaincc(self.dimension / 2 + 1, (wavenumber * self.widths) ** 2 / 2)
        return float(fractions @ (self.solenoidal + self.potential))

    def resolved(self, density: float, noise: float) -> tuple[float, float]:
        """What vectors of this density, 1/m^d, and noise variance tell of the field.

        Returns the degrees of freedom per volume, and the error variance of a component between the vectors.
        Detail that is not resolved acts as more noise, so the two are found together (Sollich, 1999).
        """
        k = np.geomspace(0.1 / self.widths[-1], 8 / self.widths[0], 200)
        shells = k**self.dimension * np.log(k[1] / k[0]) / {2: 2 * np.pi, 3: 2 * np.pi**2}[self.dimension]
        power = np.array(self.density(k**2))
        counts = np.array([self.dimension - 1, 1])
        error = self.variance
        for _ in range(40):
            unknown = 1 / (1 + power * density / (noise + error))
            error = float(counts @ (power * unknown) @ shells) / self.dimension
        return float(counts @ (1 - unknown) @ shells), error


def forms(squared: Floats, widths: Floats, blur: Floats, dimension: int) -> tuple[Floats, Floats]:
    """The factors (…, 2J) of I and of rrᵀ in every solenoidal and then every potential form, at these r² (…).

    `blur` (…) is the summed variance of the two positions, where the values are means over cells.
    """
    rates = 1 / (widths**2 + blur[..., None])
    reduced = squared[..., None] * rates
    gaussians = (widths**2 * rates) ** (dimension / 2 + 1) * np.exp(-np.minimum(reduced / 2, 60))
    slopes = gaussians * rates
    return (
        np.concatenate([gaussians * (1 - reduced / (dimension - 1)), gaussians], axis=-1),
        np.concatenate([slopes / (dimension - 1), -slopes], axis=-1),
    )


def assemble(plain: Floats, directed: Floats, offsets: Floats) -> Floats:
    """plain I + directed rrᵀ as matrices (c, d m, d m), component after component. The factors are (c, m, m)."""
    groups, count, _, dimension = offsets.shape
    matrix = np.empty((groups, dimension, count, dimension, count))
    for i in range(dimension):
        scaled = directed * offsets[..., i]
        matrix[:, i, :, i] = plain + scaled * offsets[..., i]
        for j in range(i):
            matrix[:, i, :, j] = matrix[:, j, :, i] = scaled * offsets[..., j]
    return matrix.reshape(groups, dimension * count, -1)
