"""∂u/∂t near the ends of a recording, where it is extrapolated, and needs lines on which little changes.

A vortex is steady for an observer who travels with it, but not for one who moves with its swirl or with the stream.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats
from rbfp.bases.splines import Lattice, Splines
from rbfp.numerics.temporal import TimeCovariance
from rbfp.series.paths import Lines, Paths

# In steps of the lattice: the size of a pattern.
_PATTERN = 6.0
# A gradient below this fraction of the mean square does not tell how its pattern moves.
_FAINT = 0.05
# The variance of the wander in calm positions and in lively ones, in units of that learnt from all.
_CALM, _LIVELY = 0.03, 1.2
# A bend counts by half where its power is so many times the noise's.
_ABOVE_NOISE = 1.5


def along_the_patterns(paths: Paths, time_covariance: TimeCovariance, velocity: Splines) -> tuple[Lines, Floats]:
    """Lines through the inner nodes that move as the patterns do, and the rate of change (m, d) on them, m/s²."""
    lines = _following_the_patterns(paths, time_covariance, velocity)
    return lines, _rate_along(lines, paths, time_covariance, velocity.lattice)


def _following_the_patterns(paths: Paths, time_covariance: TimeCovariance, velocity: Splines) -> Lines:
    """The carrier c that minimises ‖∂u/∂t + c·∇u‖ nearby is the optical flow of Lucas and Kanade (1981)."""
    lattice = velocity.lattice
    nodes = lattice.inner_nodes()
    values, slopes = velocity.derivatives_at_inner_nodes(1)
    guess = _blurred(lattice, paths.usual_carriers(values))
    lines = paths.lines(nodes, values, guess)
    change = paths.derivative(lines, time_covariance, 1)[0] + np.einsum("mij,mj->mi", slopes, guess - lines.carriers)

    normal = _blurred(lattice, np.einsum("mki,mkj->mij", slopes, slopes))
    normal += (_FAINT * np.einsum("mii->m", normal).mean() + 1e-100) * np.eye(velocity.dimension)
    right = _blurred(lattice, np.einsum("mki,mk->mi", slopes, change))
    excess = np.linalg.solve(normal, right[..., None])[..., 0]
    return paths.lines(nodes, values, guess - excess)


def _rate_along(lines: Lines, paths: Paths, time_covariance: TimeCovariance, lattice: Lattice) -> Floats:
    """The bend of the lines counts only where it stands above what the noise alone would make of it."""
    wanders = [replace(time_covariance, variance=fraction * time_covariance.variance) for fraction in (_CALM, _LIVELY)]
    calm, lively = (paths.derivative(lines, assumed, 1)[0] for assumed in wanders)
    all_seen = np.ones((1, len(paths.steps)), dtype=bool)
    calm_weights, lively_weights = (assumed.weights(paths.steps, all_seen, 1)[0] for assumed in wanders)
    noise = (
        _ABOVE_NOISE
        * calm.shape[1]
        * time_covariance.noise
        * np.sum((lively_weights - calm_weights) ** 2)
        / paths.dt**2
    )
    power = _blurred(lattice, np.sum((lively - calm) ** 2, axis=1, keepdims=True)) + 1e-6 * noise + 1e-100
    return calm + (lively - calm) / (1 + (noise / power) ** 4)


def _blurred(lattice: Lattice, values: Floats) -> Floats:
    """Values (m, …) at the inner nodes, averaged over the size of a pattern."""
    gridded = values.reshape(*np.subtract(lattice.shape, 2), -1)
    return ndimage.gaussian_filter(gridded, [_PATTERN] * len(lattice.shape) + [0], mode="nearest").reshape(values.shape)
