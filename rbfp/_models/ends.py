"""∂u/∂t near the ends of a recording, where it is extrapolated, and needs lines on which little changes.

A vortex is steady for an observer who travels with it, but not for one who moves with its swirl or with the stream.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from rbfp._basis.splines import Splines
from rbfp._basis.temporal import Wander
from rbfp._models.paths import Lines, Paths
from rbfp._types import Floats

# In steps of the lattice: the size of a pattern.
_PATTERN = 6.0
# A gradient below this share of the mean square does not tell how its pattern moves.
_FAINT = 0.05
# The variance of the wander in calm places and in lively ones, in units of that learnt from all.
_CALM, _LIVELY = 0.03, 1.2
# A bend counts by half where its power is so many times the noise's.
_ABOVE_NOISE = 1.5


def along_the_patterns(paths: Paths, wander: Wander, velocity: Splines) -> tuple[Lines, Floats]:
    """Lines through the inner nodes that move as the patterns do, and the rate of change (m, d) on them, m/s²."""
    lattice, dimension = velocity.lattice, velocity.dimension
    nodes, (values, slopes) = lattice.inner_nodes(), velocity.jet_at_inner_nodes(1)

    def blurred(field: Floats) -> Floats:
        gridded = field.reshape(*np.subtract(lattice.shape, 2), -1)
        return ndimage.gaussian_filter(gridded, [_PATTERN] * dimension + [0], mode="nearest").reshape(field.shape)

    # The carrier c that minimises ‖∂u/∂t + c·∇u‖ nearby is the optical flow of Lucas and Kanade (1981).
    lines = paths.lines(nodes, values, carriers := blurred(paths.usual_carriers(values)))
    change = paths.derivative(lines, wander, 1)[0] + np.einsum("mij,mj->mi", slopes, carriers - lines.carriers)
    normal = blurred(np.einsum("mki,mkj->mij", slopes, slopes))
    normal += (_FAINT * np.einsum("mii->m", normal).mean() + 1e-100) * np.eye(dimension)
    excess = np.linalg.solve(normal, blurred(np.einsum("mki,mk->mi", slopes, change))[..., None])[..., 0]
    lines = paths.lines(nodes, values, carriers - excess)

    # The bend of the lines counts only where it stands above what the noise alone would make of it.
    wanders = [replace(wander, variance=share * wander.variance) for share in (_CALM, _LIVELY)]
    calm, lively = (paths.derivative(lines, own, 1)[0] for own in wanders)
    weights = [own.weights(paths.steps, np.ones((1, len(paths.steps)), dtype=bool), 1)[0] for own in wanders]
    noise = _ABOVE_NOISE * dimension * wander.noise * np.sum(np.subtract(*weights) ** 2) / paths.dt**2
    power = blurred(np.sum((lively - calm) ** 2, axis=1, keepdims=True)) + 1e-6 * noise + 1e-100
    return lines, calm + (lively - calm) / (1 + (noise / power) ** 4)
