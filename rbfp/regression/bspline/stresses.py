"""The Reynolds stresses on hierarchical B-splines, with a penalty on their change along streamlines."""

from collections.abc import Callable

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.hierarchical import HierarchicalSplines
from rbfp.physics import terms
from rbfp.regression.bspline.collocation import CollocationPoints
from rbfp.regression.bspline.coordinates import POLYNOMIALS
from rbfp.regression.bspline.discretisation import Discretisation
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.system import CLOSELY, LeastSquaresSystem
from rbfp.regression.stresses import StressDivergence, pairs

# The weights of the change over a cell, along the flow and in any direction, against that of a measured value.
_ALONG, _ANY = 0.3, 0.03


def fitted_stresses(
    domain: Domain, discretisation: Discretisation, samples: Floats, velocity: Floats
) -> Callable[[float], StressDivergence]:
    """At any time, from samples (n, d, d) at the vectors. `velocity` (m, d) is the fit at the collocation points."""
    dimension = domain.dimension
    fluid, walls = discretisation.fluid, discretisation.walls
    modes = min(domain.modes.count, POLYNOMIALS[dimension])
    values = np.column_stack([samples[:, i, j] for i, j in pairs(dimension)])
    roots = 1 / domain.gathered([problem.stress_uncertainty for problem in domain.problems], missing=1.0, shape=(1,))
    groups = {
        "samples": Group(domain.points, domain.sites, [_vanishing(domain.points)]).weighted(roots**2),
        "walls": Group(walls.points, walls.sites, [_vanishing(walls.points)]),
        "changes": Group(fluid.points, fluid.sites, _changes(domain, fluid, velocity)),
    }
    system = LeastSquaresSystem(discretisation.space, groups, modes, np.full(1, 1e-8))
    coefficients = system.fitted({"samples": (roots * values)[:, None]}, CLOSELY[domain.dimension])[0][:, 0]
    basis = discretisation.space.basis

    def at(time: float) -> StressDivergence:
        now = domain.modes.at(np.array([time]))[0][0, :modes] @ coefficients
        stresses = HierarchicalSplines(
            basis, now, np.zeros(now.shape[1]), np.zeros(dimension), domain.coordinates.ale_map_at(time)
        )
        return StressDivergence([stresses], domain.fluid.axis)

    return at


def _vanishing(points: Floats, direction: Floats | None = None) -> terms.Term:
    """A single field is 0 at the points (m, d), or its slope in this direction is."""
    return terms.observation(0, np.zeros(len(points)), points.shape[1], direction)


def _changes(domain: Domain, fluid: CollocationPoints, velocity: Floats) -> list[terms.Term]:
    """Over a cell: along the flow, and along each axis."""
    along = velocity / np.hypot(np.linalg.norm(velocity, axis=1, keepdims=True), 0.02 * domain.speed)
    directions = [_ALONG * along, *(_ANY * np.eye(domain.dimension))]
    return [_vanishing(fluid.points, direction * fluid.width[:, None]) for direction in directions]
