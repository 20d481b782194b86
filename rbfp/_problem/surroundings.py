"""Forces of the apparatus: a frame that turns, and two plates that the measured plane lies between."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._problem.problem import Problem
from rbfp._types import Floats


@dataclass(frozen=True, eq=False)
class Centripetal:
    """Ω × (Ω × (x − `centre`)), where `turning` (d, d) takes a vector v to Ω × v, 1/s."""

    turning: Floats
    centre: Floats

    def at(self, points: Floats) -> Floats:
        return (points - self.centre) @ (self.turning @ self.turning).T

    def divergence(self, points: Floats) -> Floats:
        return np.full(len(points), np.trace(self.turning @ self.turning))


def with_surroundings(
    problem: Problem, rotation: ArrayLike | None, rotation_centre: ArrayLike | None, depth: float | None
) -> Problem:
    """The arguments are those of `rbfp.reconstruct`."""
    fluid, dimension = problem.momentum, problem.points.shape[1]
    if rotation is None and rotation_centre is not None:
        raise InputError("rotation_centre goes with rotation. Give both, or neither.")
    if rotation is None and depth is None:
        return problem
    if fluid.axis is not None:
        raise InputError("symmetry_axis goes with neither rotation nor depth. Give the whole swirl, as seen at rest.")
    drag = np.zeros((dimension, dimension))
    if depth is not None:
        if dimension != 2 or not fluid.viscosity:
            raise InputError("depth needs 2D vectors, in the mid-plane between two plates, and a viscosity above 0.")
        # The curvature of a parabolic profile at its crest.
        drag += 8 * fluid.viscosity / check.number("depth", depth, strict=True) ** 2 * np.eye(2)
    if rotation is not None:
        rate = check.finite_array("rotation", rotation).ravel()
        if len(rate) == 1 and dimension == 2:
            rate = np.array([0, 0, rate[0]])
        if len(rate) != 3 or (dimension == 2 and rate[:2].any()):
            raise InputError("rotation must be one rate about z, in rad/s, for 2D vectors, and three for 3D ones.")
        centre = (
            np.zeros(dimension)
            if rotation_centre is None
            else check.shaped("rotation_centre", rotation_centre, (dimension,))
        )
        turning = np.cross(np.eye(3), rate)[:dimension, :dimension]
        drag += 2 * fluid.density * turning
        fluid = replace(fluid, spin=float(np.linalg.norm(rate))).plus(Centripetal(turning, centre))
    return replace(problem, momentum=replace(fluid, drag=drag))
