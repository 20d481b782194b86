"""The Reynolds stresses on nested splines. Between the vectors they change as little as they can along the flow."""

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import NestedSplines
from rbfp._problem import terms
from rbfp._solvers.spacetime.coordinates import Sites
from rbfp._solvers.spacetime.scene import Scene
from rbfp._solvers.spacetime.stations import Stations
from rbfp._solvers.spacetime.system import Group, System
from rbfp._solvers.stresses import StressDivergence, pairs
from rbfp._types import Floats

# The weights of the change over a cell, along the flow and in any direction, against that of a measured value.
_ALONG, _ANY = 0.3, 0.03


def fitted_stresses(
    scene: Scene, tree: CellTree, vectors: Sites, fluid: Stations, walls: Stations, velocity: Floats
) -> StressDivergence:
    """Of a scene with one frame. `velocity` (m, d) is the latest fit at the `fluid` stations."""
    problem, dimension = scene.problems[0], scene.dimension
    assert problem.stress is not None
    values = np.column_stack([problem.stress[:, i, j] for i, j in pairs(dimension)])
    weights = np.ones((len(values), 1)) if problem.stress_uncertainty is None else 1 / problem.stress_uncertainty
    along = velocity / np.hypot(np.linalg.norm(velocity, axis=1, keepdims=True), 0.02 * scene.speed)
    directions = [_ALONG * along, *(_ANY * np.tile(own, (len(along), 1)) for own in np.eye(dimension))]
    changes = [terms.reading(0, 0 * fluid.width, dimension, own * fluid.width[:, None]) for own in directions]
    groups = [
        Group(scene.points, vectors, [terms.reading(0, values[:, 0], dimension)]).times(weights),
        Group(walls.points, walls.sites, [terms.reading(0, 0 * walls.width, dimension)]),
        Group(fluid.points, fluid.sites, changes),
    ]
    system = System(tree, groups, 1, np.zeros(1), np.full(1, 1e-8))
    sides = [np.zeros((len(group.points), len(group.terms), values.shape[1])) for group in groups]
    sides[0][:, 0] = weights * values
    coefficients, level = system.responses(sides)[0][:, 0, 0], np.zeros(values.shape[1])
    return StressDivergence(
        [NestedSplines(system.flow.basis, coefficients, level, level[:dimension])], scene.fluid.axis
    )
