"""Where a search looks next."""

from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.study.planning.design import sobol

# The points of a round. More keep more cores busy, and fewer learn sooner. It is the same on every machine.
ROUND = 8
# The search keeps so far from the ends of an interval, which a key may exclude, as epsilon does 1.
MARGIN = 1e-3


def next_points(tried: Floats, values: Floats) -> Floats:
    """A round of points (ROUND, k) in the unit cube, after the points (n, k) that gave these values (n,).

    The first 2k or so are a Sobol design. Later ones come from Optuna's tree-structured Parzen estimator (Bergstra et
    al., 2011). It is told the whole history anew, so that a round depends on nothing else. NaN marks a failure.
    """
    import optuna

    count, dimension = tried.shape
    if count < 2 * dimension:
        return np.clip(sobol(dimension, count + ROUND)[count:], MARGIN, 1 - MARGIN)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=count, n_startup_trials=0, multivariate=True, constant_liar=True)
    search = optuna.create_study(sampler=sampler)
    space: dict[str, Any] = {
        str(axis): optuna.distributions.FloatDistribution(MARGIN, 1 - MARGIN) for axis in range(dimension)
    }
    for point, value in zip(tried, values, strict=True):
        search.enqueue_trial(dict(zip(space, point.tolist(), strict=True)))
        search.tell(search.ask(space), float(np.nan_to_num(value, nan=np.inf)))
    trials = [search.ask(space) for _ in range(ROUND)]
    return np.array([[trial.params[axis] for axis in space] for trial in trials])
