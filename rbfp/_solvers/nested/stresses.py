"""The Reynolds stresses on nested splines. Between the vectors they change as little as they can along the flow."""

from collections.abc import Callable

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import NestedSplines
from rbfp._problem import terms
from rbfp._solvers.nested.coordinates import Coordinates, Sites
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import Stations
from rbfp._solvers.nested.system import Group, System
from rbfp._solvers.stresses import StressDivergence, pairs
from rbfp._types import Floats

# The weights of the change over a cell, along the flow and in any direction, against that of a measured value.
_ALONG, _ANY = 0.3, 0.03
_MOST_MODES = 5


def fitted_stresses(
    scene: Scene,
    coordinates: Coordinates,
    tree: CellTree,
    vectors: Sites,
    stress: Floats | None,
    fluid: Stations,
    walls: Stations,
    velocity: Floats,
) -> Callable[[float], StressDivergence]:
    """At any time, from samples (n, d, d) at the vectors. `velocity` (m, d) is the fit at the `fluid` stations."""
    assert stress is not None
    problem, dimension, modes = scene.problems[0], scene.dimension, min(scene.modes.count, _MOST_MODES)
    values = np.column_stack([stress[:, i, j] for i, j in pairs(dimension)])
    weights = (
        1 / spread if (spread := problem.stress_uncertainty) is not None and modes == 1 else np.ones((len(values), 1))
    )
    along = velocity / np.hypot(np.linalg.norm(velocity, axis=1, keepdims=True), 0.02 * scene.speed)
    directions = [_ALONG * along, *(_ANY * np.tile(own, (len(along), 1)) for own in np.eye(dimension))]
    changes = [terms.reading(0, 0 * fluid.width, dimension, own * fluid.width[:, None]) for own in directions]
    groups = [
        Group(scene.points, vectors, [terms.reading(0, values[:, 0], dimension)]).times(weights),
        Group(walls.points, walls.sites, [terms.reading(0, 0 * walls.width, dimension)]),
        Group(fluid.points, fluid.sites, changes),
    ]
    system = System(tree, groups, modes, np.zeros(1), np.full(1, 1e-8))
    sides = [np.zeros((len(group.points), len(group.terms), values.shape[1])) for group in groups]
    sides[0][:, 0] = weights * values
    coefficients, level = system.responses(sides)[0][:, 0], np.zeros(values.shape[1])
    basis = system.flow.basis

    def at(time: float) -> StressDivergence:
        own = coordinates.modes.at(np.array([time]))[0][0, :modes] @ coefficients
        return StressDivergence(
            [NestedSplines(basis, own, level, level[:dimension], coordinates.warp_at(time))], scene.fluid.axis
        )

    return at
