"""The period of a time-resolved recording."""

import numpy as np
from scipy.optimize import minimize_scalar

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.numerics.partition import bisect, cell_means, snap
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.unit_box import UnitBox

# These bound the cost of the search. A cell is small enough for one phase, and has the vectors to fit it.
_VECTORS, _VECTORS_PER_CELL, _MOST_TRIALS = 40_000, 200, 6000
# More would follow a sharper cycle, and the cost of a fit grows as their cube.
HARMONICS = 4
# In units of the power that chance gives: a peak, and as a fraction of that peak, one at half its frequency.
_CLEAR, _SUBHARMONIC = 8.0, 0.1


def find_period(points: Floats, velocity: Floats, times: Floats) -> float:
    """From vectors (n, d) and their times (n,), s: the peak of a periodogram that is summed over small regions."""
    rows = np.random.default_rng(0).permutation(len(times))[:_VECTORS]
    count = max(len(rows) // _VECTORS_PER_CELL, 1)
    cells = bisect(snap(UnitBox.around(points[sample_rows(len(points), 5000)]).to_unit(points[rows])), count)
    changes = velocity[rows] - cell_means(cells, velocity[rows], count)[cells]
    moments, which = np.unique(times[rows], return_inverse=True)
    parts = np.zeros((len(moments), count, velocity.shape[1]))
    np.add.at(parts, (which, cells), changes)
    sums = parts.reshape(len(moments), -1)
    duration = float(np.ptp(moments))

    def power(frequency: float) -> float:
        phases = 2 * np.pi * frequency * (moments - moments[0])
        return float(np.sum((np.array([np.cos(phases), np.sin(phases)]) @ sums) ** 2))

    def unexplained(frequency: float) -> float:
        phases = 2 * np.pi * frequency * np.outer(moments - moments[0], np.arange(HARMONICS))
        return -float(np.sum((np.linalg.qr(np.hstack([np.cos(phases), np.sin(phases[:, 1:])])).Q.T @ sums) ** 2))

    cycles = np.arange(1.5, min(len(moments) / 4, _MOST_TRIALS / 4), 0.25)
    powers = np.array([power(count / duration) for count in cycles])
    if len(cycles) < 3 or powers.argmax() == 0 or powers.max() < _CLEAR * np.sum(sums**2) / 2:
        raise InputError(
            "The recording shows no clear period: that needs two cycles or more, and four frames in each. Give the "
            "period in seconds."
        )
    best = cycles[powers.argmax()]
    best /= 2 if best >= 6 and power(best / 2 / duration) > _SUBHARMONIC * powers.max() else 1
    bounds = (best - 0.2) / duration, (best + 0.2) / duration
    return 1 / float(minimize_scalar(unexplained, bounds=bounds, options={"xatol": 1e-4 / duration}).x)
