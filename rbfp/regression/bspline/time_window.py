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
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.weights import VectorJudge

_MOST_VECTORS = 1_000_000
# Polynomials hold a span while they leave no more than the noise times the first, plus the second share of the change.
_ABOVE_NOISE, _OF_THE_CHANGE = 1.15, 0.01


def modes_for(frames: int, dimension: int) -> int:
    """The number of polynomials in time. From four frames on, one is left over to average the noise."""
    return min(POLYNOMIALS[dimension], frames - (frames > 3))


def longest_span(times: Floats, problems: Sequence[Problem]) -> int:
    """The most of these frames over which polynomials follow the vectors and the walls."""
    scene = Scene(times, problems)
    # A wall with slip is too rough to be followed closely.
    of_walls = scene.outline.velocity[:, scene.sticks[scene.outline.owner]].reshape(len(times), -1)
    histories = [history for history in (_probed(scene), of_walls) if history.size]
    most = min(len(times), _MOST_VECTORS * len(times) // len(scene.points))
    length = POLYNOMIALS[scene.dimension] + 1
    while length < most and all(_is_followed(history, scene, length + 1) for history in histories):
        length += 1
    return length


def _probed(scene: Scene) -> Floats:
    """The velocity (frames, probes · d) at places that all frames see, away from the walls.

    They move with the map that holds the walls still, as the splines do.
    """
    first = scene.problems[0].points[sample_rows(scene.vectors[0].n, 2000)]
    places = scene.coordinates.mapped(first, scene.times[0])
    paths = np.array([scene.coordinates.unmapped(places, time) for time in scene.times])
    clear = np.ones(len(places), dtype=bool)
    for probes, vectors, wall in zip(paths, scene.vectors, scene.outline.points, strict=True):
        clear &= vectors.query(probes)[0] < 1.5 * scene.spacing
        clear &= KDTree(wall).query(probes)[0] > 3 * scene.spacing
    outliers = VectorJudge(scene, windows=False)(None).outliers
    kept = (rows[~outliers[rows]] for rows in scene.by_frame)
    frames = zip(kept, paths[:, clear], strict=True)
    return np.array([interpolate(scene.points[rows], scene.values[rows], probes).ravel() for rows, probes in frames])


def _is_followed(history: Floats, scene: Scene, length: int) -> bool:
    noise = _left(history, scene, POLYNOMIALS[scene.dimension] + 1)
    change = rms(history - history.mean(axis=0))
    allowed = np.hypot(_ABOVE_NOISE * noise, _OF_THE_CHANGE * change + 1e-9 * scene.speed)
    return _left(history, scene, length) <= allowed


def _left(history: Floats, scene: Scene, length: int) -> float:
    """The rms that polynomials leave of a history (frames, k), for each degree of freedom, over runs of this length."""
    times = scene.times
    count = POLYNOMIALS[scene.dimension]
    parts = []
    for start in range(len(times) - length + 1):
        run = slice(start, start + length)
        polynomials = legvander(2 * (times[run] - times[start]) / np.ptp(times[run]) - 1, count - 1)
        others = np.linalg.qr(polynomials, "complete").Q[:, count:]
        parts.append(others.T @ history[run])
    return rms(np.array(parts))
