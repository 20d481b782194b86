"""Measured Reynolds stresses as a known term of the momentum balance."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axis
from rbfp.bases.smooth import Smooth
from rbfp.estimation.observations import Observations
from rbfp.measurement.problem import Problem
from rbfp.regression.rbf.fitting import smooth


def pairs(dimension: int) -> list[tuple[int, ...]]:
    """The components i ≤ j."""
    return list(combinations_with_replacement(range(dimension), 2))


def with_smoothed_stresses(problem: Problem) -> Problem:
    """Each component is fitted by Gaussians. Products of fluctuations are skewed, so none is an outlier."""
    if problem.stress is None:
        return problem
    like = Observations.velocity_of(problem)
    spread = problem.stress_uncertainty
    parts = [smooth(like, problem.stress[:, [i], j], False, spread) for i, j in pairs(like.points.shape[1])]
    return replace(problem, stress=None, momentum=problem.momentum.plus(StressDivergence(parts, like.axis)))


@dataclass(frozen=True, eq=False)
class StressDivergence:
    """∂⟨u′_i u′_j⟩/∂x_j, from smooth functions whose components, all in a row, are the `pairs`.

    Round an axis, the azimuthal normal stress is taken to equal the radial one, so that their terms in 1/r cancel.
    """

    functions: list[Smooth]
    axis: Axis | None

    def at(self, points: Floats) -> Floats:
        values, slopes = self._derivatives(points, 1)
        total = np.einsum("mijj->mi", slopes)
        if self.axis is not None:
            total[:, 0] += values[:, 0, 1] * self.axis.inverse(points[:, 1])
        return total

    def divergence(self, points: Floats) -> Floats:
        return np.einsum("mijij->m", self._derivatives(points, 2)[2])

    def _derivatives(self, points: Floats, order: int) -> list[Floats]:
        listed = pairs(points.shape[1])
        axes = range(points.shape[1])
        slots = np.array([[listed.index((min(i, j), max(i, j))) for j in axes] for i in axes])
        all_derivatives = [function.derivatives(points, order) for function in self.functions]
        return [np.concatenate(parts, axis=1)[:, slots] for parts in zip(*all_derivatives, strict=True)]
