"""The terms of one Gauss–Newton step, each divided by its noise in units of a typical vector's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbfp._problem import terms
from rbfp._problem.outlines import Outline
from rbfp._problem.terms import SLOPES, VALUE
from rbfp._solvers.nested.coordinates import Coordinates, Sites
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import Stations
from rbfp._solvers.nested.system import Group
from rbfp._types import Floats

# The weights of a squared residual, in m/s. Once the layers are resolved, a tenfold change hardly matters.
MOMENTUM_WEIGHT, _CONTINUITY_WEIGHT, WALL_WEIGHT, _TAP_WEIGHT = 2.0, 10.0, 20.0, 200.0
# In cells: nearer to an axis, the equations are multiplied by r, and so become its conditions of symmetry.
_NEAR_AXIS = 0.3


def vectors(scene: Scene, sites: Sites, gains: Floats | float = 1.0) -> Group:
    """Each reads its `gains` (n, 1) times the flow."""
    values = scene.values / gains
    return Group(scene.points, sites, [terms.reading(*own, scene.dimension) for own in enumerate(values.T)])


def known_accelerations(scene: Scene, stations: Stations) -> Floats:
    """(m, d), m/s². Each station stands for one frame."""
    known = np.zeros(stations.points.shape)
    for frame in np.unique(stations.frame):
        own = stations.frame == frame
        known[own] = scene.problems[frame].momentum.known_acceleration(stations.points[own])
    return known


def equations(scene: Scene, stations: Stations, about: Floats, known: Floats) -> Group:
    """Momentum, linearised about these derivatives, and then continuity."""
    points, width = stations.points, stations.width
    radii = np.maximum(scene.radii(points), 1e-3 * width)
    momentum = terms.momentum(scene.fluid, [about[:, :-1, VALUE], about[:, :-1, SLOPES]], known, radii)
    momentum = momentum.times(np.sqrt(MOMENTUM_WEIGHT) / scene.force_scale(width))
    both = momentum.joined(terms.continuity(radii, scene.dimension).times(np.sqrt(_CONTINUITY_WEIGHT) * width))
    return Group(points, stations.sites, [both.times(np.minimum(radii / (_NEAR_AXIS * width), 1))])


def walls(stations: Stations, outline: Outline) -> Group:
    velocity, weight = outline.velocity[stations.frame, stations.rows], np.full(len(stations.rows), WALL_WEIGHT**0.5)
    readings = [terms.reading(axis, own, velocity.shape[1]).times(weight) for axis, own in enumerate(velocity.T)]
    return Group(stations.points, stations.sites, readings)


def conditions(scene: Scene, coordinates: Coordinates, width: float) -> Iterator[Group]:
    """The taps, and the known slopes at openings, in every frame. `width` is that of a coarse cell."""
    count, dimension = len(scene.times), scene.dimension
    given = scene.problems[0].conditions
    for condition, first, factor in (
        (given.taps, dimension, np.sqrt(_TAP_WEIGHT) / (width * scene.force_scale(np.array(width)))),
        (given.slope, 0, np.sqrt(WALL_WEIGHT) * width),
    ):
        if len(condition):
            points, values = np.tile(condition.points, (count, 1)), np.tile(condition.values, (count, 1))
            normals = None if condition.normals is None else np.tile(condition.normals, (count, 1))
            readings = [terms.reading(first + n, own, dimension, normals) for n, own in enumerate(values.T)]
            group = Group(points, coordinates.sites(points, np.repeat(scene.times, len(condition))), readings)
            yield group.times(np.full(values.shape, factor))


def accelerations(scene: Scene, sites: Sites) -> Group | None:
    """The measured inertia, m/s², at the vectors of the frames that have it. Elsewhere its rows are 0."""
    if all(own.acceleration is None for own in scene.problems):
        return None
    measured = np.vstack([0 * own.points if own.acceleration is None else own.acceleration for own in scene.problems])
    present = np.array([own.acceleration is not None for own in scene.problems])[scene.frame]
    about, radii = [measured, np.zeros((*measured.shape, scene.dimension))], np.maximum(scene.radii(scene.points), 1e-9)
    known = measured + np.vstack([own.momentum.known_acceleration(own.points) for own in scene.problems])
    term = terms.momentum(replace(scene.fluid, convective=False), about, known, radii)
    return Group(scene.points, sites, [term.times(present / (scene.fluid.density or np.inf))])
