"""The noise models `uniform` and `gaussian`, and outliers.

A noise model takes one frame's exact `points` and `velocity`, each (n, d), and returns the measured ones.
"""

import numpy as np
from scipy.special import erf

from rbfp.arrays import Floats

# With so many random waves, the correlation of one field is within a few per cent of the Gaussian one.
_WAVES = 1000


def uniform(
    points: Floats,
    velocity: Floats,
    rng: np.random.Generator,
    noise: float,
    depth_noise: float = 1.0,
    noise_correlation: float = 0.0,
) -> tuple[Floats, Floats]:
    """The noise of Sperotto et al. (2022): u (1 + q w), with w uniform in [−1, 1] for each component."""
    if noise_correlation:
        deviates = erf(normal_field(points, noise_correlation, rng) / np.sqrt(2))
    else:
        deviates = rng.uniform(-1, 1, velocity.shape)
    return points, velocity * (1 + noise * axis_factors(points, depth_noise) * deviates)


def gaussian(
    points: Floats,
    velocity: Floats,
    rng: np.random.Generator,
    noise: float,
    depth_noise: float = 1.0,
    noise_correlation: float = 0.0,
) -> tuple[Floats, Floats]:
    """Normal noise on each component, whose standard deviation is q times the rms speed."""
    speed = np.sqrt(np.mean(np.linalg.norm(velocity, axis=1) ** 2))
    deviates = normal_field(points, noise_correlation, rng)
    return points, velocity + noise * speed * axis_factors(points, depth_noise) * deviates


def normal_field(points: Floats, length: float, rng: np.random.Generator) -> Floats:
    """Standard normal vectors (n, d) at points (n, d), whose correlation is exp(−r²/length²).

    They are a sum of random waves, as in Kraichnan (1970).
    """
    if not length:
        return rng.standard_normal(points.shape)
    dimension = points.shape[1]
    wavenumbers = rng.normal(0, np.sqrt(2) / length, (dimension, _WAVES))
    phases = rng.uniform(0, 2 * np.pi, _WAVES)
    amplitudes = rng.normal(0, np.sqrt(2 / _WAVES), (_WAVES, dimension))
    blocks = np.array_split(points, 1 + len(points) // 4000)
    return np.vstack([np.cos(block @ wavenumbers + phases) @ amplitudes for block in blocks])


def axis_factors(points: Floats, depth_noise: float) -> Floats:
    """The relative size (d,) of the noise along each axis."""
    return np.array([1.0, 1.0, depth_noise])[: points.shape[1]]


def with_outliers(vectors: Floats, fraction: float, size: float, rng: np.random.Generator) -> Floats:
    """Replace a fraction of the vectors (n, d) by random ones, whose components are within ±size."""
    spoilt = vectors.copy()
    rows = rng.permutation(len(vectors))[: round(fraction * len(vectors))]
    spoilt[rows] = size * rng.uniform(-1, 1, spoilt[rows].shape)
    return spoilt
