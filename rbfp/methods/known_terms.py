"""Known terms of the momentum balance, each a smooth force per mass (m, d), m/s²."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axis
from rbfp.bases.smooth import Smooth
from rbfp.estimation.observations import Observations
from rbfp.measurement.problem import Problem
from rbfp.measurement.symmetry import on_the_axis
from rbfp.physics.momentum import KnownTerm, SmoothTerm
from rbfp.regression.rbf.fitting import smooth


def with_fitted_terms(problem: Problem) -> Problem:
    """With any swirl and any body force as terms of the balance. A measured acceleration holds those already."""
    if problem.acceleration is not None:
        return problem
    if problem.swirl is not None:
        problem = with_term(replace(problem, swirl=None), Centrifugal.fit(problem, problem.swirl))
    return problem if problem.body_force is None else with_term(problem, _opposing(problem, problem.body_force))


def with_the_body_force_apart(problem: Problem) -> Problem:
    """For a fit that finds the inertia between the vectors too, and so needs the force there."""
    if problem.acceleration is None or problem.body_force is None:
        return problem
    term = _opposing(problem, problem.body_force)
    return with_term(replace(problem, acceleration=problem.acceleration - term.at(problem.points)), term)


def _opposing(problem: Problem, force: Floats) -> SmoothTerm:
    """Known terms count as accelerations, so a force (n, d) enters with a minus sign."""
    return SmoothTerm(smooth(Observations.velocity_of(problem), -force, robust=False))


def with_term(problem: Problem, term: KnownTerm) -> Problem:
    """With one more known term in its momentum balance."""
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
        like = replace(Observations.velocity_of(problem), points=np.vstack([problem.points, still]))
        return cls(smooth(like, np.append(swirl, np.zeros(len(still)))[:, None], robust=True), problem.momentum.axis)

    def at(self, points: Floats) -> Floats:
        return self.swirl.derivatives(points)[0] ** 2 * np.outer(self.axis.inverse(points[:, 1]), [0, -1])

    def divergence(self, points: Floats) -> Floats:
        values, slopes = self.swirl.derivatives(points, 1)
        return -2 * values[:, 0] * slopes[:, 0, 1] * self.axis.inverse(points[:, 1])


def with_smooth_acceleration(problem: Problem) -> Problem:
    """The Poisson equation needs the divergence of a measured acceleration, and so a smooth function of it."""
    if problem.acceleration is None:
        return problem
    term = SmoothTerm(
        smooth(Observations.velocity_of(problem), problem.acceleration, True, problem.acceleration_uncertainty)
    )
    return replace(problem, momentum=problem.momentum.plus(term), acceleration=None)
