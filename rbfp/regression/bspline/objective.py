"""The terms of one Gauss–Newton step, each divided by its noise in units of a typical vector's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.expansion import zero_derivatives
from rbfp.geometry.conditions import Condition
from rbfp.geometry.outlines import Outline
from rbfp.physics import terms
from rbfp.physics.gas import FreeStream
from rbfp.physics.momentum import Momentum
from rbfp.physics.terms import SLOPES, VALUE
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.collocation import CollocationPoints
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.rows import Group
from rbfp.regression.stresses import StressDivergence

# The weights of a squared residual, in m/s, at the least penalty weight.
_MOMENTUM_WEIGHT, _CONTINUITY_WEIGHT, _WALL_WEIGHT, _TAP_WEIGHT = 2.0, 10.0, 20.0, 200.0


def vectors(domain: Domain, calibration: Calibration) -> Group:
    """The measured velocity, m/s."""
    values = (domain.values - calibration.offsets) / calibration.gains
    return Group(domain.points, domain.sites, terms.observations(values, domain.dimension)).weighted(
        calibration.gains**2
    )


def known_accelerations(
    domain: Domain, collocation: CollocationPoints, stresses: Callable[[float], StressDivergence] | None
) -> Floats:
    """(m, d), m/s², with those of the `stresses` at any time."""
    known = np.zeros(collocation.points.shape)
    for frame in np.unique(collocation.frame):
        rows = collocation.frame == frame
        momentum = domain.problems[frame].momentum
        momentum = momentum.plus(stresses(domain.times[frame])) if stresses else momentum
        known[rows] = momentum.known_acceleration(collocation.points[rows])
    return known


def equations(
    domain: Domain, collocation: CollocationPoints, about: Floats, known: Floats, fluid: Momentum | None = None
) -> Group:
    """Momentum, linearised about these derivatives, and then continuity. `fluid` stands in for the domain's."""
    fluid = fluid or domain.fluid
    width = collocation.width
    radii = np.maximum(domain.radii(collocation.points), 1e-3 * width)
    velocity = [about[:, :-1, VALUE], about[:, :-1, SLOPES]]
    densities, expansion = _of_a_gas(fluid.free_stream, about) if fluid.free_stream else (None, 0.0)
    if fluid.convective:
        balance = terms.momentum(fluid, velocity, known, radii, densities)
    else:
        # Between the measured accelerations, only the divergence of momentum is known. It fills the first row.
        fractions = np.outer(width * np.isinf(radii), np.arange(domain.dimension) == 0)
        balance = terms.poisson(fluid, velocity[1]).times(fractions)
    balance = balance.times(np.sqrt(_MOMENTUM_WEIGHT) / domain.force_scale(width))
    continuity = terms.continuity(radii, domain.dimension, expansion).times(np.sqrt(_CONTINUITY_WEIGHT) * width)
    both = balance.joined(continuity).times(terms.near_the_axis(radii, width))
    return Group(collocation.points, collocation.sites, [both])


def _of_a_gas(free_stream: FreeStream, about: Floats) -> tuple[Floats, Floats | float]:
    """Its densities (m,) and its expansion (m, d, d), in a flow with these derivatives."""
    velocity, pressure = about[:, :-1, VALUE], about[:, -1, VALUE]
    return free_stream.densities(velocity, pressure - free_stream.level(velocity, pressure)), free_stream.expansion(
        velocity
    )


def walls(domain: Domain, collocation: CollocationPoints, outline: Outline) -> Group:
    """The wall conditions at these collocation points, m/s."""
    velocity = outline.velocity[collocation.frame, collocation.rows]
    held = terms.observations(velocity, domain.dimension)
    if np.any(domain.wall_factors < 1):
        normals = outline.normals[collocation.frame, collocation.rows]
        held = [terms.wall_condition(velocity, normals, domain.wall_factors[outline.owner[collocation.rows]])]
    return Group(collocation.points, collocation.sites, held).weighted(_WALL_WEIGHT)


def slip_speeds(residuals: Floats) -> Floats:
    """(w,), m/s, from those (w, d) of the `walls`."""
    return np.linalg.norm(residuals, axis=1) / np.sqrt(_WALL_WEIGHT)


def conditions(domain: Domain, tree: CellTree) -> dict[str, Group]:
    """Any taps, and any known slopes at openings."""
    given = [problem.conditions for problem in domain.problems]

    def widths(group: Group) -> Floats:
        return tree.leaf_widths[tree.leaf_of(group.sites.points), None]

    groups = {}
    if len(given[0].taps):
        taps = _in_every_frame(domain, [frame.taps for frame in given], domain.dimension)
        groups["taps"] = taps.weighted(_TAP_WEIGHT / domain.pressure_scale(widths(taps)) ** 2)
    if len(given[0].slope):
        slopes = _in_every_frame(domain, [frame.slope for frame in given], 0)
        groups["slopes"] = slopes.weighted(_WALL_WEIGHT * widths(slopes) ** 2)
    return groups


def _in_every_frame(domain: Domain, conditions: list[Condition], first_field: int) -> Group:
    """The frames share their points, and have values of their own."""
    count = len(conditions[0])
    positions = conditions[0].take(np.tile(np.arange(count), len(domain.times)))
    values = np.vstack([condition.values for condition in conditions])
    sites = domain.coordinates.sites(positions.points, np.repeat(domain.times, count))
    return Group(positions.points, sites, terms.observations(values, domain.dimension, positions.normals, first_field))


def accelerations(domain: Domain) -> Group | None:
    """The measured inertia, m/s², at the vectors of the frames that have it. Elsewhere its rows are 0."""
    present = np.array([problem.acceleration is not None for problem in domain.problems])
    if not present.any():
        return None
    known = domain.gathered(
        [problem.acceleration for problem in domain.problems], missing=0.0, shape=(domain.dimension,)
    )
    known += np.vstack([problem.momentum.known_acceleration(problem.points) for problem in domain.problems])
    at_rest = zero_derivatives(len(known), domain.dimension, domain.dimension, 1)
    radii = np.maximum(domain.radii(domain.points), 1e-9)
    term = terms.momentum(replace(domain.fluid, convective=False), at_rest, known, radii)
    return Group(domain.points, domain.sites, [term.times(present[domain.frame] / (domain.fluid.density or np.inf))])
