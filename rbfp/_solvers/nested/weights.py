"""How far the vectors and the equations are trusted. Weights are relative to that of a typical vector."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cells import cell_means
from rbfp._basis.unit_box import UnitBox
from rbfp._solvers.nested.coordinates import Sites
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import Stations
from rbfp._solvers.noise import NoiseEstimator
from rbfp._types import Floats, Mask

# A vector has half its weight at so many standard deviations from the fit, and an equation at so many.
_VECTOR_TOLERANCE, _EQUATION_TOLERANCE = 3.0, 1.0
# As a share of the speed: no fit is asked to be closer than this. Profiles come from separate runs.
_LEAST_NOISE, _LEAST_NOISE_OF_PROFILES = 3e-3, 0.03
# The least error in a profile's flow rate that is corrected, and the most.
_PLAIN_GAIN, _MOST_GAIN = 0.015, 0.3


@dataclass(frozen=True, eq=False)
class VectorWeights:
    """weights: (n, d). variance: of a typical component, m²/s². noise: (frames,), each one's rms, m/s."""

    weights: Floats
    variance: float
    noise: Floats
    outliers: Mask


class VectorJudge:
    """Each frame's noise, from what differs between neighbours."""

    def __init__(self, scene: Scene) -> None:
        self._scene, box = scene, UnitBox.around(scene.points)
        self._estimators = [
            NoiseEstimator(box.to_unit(own.points), own.velocity / scene.speed, own.uncertainty, True, None)
            for own in scene.problems
        ]

    def __call__(self, fitted: Floats | None) -> VectorWeights:
        """`fitted` (n, d) is the latest fit at the vectors."""
        scene = self._scene
        parts = [
            estimator.before_fitting() if fitted is None else estimator.given(fitted[rows] / scene.speed)
            for estimator, rows in zip(self._estimators, scene.by_frame, strict=True)
        ]
        least = _LEAST_NOISE if scene.profiles is None else _LEAST_NOISE_OF_PROFILES
        variances = scene.speed**2 * (np.array([part.variance for part in parts]) + least**2)
        variance = float(np.median(variances))
        weights = np.vstack([part.weights * variance / own for part, own in zip(parts, variances, strict=True)])
        if fitted is not None:
            # A bias that neighbours share, as next to a wall, is no noise, but must not pull the fit either.
            scores = np.mean(weights * (scene.values - fitted) ** 2, axis=1, keepdims=True) / variance
            weights /= 1 + scores / _VECTOR_TOLERANCE**2
        noise = scene.speed * np.array([part.level for part in parts])
        return VectorWeights(weights, variance, noise, np.concatenate([part.outliers for part in parts]))


def equation_trust(stations: Stations, scores: Floats, at: Sites) -> Floats:
    """Weights (m, r) at other stations, from the equations' squared residuals in units of the vectors' variance.

    Where the equations do not hold, as in a wake that leaves the plane, they give way to the vectors.
    """
    count = min(4 * len(np.unique(stations.frame)) * at.points.shape[1], len(scores))
    near = KDTree(stations.sites.points, balanced_tree=False).query(at.points, k=range(1, count + 1))[1]
    return 1 / (1 + scores[near].mean(axis=1) / _EQUATION_TOLERANCE**2)


def profile_gains(scene: Scene, gains: Floats, fitted: Floats, variance: float, believed: Mask) -> Floats:
    """Better factors (n, 1) by which each profile's vectors are off, from those with which they were `fitted` (n, d).

    The fit has one flow rate, so a profile with another stands out from it.
    """
    labels, sizes = scene.profiles, np.linalg.norm(fitted, axis=1) + 1e-100
    if labels is None:
        return gains
    rings = np.nan_to_num(scene.radii(scene.points), posinf=1.0) * believed
    rates = np.bincount(labels, rings * sizes) + 1e-100
    excess = np.bincount(labels, rings * np.sum((scene.values - fitted) * fitted, axis=1) / sizes) / rates
    change = cell_means(labels, gains, len(rates))[:, 0] * (1 + excess) - 1
    change -= np.median(change)
    plain = change**2 > _PLAIN_GAIN**2 + 9 * variance * np.bincount(labels, rings**2) / rates**2
    return 1 + np.clip(change * plain, -_MOST_GAIN, _MOST_GAIN)[labels, None]
