"""Random errors of a fit of Gaussians: its response to errors in each of its terms."""

import math

import numpy as np

from rbfp._linalg.cholesky import Cholesky
from rbfp._solvers.drawing import turned
from rbfp._solvers.gaussians.scaled import Scaled
from rbfp._solvers.gaussians.system import System, Trial
from rbfp._types import Floats

DRAWS = 32
# A weight that the tuning let fall to nothing implies no real error, so the residual bounds it, as three sigma would.
_MOST_RESIDUALS = 3.0


def error_weights(system: System, data: Scaled, trial: Trial, factor: Cholesky) -> Floats:
    """The weights (size, d + 1, DRAWS) of errors in the velocity and the pressure, in scaled units."""
    assert system.momentum is not None
    # Patches must not share their draws.
    rng = np.random.default_rng(len(data.points) + int(1e6 * abs(data.values[0, 0])))
    penalties, points, deviation = trial.penalties, system.stations.points, math.sqrt(system.score(trial))
    right = deviation * system.random_right(penalties.ridge, DRAWS, rng)

    for rows, weight in ((system.continuity, penalties.alpha), (system.momentum, penalties.momentum_weight)):
        if rows is None or not weight:
            continue
        residual = rows.residual(trial.weights).reshape(len(points), -1)
        left = np.sqrt(np.mean(residual**2, axis=1))[:, None, None]
        errors = np.minimum(deviation / math.sqrt(weight), _MOST_RESIDUALS * left)
        errors = errors * rng.standard_normal((*residual.shape, DRAWS))
        if rows is system.momentum:
            errors[:, : points.shape[1]] += np.dstack(list(turned(points, residual[:, : points.shape[1]], DRAWS, rng)))
        right[: rows.matrix.shape[1]] += weight * rows.matrix.transposed_times(errors.reshape(-1, DRAWS))
    return factor.solve(right).reshape(-1, system.basis.size, DRAWS).swapaxes(0, 1)
