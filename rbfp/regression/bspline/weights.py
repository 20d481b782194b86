"""The weights of the vectors, relative to that of a typical one, from their noise and their residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.estimation.observations import Observations
from rbfp.estimation.overlap import Overlap, unit_noise
from rbfp.estimation.residual_noise import NoiseEstimator, Weighting
from rbfp.estimation.robust import cauchy_weights
from rbfp.geometry.conditions import Conditions
from rbfp.measurement.problem import Problem
from rbfp.numerics.grid import grid_indices
from rbfp.numerics.partition import snap
from rbfp.numerics.threads import parallel_map
from rbfp.numerics.unit_box import UnitBox
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.spectral.pilot import PilotFit

# As a fraction of the speed: no fit is asked to be closer than this. Profiles come from separate runs.
LEAST_NOISE, _LEAST_NOISE_OF_PROFILES = 3e-3, 0.03


@dataclass(frozen=True, eq=False)
class VectorWeights:
    """weights: (n, d). variance: of a typical component, m²/s². noise: (frames,), each one's rms, m/s.

    agreement: (n,), the product of each vector's misfit and its neighbours', over the variance that chance gives it.
    """

    weights: Floats
    variance: float
    noise: Floats
    outliers: Mask
    agreement: Floats


class VectorNoise:
    """Each frame's noise, from what differs between neighbours. With `windows`, those on a grid may share some."""

    def __init__(self, domain: Domain, windows: bool) -> None:
        self._domain = domain
        self.overlaps = _overlaps(domain) if windows else [None] * len(domain.problems)
        box = UnitBox.around(domain.points)
        self._estimators = [
            NoiseEstimator(
                box.to_unit(problem.points), problem.velocity / domain.speed, problem.uncertainty, True, None
            )
            for problem in domain.problems
        ]

    def __call__(self, fitted: Floats | None) -> VectorWeights:
        """`fitted` (n, d) is the latest fit at the vectors."""
        domain = self._domain

        def weighting(frame: int) -> Weighting:
            estimator = self._estimators[frame]
            if fitted is None:
                return estimator.before_fitting()
            return estimator.given(fitted.take(domain.by_frame[frame], axis=0) / domain.speed)

        parts = parallel_map(weighting, range(len(self._estimators)))
        least = LEAST_NOISE if domain.profiles is None else _LEAST_NOISE_OF_PROFILES
        variances = domain.speed**2 * (np.array([part.variance for part in parts]) + least**2)
        variance = float(np.median(variances))
        weights = np.vstack([part.weights for part in parts]) * (variance / variances)[domain.frame, None]
        if fitted is not None:
            # A bias that neighbours share, as next to a wall, is no noise, but must not pull the fit either.
            weights *= cauchy_weights(
                np.mean(weights * (domain.values - fitted) ** 2, axis=1, keepdims=True) / variance
            )
        return VectorWeights(
            weights,
            variance,
            noise=domain.speed * np.array([part.level for part in parts]),
            outliers=np.concatenate([part.outliers for part in parts]),
            agreement=np.concatenate([part.agreement for part in parts]),
        )

    def unit_noise(self, count: int, rng: np.random.Generator) -> Floats:
        """(n, d, count), shared between neighbours as the vectors' noise is."""
        frames = zip(self._domain.problems, self.overlaps, strict=True)
        return np.vstack([unit_noise(overlap, (*problem.points.shape, count), rng) for problem, overlap in frames])


def _overlaps(domain: Domain) -> list[Overlap | None]:
    """For each frame on a grid. The middle one tells, away from its walls, whose layers would pass for shared noise."""
    middle = len(domain.problems) // 2
    problem = domain.problems[middle]
    clear = KDTree(domain.outline.points[middle]).query(problem.points)[0] > 4 * domain.spacing
    found = None
    if domain.profiles is None and clear.mean() > 0.3 and _grid_of(problem) is not None:
        free = Conditions.gather([], domain.dimension)
        spread = None if problem.uncertainty is None else problem.uncertainty[clear]
        found = PilotFit(
            Observations(problem.points[clear], problem.velocity[clear], free, free.points, spread), True
        ).overlap
    grids = map(_grid_of, domain.problems) if found else [None] * len(domain.problems)
    return [None if found is None or grid is None else Overlap(grid, found.fractions) for grid in grids]


def _grid_of(problem: Problem) -> Indices | None:
    points = problem.points if problem.unfolded is None else problem.unfolded
    return grid_indices(snap(UnitBox.around(points).to_unit(points)))
