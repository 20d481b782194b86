"""The terms of one Gauss–Newton step, each divided by its noise in units of a typical vector's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.expansion import zero_jet
from rbfp.geometry.conditions import Condition
from rbfp.geometry.outlines import Outline
from rbfp.physics import terms
from rbfp.physics.gas import Stream
from rbfp.physics.momentum import Momentum
from rbfp.physics.terms import SLOPES, VALUE
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.collocation import Stations
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.rows import Group
from rbfp.regression.stresses import StressDivergence

# The weights of a squared residual, in m/s, at the least firmness.
_MOMENTUM_WEIGHT, _CONTINUITY_WEIGHT, _WALL_WEIGHT, _TAP_WEIGHT = 2.0, 10.0, 20.0, 200.0


def vectors(scene: Scene, calibration: Calibration) -> Group:
    values = (scene.values - calibration.offsets) / calibration.gains
    return Group(scene.points, scene.sites, terms.readings(values, scene.dimension)).weighted(calibration.gains**2)


def known_accelerations(
    scene: Scene, stations: Stations, stresses: Callable[[float], StressDivergence] | None
) -> Floats:
    """(m, d), m/s², with those of the `stresses` at any time."""
    known = np.zeros(stations.points.shape)
    for frame in np.unique(stations.frame):
        rows = stations.frame == frame
        momentum = scene.problems[frame].momentum
        momentum = momentum.plus(stresses(scene.times[frame])) if stresses else momentum
        known[rows] = momentum.known_acceleration(stations.points[rows])
    return known


def equations(scene: Scene, stations: Stations, about: Floats, known: Floats, fluid: Momentum | None = None) -> Group:
    """Momentum, linearised about these derivatives, and then continuity. `fluid` stands in for the scene's."""
    fluid = fluid or scene.fluid
    width = stations.width
    radii = np.maximum(scene.radii(stations.points), 1e-3 * width)
    velocity = [about[:, :-1, VALUE], about[:, :-1, SLOPES]]
    densities, expansion = _of_a_gas(fluid.stream, about) if fluid.stream else (None, 0.0)
    if fluid.convective:
        balance = terms.momentum(fluid, velocity, known, radii, densities)
    else:
        # Between the measured accelerations, only the divergence of momentum is known. It fills the first row.
        shares = np.outer(width * np.isinf(radii), np.arange(scene.dimension) == 0)
        balance = terms.poisson(fluid, velocity[1]).times(shares)
    balance = balance.times(np.sqrt(_MOMENTUM_WEIGHT) / scene.force_scale(width))
    continuity = terms.continuity(radii, scene.dimension, expansion).times(np.sqrt(_CONTINUITY_WEIGHT) * width)
    both = balance.joined(continuity).times(terms.near_the_axis(radii, width))
    return Group(stations.points, stations.sites, [both])


def _of_a_gas(stream: Stream, about: Floats) -> tuple[Floats, Floats | float]:
    """Its densities (m,) and its expansion (m, d, d), in a flow with these derivatives."""
    velocity, pressure = about[:, :-1, VALUE], about[:, -1, VALUE]
    return stream.densities(velocity, pressure - stream.level(velocity, pressure)), stream.expansion(velocity)


def walls(scene: Scene, stations: Stations, outline: Outline) -> Group:
    velocity = outline.velocity[stations.frame, stations.rows]
    held = terms.readings(velocity, scene.dimension)
    if np.any(scene.grips < 1):
        normals = outline.normals[stations.frame, stations.rows]
        held = [terms.partly_held(velocity, normals, scene.grips[outline.owner[stations.rows]])]
    return Group(stations.points, stations.sites, held).weighted(_WALL_WEIGHT)


def slip_speeds(residuals: Floats) -> Floats:
    """(w,), m/s, from those (w, d) of the `walls`."""
    return np.linalg.norm(residuals, axis=1) / np.sqrt(_WALL_WEIGHT)


def conditions(scene: Scene, tree: CellTree) -> dict[str, Group]:
    """Any taps, and any known slopes at openings."""
    given = [problem.conditions for problem in scene.problems]

    def widths(group: Group) -> Floats:
        return tree.leaf_widths[tree.leaf_of(group.sites.points), None]

    groups = {}
    if len(given[0].taps):
        taps = _in_every_frame(scene, [frame.taps for frame in given], scene.dimension)
        groups["taps"] = taps.weighted(_TAP_WEIGHT / scene.pressure_scale(widths(taps)) ** 2)
    if len(given[0].slope):
        slopes = _in_every_frame(scene, [frame.slope for frame in given], 0)
        groups["slopes"] = slopes.weighted(_WALL_WEIGHT * widths(slopes) ** 2)
    return groups


def _in_every_frame(scene: Scene, conditions: list[Condition], first_field: int) -> Group:
    """The frames share their points, and have values of their own."""
    count = len(conditions[0])
    places = conditions[0].take(np.tile(np.arange(count), len(scene.times)))
    values = np.vstack([condition.values for condition in conditions])
    sites = scene.coordinates.sites(places.points, np.repeat(scene.times, count))
    return Group(places.points, sites, terms.readings(values, scene.dimension, places.normals, first_field))


def accelerations(scene: Scene) -> Group | None:
    """The measured inertia, m/s², at the vectors of the frames that have it. Elsewhere its rows are 0."""
    present = np.array([problem.acceleration is not None for problem in scene.problems])
    if not present.any():
        return None
    known = scene.gathered([problem.acceleration for problem in scene.problems], missing=0.0, shape=(scene.dimension,))
    known += np.vstack([problem.momentum.known_acceleration(problem.points) for problem in scene.problems])
    at_rest = zero_jet(len(known), scene.dimension, scene.dimension, 1)
    radii = np.maximum(scene.radii(scene.points), 1e-9)
    term = terms.momentum(replace(scene.fluid, convective=False), at_rest, known, radii)
    return Group(scene.points, scene.sites, [term.times(present[scene.frame] / (scene.fluid.density or np.inf))])
