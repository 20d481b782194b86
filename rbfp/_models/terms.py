"""Known terms of the momentum balance, each a smooth force per mass (m, d), m/s²."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._basis.smooth import Smooth
from rbfp._errors import InputError
from rbfp._problem.inputs import deviations
from rbfp._problem.momentum import KnownTerm
from rbfp._problem.problem import Problem
from rbfp._solvers.adaptive.fitting import smooth
from rbfp._types import Floats


def with_measured_terms(
    problem: Problem,
    acceleration: ArrayLike | None,
    reynolds_stress: ArrayLike | None,
    acceleration_uncertainty: ArrayLike | None = None,
) -> Problem:
    """Add the measured acceleration (n, d) or Reynolds stress (n, d, d) to the balance."""
    count, dimension = problem.points.shape
    if acceleration is None and acceleration_uncertainty is not None:
        raise InputError("acceleration_uncertainty goes with acceleration. Give both, or neither.")
    if acceleration is None and reynolds_stress is None:
        return problem
    if acceleration is not None:
        if reynolds_stress is not None or problem.momentum.convection_velocity.any():
            raise InputError("acceleration is the whole inertia. Drop reynolds_stress and convection_velocity, or it.")
        measured = check.shaped("acceleration", acceleration, (count, dimension))
        # Along a track, the acceleration is uncertain where the velocity is.
        spread = problem.uncertainty
        if acceleration_uncertainty is not None:
            spread = deviations("acceleration_uncertainty", acceleration_uncertainty, measured.shape)
        momentum = replace(problem.momentum, convective=False)
        return replace(problem, momentum=momentum, acceleration=measured, acceleration_uncertainty=spread)
    assert reynolds_stress is not None
    stress = check.shaped("reynolds_stress", reynolds_stress, (count, dimension, dimension))
    if np.abs(stress - stress.swapaxes(1, 2)).max() > 1e-4 * np.abs(stress).max():
        raise InputError("reynolds_stress must be symmetric. Fill both [i, j] and [j, i].")
    if np.einsum("nii->", stress) < 0:
        raise InputError("reynolds_stress has a negative trace. Give the covariance ⟨u′u′⟩ in m²/s², not −ρ⟨u′u′⟩.")
    return with_term(problem, StressDivergence.fit(problem.points, stress))


def with_term(problem: Problem, term: KnownTerm) -> Problem:
    return replace(problem, momentum=problem.momentum.plus(term))


@dataclass(frozen=True, eq=False)
class StressDivergence:
    """∂⟨u′_i u′_j⟩/∂x_j, from one smooth function for each i ≤ j."""

    components: dict[tuple[int, int], Smooth]

    @classmethod
    def fit(cls, points: Floats, stress: Floats) -> "StressDivergence":
        pairs = combinations_with_replacement(range(points.shape[1]), 2)
        return cls({(i, j): smooth(points, stress[:, [i], j], robust=False) for i, j in pairs})

    def at(self, points: Floats) -> Floats:
        total = np.zeros(points.shape)
        for (i, j), component in self.components.items():
            slopes = component.jet(points, 1)[1][:, 0]
            for row, along in {(i, j), (j, i)}:
                total[:, row] += slopes[:, along]
        return total

    def divergence(self, points: Floats) -> Floats:
        parts = [(2 - (i == j)) * part.jet(points, 2)[2][:, 0, i, j] for (i, j), part in self.components.items()]
        return np.sum(parts, axis=0)
