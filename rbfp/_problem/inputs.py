"""From a user's arrays to a checked problem."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._problem.boundaries import Boundary, Wall, check_boundaries
from rbfp._problem.conditions import Conditions
from rbfp._problem.momentum import Momentum
from rbfp._problem.problem import Problem
from rbfp._problem.symmetry import folded
from rbfp._types import Floats


def make_problem(
    points: ArrayLike,
    velocity: ArrayLike,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    gravity: ArrayLike | None = None,
    uncertainty: ArrayLike | None = None,
    convection_velocity: ArrayLike | None = None,
    symmetry_axis: ArrayLike | None = None,
    swirl: ArrayLike | None = None,
) -> Problem:
    """The arguments are those of `rbfp.reconstruct`."""
    points, velocity, uncertainty, swirl = check.flatten_grid(points, velocity, uncertainty, swirl)
    points = check.particle_array(points)
    velocity = check.shaped("velocity", velocity, points.shape)
    density, viscosity = check.number("density", density), check.number("viscosity", viscosity)
    if not (density or viscosity):
        raise InputError("density and viscosity are both 0, so there is no pressure. Set at least one.")
    dimension = points.shape[1]
    momentum = Momentum(
        density,
        viscosity,
        _vector("gravity", gravity, dimension),
        _vector("convection_velocity", convection_velocity, dimension),
    )
    edges = check_boundaries(boundaries, points)
    conditions = Conditions.gather(edges, dimension).without_gradient(momentum.hydrostatic_gradient)
    walls = tuple(edge for edge in edges if isinstance(edge, Wall))
    spread = None if uncertainty is None else deviations("uncertainty", uncertainty, points.shape)
    problem = Problem(points, velocity, conditions, momentum, spread, walls=walls)
    if symmetry_axis is None and swirl is not None:
        raise InputError("swirl is the velocity round an axis. Give symmetry_axis too.")
    return problem if symmetry_axis is None else folded(problem, symmetry_axis, swirl)


def _vector(name: str, value: ArrayLike | None, dimension: int) -> Floats:
    return np.zeros(dimension) if value is None else check.shaped(name, value, (dimension,))


def deviations(name: str, uncertainty: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = check.finite_array(name, uncertainty)
    array = check.broadcast(name, np.tile(array[:, None], shape[1]) if array.shape == shape[:1] else array, shape)
    if array.min() < 0 or not np.median(array):
        raise InputError(f"{name} must hold standard deviations: none negative, and most above 0.")
    return array


def uncertainty_of_means(points: ArrayLike, samples: ArrayLike, uncertainty: ArrayLike | None) -> Floats:
    """(n,), up to a factor that the fit finds, from the number of samples (n,) of each vector."""
    if uncertainty is not None:
        raise InputError("samples and uncertainty both say how well each mean is known. Give one of them.")
    counts = check.shaped("samples", samples, np.shape(points)[:1])
    if counts.min() < 1:
        raise InputError("samples must be 1 or more for every vector. Drop the vectors that have none.")
    return counts**-0.5
