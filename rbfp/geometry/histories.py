"""Values that were logged against time, without their noise and at the frames' times."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline, make_lsq_spline

from rbfp.arrays import Floats
from rbfp.numerics.statistics import rms

# The longest smoothing window, in samples, and the degree of the splines. Lower degrees bias accelerations.
_LONGEST = 41
_DEGREE = 5
# A log is used for so many frames beyond the recording's ends.
_MARGIN = 5


def resampled(stamps: Floats, values: Floats, times: Floats) -> Floats:
    """Values (rows, …) with ascending `stamps` (rows,), at evenly spaced `times`. A faster log is averaged."""
    step = times[1] - times[0]
    near = (stamps > times[0] - _MARGIN * step) & (stamps < times[-1] + _MARGIN * step)
    frames = np.ptp(stamps[near]) / step if near.any() else np.inf
    if near.sum() < max(1.9 * frames, 3 * _DEGREE):
        return CubicSpline(stamps, values)(times)
    return _least_squares(stamps[near], values[near], int(frames), times)


def _least_squares(stamps: Floats, values: Floats, most_pieces: int, times: Floats) -> Floats:
    """On the polynomial or the spline that Schwarz's criterion prefers."""
    counts = np.unique(np.geomspace(1, max(min(most_pieces, len(stamps) // 2 - _DEGREE), 1), 25).astype(int))
    candidates = [(degree, 1) for degree in range(1, _DEGREE)] + [(_DEGREE, count) for count in counts]
    scored = []
    for degree, pieces in candidates:
        knots = np.pad(np.quantile(stamps, np.linspace(0, 1, pieces + 1)), degree, "edge")
        spline = make_lsq_spline(stamps, values, knots, degree)
        misfit = rms(values - spline(stamps)) + 1e-10 * rms(values) + 1e-100
        scored.append((2 * len(stamps) * np.log(misfit) + (degree + pieces) * np.log(len(stamps)), spline))
    return min(scored, key=lambda pair: pair[0])[1](times)


def smoothed(values: Floats, coarseness: float = 0.0, rate: float | None = None) -> Floats:
    """Values (frames, …) on the smoothest local polynomials that leave no more than their noise, or this `coarseness`.

    With the time between frames as `rate`, the result is their rate of change instead.
    """
    from scipy.signal import savgol_filter  # It is slow to import, and every worker of a series loads this module.

    count = len(values)
    # Exact motion leaves next to nothing in a sixth difference, and noise keeps its variance times 924.
    noise = max(rms(np.diff(values, 6, axis=0)) / np.sqrt(924) if count > 6 else 0.0, coarseness)
    for length, degree in _smoothers(count):
        fitted = savgol_filter(values, length, degree, axis=0)
        if rms(values - fitted) <= 1.15 * noise * np.sqrt(1 - (degree + 1) / length) + 1e-12 * np.abs(values).max():
            break
    return fitted if rate is None else savgol_filter(values, length, degree, 1, rate, axis=0)


def _smoothers(count: int) -> Iterator[tuple[int, int]]:
    """Lengths and degrees, from the smoothest to one that interpolates."""
    yield from ((count, degree) for degree in range(min(count - 1, 4)))
    yield from ((length, 4) for length in range(min(count - 1 + count % 2, _LONGEST), 5, -2))
    yield min(count, 5), min(count, 5) - 1
