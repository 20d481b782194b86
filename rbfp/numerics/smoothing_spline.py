"""Vectors onto the nodes of a grid, by SciPy's polyharmonic splines."""

import numpy as np
from scipy.interpolate import RBFInterpolator

from rbfp.arrays import Floats
from rbfp.numerics.statistics import rms, sample_rows

# Up to so many points, one spline takes them all. Beyond, each node has a spline through its neighbours.
_MOST_AT_ONCE, _NEIGHBOURS = 6000, 50
_CANDIDATES = np.logspace(-2, 4, 7)
_HELD_OUT = 150


def interpolated(points: Floats, values: Floats, nodes: Floats) -> Floats:
    """(m, k) at nodes (m, d), by local thin-plate splines through values (n, k) at points (n, d)."""
    return RBFInterpolator(points, values, neighbors=min(24, len(points)))(nodes)


def smoothed(points: Floats, values: Floats, nodes: Floats, smoothing: float | None = None) -> Floats:
    """The same by a quintic smoothing spline, for positions in units of the points' spacing.

    By default, the `smoothing` is that which best predicts some held-out points.
    """
    if smoothing is None:
        smoothing = min(_CANDIDATES.tolist(), key=lambda candidate: _held_out_misfit(points, values, candidate))
    neighbours = None if len(points) <= _MOST_AT_ONCE else _NEIGHBOURS
    return RBFInterpolator(points, values, neighbours, smoothing, "quintic")(nodes)


def _held_out_misfit(points: Floats, values: Floats, smoothing: float) -> float:
    rows = sample_rows(len(points), min(_HELD_OUT, len(points) // 5))
    kept = np.delete(np.arange(len(points)), rows)
    spline = RBFInterpolator(points[kept], values[kept], 2 * _NEIGHBOURS, smoothing, "quintic")
    return rms(spline(points[rows]) - values[rows])
