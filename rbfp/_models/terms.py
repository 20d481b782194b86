"""Known terms of the momentum balance, each a smooth force per mass (m, d), m/s²."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._basis.expansion import Jet, zero_jet
from rbfp._basis.smooth import Smooth
from rbfp._errors import InputError
from rbfp._problem.momentum import KnownTerm
from rbfp._problem.problem import Problem
from rbfp._solvers.adaptive.fitting import smooth
from rbfp._types import Floats


def with_measured_terms(problem: Problem, acceleration: ArrayLike | None, reynolds_stress: ArrayLike | None) -> Problem:
    """Add the measured acceleration (n, d) or Reynolds stress (n, d, d) to the balance."""
    count, dimension = problem.points.shape
    if acceleration is None and reynolds_stress is None:
        return problem
    if acceleration is not None:
        if reynolds_stress is not None or problem.momentum.convection_velocity.any():
            raise InputError("acceleration is the whole inertia. Drop reynolds_stress and convection_velocity, or it.")
        measured = check.shaped("acceleration", acceleration, (count, dimension))
        return replace(problem, momentum=replace(problem.momentum, convective=False), acceleration=measured)
    assert reynolds_stress is not None
    stress = check.shaped("reynolds_stress", reynolds_stress, (count, dimension, dimension))
    if np.abs(stress - stress.swapaxes(1, 2)).max() > 1e-4 * np.abs(stress).max():
        raise InputError("reynolds_stress must be symmetric. Fill both [i, j] and [j, i].")
    if np.einsum("nii->", stress) < 0:
        raise InputError("reynolds_stress has a negative trace. Give the covariance ⟨u′u′⟩ in m²/s², not −ρ⟨u′u′⟩.")
    return with_term(problem, StressDivergence.fit(problem.points, stress))


def with_term(problem: Problem, term: KnownTerm) -> Problem:
    return replace(problem, momentum=replace(problem.momentum, known=(*problem.momentum.known, term)))


@dataclass(frozen=True, eq=False)
class StressDivergence:
    """∂⟨u′_i u′_j⟩/∂x_j, from one smooth function for each i ≤ j."""

    components: dict[tuple[int, int], Smooth]

    @classmethod
    def fit(cls, points: Floats, stress: Floats) -> "StressDivergence":
        pairs = combinations_with_replacement(range(points.shape[1]), 2)
        return cls({(i, j): smooth(points, stress[:, [i], j], robust=False) for i, j in pairs})

    def jet(self, points: Floats, order: int = 0) -> Jet:
        count, dimension = points.shape
        total = zero_jet(count, dimension, dimension, order)
        for (i, j), component in self.components.items():
            for own, higher in zip(total, component.jet(points, order + 1)[1:], strict=True):
                for row, along in {(i, j), (j, i)}:
                    own[:, row] += higher[:, 0, along]
        return total


@dataclass(frozen=True, eq=False)
class TimeDerivative:
    """∂u/∂t as a sum of smooth velocity fields times `weights`, 1/s."""

    weights: Floats
    velocities: Sequence[Smooth]

    def jet(self, points: Floats, order: int = 0) -> Jet:
        jets = [velocity.jet(points, order) for velocity in self.velocities]
        return [np.tensordot(self.weights, derivatives, axes=1) for derivatives in zip(*jets, strict=True)]
