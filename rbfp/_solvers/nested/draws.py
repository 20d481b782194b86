"""Random errors of the terms, whose effect on the fit is a draw of its error."""

import numpy as np

from rbfp._solvers.resampling import turned
from rbfp._types import Floats

DRAWS = 24
# In spacings of the vectors: the sizes of the regions over which an error may keep its sign.
_REGIONS = (3.0, 24.0)


def of_readings(points: Floats, residuals: Floats, spacing: float, rng: np.random.Generator) -> Floats:
    """Errors (m, r, DRAWS): the weighted residuals (m, r), with random signs by regions, the same in all frames.

    That keeps whatever neighbours and frames share, such as the bias of an interrogation window in a layer.
    """
    signs = np.empty((len(points), DRAWS))
    for column, size in zip(signs.T, spacing * np.geomspace(*_REGIONS, DRAWS), strict=True):
        cells = ((points - points.min(axis=0)) / size + rng.uniform(size=points.shape[1])).astype(np.intp)
        column[:] = rng.choice([-1.0, 1.0], cells.max(axis=0) + 1)[tuple(cells.T)]
    return residuals[..., None] * signs[:, None]


def of_equations(points: Floats, residuals: Floats, deviation: float, rng: np.random.Generator) -> Floats:
    """Errors (m, d + 1, DRAWS): as large as the weights imply, and the gradient that the imbalance is a sample of."""
    errors = deviation * rng.standard_normal((*residuals.shape, DRAWS))
    errors[:, :-1] += np.dstack(list(turned(points, residuals[:, :-1], DRAWS, rng)))
    return errors
