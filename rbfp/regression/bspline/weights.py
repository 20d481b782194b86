"""The weights of the vectors, relative to that of a typical one, from their noise and their residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError
from rbfp.estimation.observations import Observations
from rbfp.estimation.overlap import Overlap, unit_noise
from rbfp.estimation.residual_noise import NoiseEstimator, Weighting
from rbfp.estimation.robust import cauchy_weights
from rbfp.estimation.window_bias import Windows, bias_gain, bias_weights
from rbfp.geometry.conditions import Conditions
from rbfp.measurement.problem import Problem
from rbfp.numerics.grid import grid_indices
from rbfp.numerics.partition import snap
from rbfp.numerics.threads import parallel_map
from rbfp.numerics.unit_box import UnitBox
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.settings import CoupledSettings

# As a fraction of the speed: no fit is asked to be closer than this. Profiles come from separate runs.
LEAST_NOISE, _LEAST_NOISE_OF_PROFILES = 3e-3, 0.03
# In steps of the grid: a window that is stated beyond these widths is a slip of the units.
_NARROWEST, _WIDEST = 0.5, 20.0


@dataclass(frozen=True, eq=False)
class VectorWeights:
    """weights: (n, d). variance: of a typical component, m²/s². noise: (frames,), each one's rms, m/s.

    agreement: (n,), the product of each vector's misfit and its neighbours', over the variance that chance gives it.
    bias_gain: how much of a plain interrogation window's bias the weights allow for.
    """

    weights: Floats
    variance: float
    noise: Floats
    outliers: Mask
    agreement: Floats
    bias_gain: float


class VectorNoise:
    """Each frame's noise, from what differs between neighbours, and the bias of any interrogation windows."""

    def __init__(self, domain: Domain, settings: CoupledSettings) -> None:
        self._domain = domain
        self.overlaps = _overlaps(domain) if settings.thin else [None] * len(domain.problems)
        self._windows = _windows(domain, self.overlaps, settings.interrogation_window)
        box = UnitBox.around(domain.points)
        self._estimators = [
            NoiseEstimator(
                box.to_unit(problem.points), problem.velocity / domain.speed, problem.uncertainty, True, None
            )
            for problem in domain.problems
        ]

    def __call__(self, fitted: Floats | None, shows_the_bias: bool = True) -> VectorWeights:
        """`fitted` (n, d) is the latest fit at the vectors. One with weak equations hides their bias."""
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
        gain = 0.0
        if fitted is not None and any(self._windows):
            expected, scores = self._window_bias(fitted, variance)
            gain = bias_gain(domain.values - fitted, expected, scores / (1 + scores)) if shows_the_bias else 1.0
            weights *= bias_weights(gain**2 * scores)[:, None]
        return VectorWeights(
            weights,
            variance,
            noise=domain.speed * np.array([part.level for part in parts]),
            outliers=np.concatenate([part.outliers for part in parts]),
            agreement=np.concatenate([part.agreement for part in parts]),
            bias_gain=gain,
        )

    def _window_bias(self, fitted: Floats, variance: float) -> tuple[Floats, Floats]:
        """That (n, d) of plain windows, and the variance (n,) that it amounts to, over that of a typical vector."""
        expected, scores = np.zeros(fitted.shape), np.zeros(len(fitted))
        for rows, windows in zip(self._domain.by_frame, self._windows, strict=True):
            if windows:
                expected[rows], squares = windows.bias(fitted[rows])
                scores[rows] = squares / variance
        return expected, scores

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


def _windows(domain: Domain, overlaps: Sequence[Overlap | None], stated: float | None) -> list[Windows | None]:
    """Of each frame: as wide as is `stated`, m, or else as the noise that neighbours share shows."""
    if stated is None:
        return [Windows(overlap.indices, overlap.window) if overlap else None for overlap in overlaps]
    grids = list(map(_grid_of, domain.problems))
    steps = stated / domain.spacing
    if all(grid is None for grid in grids) or not _NARROWEST <= steps <= _WIDEST:
        raise InputError(
            f"interrogation_window is {stated:g}, and the vectors are {domain.spacing:.2g} apart. Give the window's "
            "width in metres, and only for PIV vectors on a grid."
        )
    return [None if grid is None else Windows(grid, steps) for grid in grids]


def _grid_of(problem: Problem) -> Indices | None:
    points = problem.points if problem.unfolded is None else problem.unfolded
    return grid_indices(snap(UnitBox.around(points).to_unit(points)))
