"""How many frames one fit in space and time can hold."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.measurement.problem import Problem
from rbfp.numerics.neighbours import interpolate
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.regression.bspline.coordinates import POLYNOMIALS
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.weights import VectorNoise
from rbfp.settings import CoupledSettings

# This bounds the memory of one time window.
_MOST_VECTORS = 1_000_000
# Polynomials hold a time window while they leave no more than the noise times the first, plus the second fraction of
# the change.
_ABOVE_NOISE, _OF_THE_CHANGE = 1.15, 0.01


def modes_for(frames: int, dimension: int) -> int:
    """The number of polynomials in time. From four frames on, one is left over to average the noise."""
    return min(POLYNOMIALS[dimension], frames - (frames > 3))


def longest_time_window(times: Floats, problems: Sequence[Problem]) -> int:
    """The most of these frames over which polynomials follow the vectors and the walls."""
    domain = Domain(times, problems)
    # A wall with slip is too rough to be followed closely.
    of_walls = domain.outline.velocity[:, domain.is_no_slip[domain.outline.owner]].reshape(len(times), -1)
    histories = [history for history in (_probed(domain), of_walls) if history.size]
    most = min(len(times), _MOST_VECTORS * len(times) // len(domain.points))
    length = POLYNOMIALS[domain.dimension] + 1
    while length < most and all(_is_followed(history, domain, length + 1) for history in histories):
        length += 1
    return length


def _probed(domain: Domain) -> Floats:
    """The velocity (frames, probes · d) at positions that all frames see, away from the walls.

    They move with the ALE map, as the splines do.
    """
    first = domain.problems[0].points[sample_rows(domain.vectors[0].n, 2000)]
    positions = domain.coordinates.mapped(first, domain.times[0])
    paths = np.array([domain.coordinates.unmapped(positions, time) for time in domain.times])
    clear = np.ones(len(positions), dtype=bool)
    for probes, vectors, wall in zip(paths, domain.vectors, domain.outline.points, strict=True):
        clear &= vectors.query(probes)[0] < 1.5 * domain.spacing
        clear &= KDTree(wall).query(probes)[0] > 3 * domain.spacing
    outliers = VectorNoise(domain, CoupledSettings(thin=False))(None).outliers
    kept = (rows[~outliers[rows]] for rows in domain.by_frame)
    frames = zip(kept, paths[:, clear], strict=True)
    return np.array([interpolate(domain.points[rows], domain.values[rows], probes).ravel() for rows, probes in frames])


def _is_followed(history: Floats, domain: Domain, length: int) -> bool:
    noise = _left(history, domain, POLYNOMIALS[domain.dimension] + 1)
    change = rms(history - history.mean(axis=0))
    allowed = np.hypot(_ABOVE_NOISE * noise, _OF_THE_CHANGE * change + 1e-9 * domain.speed)
    return _left(history, domain, length) <= allowed


def _left(history: Floats, domain: Domain, length: int) -> float:
    """The rms that polynomials leave of a history (frames, k), for each degree of freedom, over runs of this length."""
    times = domain.times
    count = POLYNOMIALS[domain.dimension]
    parts = []
    for start in range(len(times) - length + 1):
        run = slice(start, start + length)
        polynomials = legvander(2 * (times[run] - times[start]) / np.ptp(times[run]) - 1, count - 1)
        others = np.linalg.qr(polynomials, "complete").Q[:, count:]
        parts.append(others.T @ history[run])
    return rms(np.array(parts))
