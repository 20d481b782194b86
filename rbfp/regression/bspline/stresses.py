"""The Reynolds stresses on nested splines. Between the vectors they change as little as they can along the flow."""

from collections.abc import Callable

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.hierarchical import NestedSplines
from rbfp.physics import terms
from rbfp.regression.bspline.collocation import Stations
from rbfp.regression.bspline.coordinates import POLYNOMIALS
from rbfp.regression.bspline.discretisation import Layout
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.system import CLOSELY, System
from rbfp.regression.stresses import StressDivergence, pairs

# The weights of the change over a cell, along the flow and in any direction, against that of a measured value.
_ALONG, _ANY = 0.3, 0.03


def fitted_stresses(
    scene: Scene, layout: Layout, samples: Floats, velocity: Floats
) -> Callable[[float], StressDivergence]:
    """At any time, from samples (n, d, d) at the vectors. `velocity` (m, d) is the fit at the fluid's stations."""
    dimension = scene.dimension
    fluid, walls = layout.fluid, layout.walls
    modes = min(scene.modes.count, POLYNOMIALS[dimension])
    values = np.column_stack([samples[:, i, j] for i, j in pairs(dimension)])
    roots = 1 / scene.gathered([problem.stress_uncertainty for problem in scene.problems], missing=1.0, shape=(1,))
    groups = {
        "samples": Group(scene.points, scene.sites, [_vanishing(scene.points)]).weighted(roots**2),
        "walls": Group(walls.points, walls.sites, [_vanishing(walls.points)]),
        "changes": Group(fluid.points, fluid.sites, _changes(scene, fluid, velocity)),
    }
    system = System(layout.space, groups, modes, np.full(1, 1e-8))
    coefficients = system.fitted({"samples": (roots * values)[:, None]}, CLOSELY[scene.dimension])[0][:, 0]
    basis = layout.space.basis

    def at(time: float) -> StressDivergence:
        now = scene.modes.at(np.array([time]))[0][0, :modes] @ coefficients
        stresses = NestedSplines(
            basis, now, np.zeros(now.shape[1]), np.zeros(dimension), scene.coordinates.warp_at(time)
        )
        return StressDivergence([stresses], scene.fluid.axis)

    return at


def _vanishing(points: Floats, direction: Floats | None = None) -> terms.Term:
    """A single field is 0 at the points (m, d), or its slope in this direction is."""
    return terms.reading(0, np.zeros(len(points)), points.shape[1], direction)


def _changes(scene: Scene, fluid: Stations, velocity: Floats) -> list[terms.Term]:
    """Over a cell: along the flow, and along each axis."""
    along = velocity / np.hypot(np.linalg.norm(velocity, axis=1, keepdims=True), 0.02 * scene.speed)
    directions = [_ALONG * along, *(_ANY * np.eye(scene.dimension))]
    return [_vanishing(fluid.points, direction * fluid.width[:, None]) for direction in directions]
