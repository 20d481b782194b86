"""Error samples: the fit's response to random perturbations of its terms."""

import math

import numpy as np

from rbfp.arrays import Floats
from rbfp.estimation.perturbations import SAMPLE_COUNT, of_equations
from rbfp.numerics.cholesky import Cholesky
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.system import NormalEquations, Trial


def error_weights(system: NormalEquations, data: Scaled, trial: Trial, factor: Cholesky) -> Floats:
    """The weights (size, d + 1, samples) of errors in the velocity and the pressure, in scaled units."""
    assert system.momentum is not None
    # Patches must not share their error samples.
    rng = np.random.default_rng(len(data.points) + int(1e6 * abs(data.values[0, 0])))
    penalties = trial.penalties
    points = system.collocation.points
    deviation = math.sqrt(system.score(trial))
    right = deviation * system.random_right(penalties.ridge, SAMPLE_COUNT, rng)

    for rows, weight in ((system.continuity, penalties.alpha), (system.momentum, penalties.momentum_weight)):
        if rows is None or not weight:
            continue
        residual = rows.residual(trial.weights).reshape(len(points), -1)
        errors = of_equations(points, residual, deviation / math.sqrt(weight), rng)
        right[: rows.matrix.shape[1]] += weight * rows.matrix.transposed_times(errors.reshape(-1, SAMPLE_COUNT))
    return factor.solve(right).reshape(-1, system.basis.size, SAMPLE_COUNT).swapaxes(0, 1)
