"""The means of the loads over a series, and how well so short a recording knows them."""

import numpy as np
from scipy.signal import correlate

from rbfp.arrays import Floats


def is_load(name: str) -> bool:
    """Whether the variable of this name is a force, a moment, a power or a coefficient."""
    return name in ("force", "enclosed_force", "moment", "power") or name.endswith("_coefficient")


def is_mean(name: str) -> bool:
    """Whether the variable of this name is a load's mean in time, or its uncertainty."""
    return name.endswith(("_mean", "_mean_uncertainty"))


def mean_in_time(values: Floats, spreads: Floats) -> tuple[float, float]:
    """The mean of values (frames,) with these standard deviations, and one of its own. NaN is left out."""
    known = np.isfinite(values)
    if not known.any():
        return np.nan, np.nan
    mean = float(values[known].mean())
    fluctuation = np.where(known, values - mean, 0.0)
    independent = known.sum() / _frames_alike(fluctuation)
    # A short recording's own mean takes up one of its independent values.
    variance = np.mean(fluctuation[known] ** 2) / max(independent - 1, 0.5)
    return mean, float(np.sqrt(variance + np.mean(np.nan_to_num(spreads[known]) ** 2) / independent))


def _frames_alike(fluctuation: Floats) -> float:
    """Twice the integral time scale, in frames: the autocorrelation is summed until it first changes sign."""
    if not fluctuation.any():
        return float(len(fluctuation))
    covariance = correlate(fluctuation, fluctuation)[len(fluctuation) - 1 :]
    positive = np.minimum.accumulate(covariance) > 0
    return float(2 * covariance[positive].sum() / covariance[0] - 1)
