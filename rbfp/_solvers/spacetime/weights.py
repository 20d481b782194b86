"""How far the vectors and the equations are trusted. Weights are relative to that of a typical vector."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.gaussians import Frame
from rbfp._solvers.gaussians.noise import NoiseEstimator
from rbfp._solvers.spacetime.scene import Scene
from rbfp._solvers.spacetime.stations import Stations
from rbfp._types import Floats, Mask

# A vector has half its weight at so many standard deviations from the fit, and an equation at so many.
_VECTOR_TOLERANCE, _EQUATION_TOLERANCE = 3.0, 1.0
# As a share of the speed: no fit is asked to be closer than this.
_LEAST_NOISE = 3e-3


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
        self._scene, frame = scene, Frame.around(scene.points)
        self._estimators = [
            NoiseEstimator(frame.to_unit(own.points), own.velocity / scene.speed, own.uncertainty, True, None)
            for own in scene.problems
        ]

    def __call__(self, fitted: Floats | None) -> VectorWeights:
        """`fitted` (n, d) is the latest fit at the vectors."""
        scene = self._scene
        parts = [
            estimator.before_fitting() if fitted is None else estimator.given(fitted[rows] / scene.speed)
            for estimator, rows in zip(self._estimators, scene.by_frame, strict=True)
        ]
        variances = scene.speed**2 * (np.array([part.variance for part in parts]) + _LEAST_NOISE**2)
        variance = float(np.median(variances))
        weights = np.vstack([part.weights * variance / own for part, own in zip(parts, variances, strict=True)])
        if fitted is not None:
            # A bias that neighbours share, as next to a wall, is no noise, but must not pull the fit either.
            scores = np.mean(weights * (scene.values - fitted) ** 2, axis=1, keepdims=True) / variance
            weights /= 1 + scores / _VECTOR_TOLERANCE**2
        noise = scene.speed * np.array([part.level for part in parts])
        return VectorWeights(weights, variance, noise, np.concatenate([part.outliers for part in parts]))


def equation_trust(stations: Stations, scores: Floats, at: Stations) -> Floats:
    """Weights (m, r) at other stations, from the equations' squared residuals in units of the vectors' variance.

    Where the equations do not hold, as in a wake that leaves the plane, they give way to the vectors.
    """
    count = min(4 * len(np.unique(stations.frame)) * at.points.shape[1], len(scores))
    near = KDTree(stations.sites.points, balanced_tree=False).query(at.sites.points, k=range(1, count + 1))[1]
    return 1 / (1 + scores[near].mean(axis=1) / _EQUATION_TOLERANCE**2)
