"""Random errors of a fit of Gaussians: its response to errors in each of its terms."""

import math

import numpy as np

from rbfp._linalg.cholesky import Cholesky
from rbfp._solvers.adaptive.scaled import Scaled
from rbfp._solvers.adaptive.system import System, Trial
from rbfp._solvers.resampling import turned
from rbfp._types import Floats

DRAWS = 32


def error_weights(system: System, data: Scaled, trial: Trial, factor: Cholesky) -> Floats:
    """The weights (size, d + 1, DRAWS) of errors in the velocity and the pressure, in scaled units."""
    assert system.momentum is not None
    # Patches must not share their draws.
    rng = np.random.default_rng(len(data.points) + int(1e6 * abs(data.values[0, 0])))
    penalties, points = trial.penalties, system.stations.points
    right = math.sqrt(system.score(trial)) * system.random_right(penalties.ridge, DRAWS, rng)

    residual = system.momentum.residual(trial.weights).reshape(len(points), -1)
    errors = residual[..., None] * rng.choice([-1.0, 1.0], (len(points), 1, DRAWS))
    errors[:, : points.shape[1]] = np.dstack(list(turned(points, residual[:, : points.shape[1]], DRAWS, rng)))
    right += penalties.momentum_weight * system.momentum.matrix.transposed_times(errors.reshape(-1, DRAWS))
    return factor.solve(right).reshape(-1, system.basis.size, DRAWS).swapaxes(0, 1)
