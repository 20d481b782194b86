"""The noise in the measurements, estimated from what differs between neighbours.

A smooth misfit is common to neighbours and cancels, so a basis that is still too coarse
is mistaken neither for noise nor for outliers.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Mask
from rbfp.estimation import robust
from rbfp.estimation.noise import variance_terms
from rbfp.estimation.overlap import Overlap
from rbfp.numerics.caching import keeping_the_latest
from rbfp.numerics.neighbours import others_around
from rbfp.numerics.partition import bisect, cell_means, snap
from rbfp.numerics.statistics import mean_around, median_around, sample_rows

# Values that share one variance: enough that none sets its own weight, and few enough to follow the flow.
_CELL_SIZE = 300
# Subtracting the median of 8 neighbours adds its own variance.
_ROUGHNESS_FACTOR = 1.17
# No vector counts for more than 1 / _FLOOR times the typical one: the model has errors too.
_FLOOR = 0.05
# Keeps the weights of exact data finite.
_TINY_VARIANCE = 1e-16
# A noisy region keeps a little weight, so that the fit stays determined there.
_MOST_REGIONAL = 1e4
# So many times the residual that neighbours share is put down to unresolved flow, and not to noise.
_COHERENT_ROUGHNESS = 3.0
# In a noisy region, a vector counts as an outlier if it is off by this fraction of the signal.
_SPURIOUS = 0.1


@dataclass(frozen=True, eq=False)
class Weighting:
    """weights (n, k): `variance` over each value's own variance, and near zero for outliers.

    level: the rms noise of the other vectors. agreement (n,): the product of a vector's weighted residual
    and its neighbours', whose sum estimates the smooth misfit in units of the noise.
    """

    weights: Floats
    variance: float
    level: float
    outliers: Mask
    agreement: Floats


class NoiseEstimator:
    """For values (n, k) of order 1 at unit points (n, d), with standard deviations (n, k) if known.

    Unless `screened`, no value is an outlier: products of fluctuations are skewed, and trimming would bias them.
    """

    def __init__(
        self, points: Floats, values: Floats, uncertainty: Floats | None, screened: bool, overlap: Overlap | None
    ) -> None:
        self._values = values
        self._uncertainty = uncertainty
        self._screened = screened
        self._points = positions = snap(points)
        self._cells = bisect(self._points, 1 if screened else max(1, len(points) // _CELL_SIZE))
        if overlap:  # Only vectors that are whole windows apart count as neighbours.
            phases = overlap.indices % overlap.window
            positions = np.column_stack([self._points, 10.0 * phases])
        self._neighbours = _neighbours_of(positions)

    def before_fitting(self) -> Weighting:
        smooth = self._median(self._values)
        return self._estimate(self._values - smooth, smooth, np.zeros_like(smooth))

    def given(self, fitted: Floats) -> Weighting:
        residual = self._values - fitted
        return self._estimate(residual - self._median(residual), fitted, residual)

    def unresolved(self, fitted: Floats, level: float, at: Floats) -> Floats:
        """The smooth misfit (m,) round the points `at` (m, d), squared, relative to the noise `level`."""
        residual = self._values - fitted
        shared = (residual * self._median(residual)).sum(axis=1)
        near = KDTree(self._points).query(snap(at), k=min(3 * self._neighbours.shape[1], len(self._points)))[1]
        local = np.maximum(shared[near].mean(axis=1), 0)
        return local / (level**2 + np.median(local) + _TINY_VARIANCE)

    def _estimate(self, rough: Floats, smooth: Floats, residual: Floats) -> Weighting:
        """`rough` is what differs from the neighbours, and `smooth` stands in for the true values."""
        squares = rough**2 / _ROUGHNESS_FACTOR
        if not self._screened:
            return self._untrimmed(squares, residual)
        variance = self._variance(squares, smooth)
        scores = (squares / variance).mean(axis=1)
        robust_weights = robust.robust_weights(scores, self._neighbours)
        outliers = robust.is_outlier(robust_weights)
        robust_weights /= self._regional_excess(scores, robust_weights, residual / np.sqrt(variance))
        outliers |= (robust_weights < 0.01) & (squares.mean(axis=1) > _SPURIOUS**2)

        kept = residual * np.sqrt(robust_weights)[:, None]
        shared = kept * self._mean(kept)
        variance += max(0.0, float(shared.mean()))
        typical = self._typical(variance)
        level = float(np.sqrt(squares[~outliers].mean()))
        return Weighting(
            typical / variance * robust_weights[:, None], typical, level, outliers, (shared / variance).sum(axis=1)
        )

    def _variance(self, squares: Floats, smooth: Floats) -> Floats:
        """(n, k), from the values that are not far rougher than their neighbours."""
        sizes = squares.mean(axis=1)
        plausible = sizes <= 30 * np.maximum(self._median(sizes), np.median(sizes))
        terms = variance_terms(smooth, self._uncertainty).swapaxes(0, 1)
        variance = np.column_stack(
            [_fit_variance(*component, plausible) for component in zip(terms, squares.T, strict=True)]
        )
        return np.maximum(variance, _FLOOR * self._typical(variance) + _TINY_VARIANCE)

    def _typical(self, variance: Floats) -> float:
        return float(variance.mean() if self._uncertainty is None else np.median(variance))

    def _regional_excess(self, scores: Floats, robust_weights: Floats, standardised: Floats) -> Floats:
        """How many times noisier (n,) each region is than the model of the variance allows, as in a shadow.

        Where neighbours' residuals agree, though, the roughness is that of a flow still to be resolved.
        """
        coherent = (standardised * self._median(standardised)).mean(axis=1)
        regional = self._mean(robust_weights * (scores - _COHERENT_ROUGHNESS * coherent))
        regional = np.maximum(regional, self._mean(regional))
        return np.clip(regional / 3, 1, _MOST_REGIONAL)

    def _untrimmed(self, squares: Floats, residual: Floats) -> Weighting:
        """The variance is the mean over cells so large that no value decides its own weight."""
        shared = residual * self._mean(residual)
        shape = 1.0 if self._uncertainty is None else self._uncertainty**2
        variance = shape * cell_means(self._cells, squares / shape, self._cells.max() + 1)[self._cells]
        variance = np.maximum(variance, _FLOOR * squares.mean()) + max(0.0, float(shared.mean())) + _TINY_VARIANCE
        mean = float(variance.mean())
        level = float(np.sqrt(squares.mean()))
        return Weighting(
            mean / variance, mean, level, np.zeros(len(squares), dtype=bool), (shared / variance).sum(axis=1)
        )

    def _median(self, values: Floats) -> Floats:
        return median_around(values, self._neighbours)

    def _mean(self, values: Floats) -> Floats:
        return mean_around(values, self._neighbours)


@keeping_the_latest
def _neighbours_of(points: Floats) -> Indices:
    return others_around(KDTree(points), np.arange(len(points)))


def _fit_variance(predictors: Floats, squares: Floats, plausible: Mask) -> Floats:
    """Maximum likelihood by reweighting, with coefficients that cannot be negative."""
    rows = np.flatnonzero(plausible)[sample_rows(int(plausible.sum()), 6000)]
    design = predictors[rows]
    target = squares[rows]
    # A quantile to start from, and a cap, keep a patch of spurious vectors from setting the scale.
    usual = float(np.quantile(target, 0.8))
    floor = _FLOOR * (usual if design.shape[1] > 1 else np.median(target)) + _TINY_VARIANCE
    expected = np.full(len(rows), usual + floor)
    for _ in range(5):
        capped = np.minimum(target, 20 * expected)
        coefficients = nnls(design / expected[:, None], capped / expected)[0]
        expected = np.maximum(design @ coefficients, floor)
    return predictors @ coefficients
