"""Error samples: the fit's response to random perturbations of its terms."""

import math

import numpy as np

from rbfp.arrays import Floats
from rbfp.estimation.perturbations import SAMPLE_COUNT, of_equations, of_observations
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.neighbours import spacing_of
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
    # A fit follows some of the noise, so its residuals are smaller than the errors.
    residuals = (data.values - trial.fitted) * np.sqrt(system.data_weights * trial.optimism)
    observations = of_observations(data.points, residuals, spacing_of(data.points), SAMPLE_COUNT, rng)
    prior = rng.normal(0, deviation * math.sqrt(penalties.ridge), (residuals.shape[1], system.basis.size, SAMPLE_COUNT))
    right = system.right_sides(observations, prior)

    for rows, weight in ((system.continuity, penalties.alpha), (system.momentum, penalties.momentum_weight)):
        if rows is None or not weight:
            continue
        residual = rows.residual(trial.weights).reshape(len(points), -1)
        errors = of_equations(
            points, residual, deviation / math.sqrt(weight), system.collocation.robust_weights[:, 1], rng
        )
        right[: rows.matrix.shape[1]] += weight * rows.matrix.transposed_times(errors.reshape(-1, SAMPLE_COUNT))
    return factor.solve(right).reshape(-1, system.basis.size, SAMPLE_COUNT).swapaxes(0, 1)
