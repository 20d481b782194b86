"""Forces of the experiment: a frame that turns, and two plates that the measured plane lies between."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.physics.momentum import Momentum


@dataclass(frozen=True, eq=False)
class Centripetal:
    """Ω × (Ω × (x − `centre`)), where `turning` (d, d) takes a vector v to Ω × v, 1/s."""

    turning: Floats
    centre: Floats

    def at(self, points: Floats) -> Floats:
        return (points - self.centre) @ (self.turning @ self.turning).T

    def divergence(self, points: Floats) -> Floats:
        return np.full(len(points), np.trace(self.turning @ self.turning))


def between_plates(fluid: Momentum, depth: float) -> Momentum:
    """In the mid-plane between two plates that are `depth` apart, m."""
    if len(fluid.gravity) != 2 or not fluid.viscosity:
        raise InputError("depth needs 2D vectors, in the mid-plane between two plates, and a viscosity above 0.")
    # The curvature of a parabolic profile at its crest.
    return _dragged(fluid, 8 * fluid.viscosity / check.number("depth", depth, strict=True) ** 2 * np.eye(2))


def in_a_turning_frame(fluid: Momentum, rotation: ArrayLike, centre: Floats) -> Momentum:
    """rotation: rad/s, one rate about z in 2D, or (3,). centre: (d,), m, a point on its axis."""
    dimension = len(centre)
    rate = check.finite_array("rotation", rotation).ravel()
    if len(rate) == 1 and dimension == 2:
        rate = np.array([0, 0, rate[0]])
    if len(rate) != 3 or (dimension == 2 and rate[:2].any()):
        raise InputError("rotation must be one rate about z, in rad/s, for 2D vectors, and three for 3D ones.")
    turning = np.cross(np.eye(3), rate)[:dimension, :dimension]
    fluid = replace(fluid, spin=float(np.linalg.norm(rate))).plus(Centripetal(turning, centre))
    return _dragged(fluid, 2 * fluid.density * turning)


def forces_of_the_surroundings(fluid: Momentum, points: Floats, velocity: Floats) -> Floats:
    """Those on unit mass, (m, d), m/s², of a fluid that has a drag."""
    assert fluid.drag is not None
    centripetal = sum(term.at(points) for term in fluid.known if isinstance(term, Centripetal))
    return -velocity @ fluid.drag.T / fluid.density - centripetal


def _dragged(fluid: Momentum, drag: Floats) -> Momentum:
    return replace(fluid, drag=drag if fluid.drag is None else fluid.drag + drag)
