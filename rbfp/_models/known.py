"""Known terms of the momentum balance, each a smooth force per mass (m, d), m/s²."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._basis.revolved import Axis
from rbfp._basis.smooth import Smooth
from rbfp._errors import InputError
from rbfp._problem.inputs import deviations
from rbfp._problem.momentum import KnownTerm
from rbfp._problem.problem import Problem
from rbfp._problem.symmetry import on_the_axis
from rbfp._solvers.gaussians.fitting import smooth
from rbfp._solvers.target import Target
from rbfp._types import Floats


def with_measured_terms(
    problem: Problem,
    acceleration: ArrayLike | None,
    reynolds_stress: ArrayLike | None,
    acceleration_uncertainty: ArrayLike | None = None,
) -> Problem:
    """Add the swirl, and the measured acceleration (n, d) or Reynolds stress (n, d, d), to the balance."""
    count, dimension = problem.points.shape
    if acceleration is None and acceleration_uncertainty is not None:
        raise InputError("acceleration_uncertainty goes with acceleration. Give both, or neither.")
    axis, plane = problem.momentum.axis, problem.points if problem.unfolded is None else problem.unfolded
    if problem.swirl is not None and acceleration is None:
        problem = with_term(replace(problem, swirl=None), Centrifugal.fit(problem, problem.swirl))
    if acceleration is None and reynolds_stress is None:
        return problem
    if acceleration is not None:
        if reynolds_stress is not None or problem.momentum.convection_velocity.any():
            raise InputError("acceleration is the whole inertia. Drop reynolds_stress and convection_velocity, or it.")
        measured = check.shaped("acceleration", acceleration, (count, dimension))
        measured = measured if axis is None else axis.fold(plane, measured)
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
    if axis is not None:
        stress = axis.folds(plane) @ stress @ axis.folds(plane).swapaxes(1, 2)
    return replace(problem, stress=stress)


def with_term(problem: Problem, term: KnownTerm) -> Problem:
    return replace(problem, momentum=problem.momentum.plus(term))


@dataclass(frozen=True, eq=False)
class Centrifugal:
    """The acceleration −w²/r along r, of a smooth swirl w."""

    swirl: Smooth
    axis: Axis

    @classmethod
    def fit(cls, problem: Problem, swirl: Floats) -> "Centrifugal":
        """The swirl is 0 on the axis, and the fit is told so."""
        assert problem.momentum.axis is not None
        still = on_the_axis(problem)
        like = replace(Target.velocity_of(problem), points=np.vstack([problem.points, still]))
        return cls(smooth(like, np.append(swirl, np.zeros(len(still)))[:, None], robust=True), problem.momentum.axis)

    def at(self, points: Floats) -> Floats:
        return self.swirl.jet(points)[0] ** 2 * np.outer(self.axis.inverse(points[:, 1]), [0, -1])

    def divergence(self, points: Floats) -> Floats:
        values, slopes = self.swirl.jet(points, 1)
        return -2 * values[:, 0] * slopes[:, 0, 1] * self.axis.inverse(points[:, 1])
