"""Error samples: the fit's response to random perturbations of its terms."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.estimation.perturbations import SAMPLE_COUNT, of_equations, of_observations
from rbfp.numerics.statistics import sample_rows
from rbfp.regression.bspline.bordering import Bordered, drift_errors, may_move_walls, slips_per_move
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.step import LAMINAR_CELL, Step
from rbfp.regression.bspline.system import BRIEFLY, LeastSquaresSystem, Sides

# By this fraction of the vectors' distance, a layer that is not resolved may displace the flow, as a misplaced wall
# would.
_DISPLACEMENT = 0.25
# Where a fit is iterated, each sample costs about as much as the flow, so fewer are made.
_ITERATED_SAMPLE_COUNT = 12


def errors(domain: Domain, step: Step, system: LeastSquaresSystem, misplacement: Floats | None) -> Floats:
    """Their coefficients, (splines, k, K, samples). The `misplacement` (P,) of the walls may be known already."""
    rng = np.random.default_rng(0)
    sides = _of_the_terms(domain, step, system, SAMPLE_COUNT if system.is_direct else _ITERATED_SAMPLE_COUNT, rng)
    if may_move_walls(step):
        moves = _of_the_walls(domain, step, system, misplacement, sides, rng)
        sides["walls"] = sides.get("walls", 0) - slips_per_move(step, system) @ moves
    return system.fitted(sides, BRIEFLY)[0]


def _of_the_terms(
    domain: Domain, step: Step, system: LeastSquaresSystem, count: int, rng: np.random.Generator
) -> dict[str, Floats]:
    deviation = np.sqrt(step.vectors.variance)
    sides = {}
    for name, residuals in step.residuals.items():
        if name == "prior":
            sides[name] = deviation * rng.standard_normal((*residuals.shape, count))
        elif name == "equations":
            kept = step.robust_weights[:, 0] / np.median(step.robust_weights[:, 0])
            sides[name] = of_equations(system.groups[name].points, residuals, deviation, kept, rng, count)
        elif name != "walls":
            sides[name] = of_observations(system.groups[name].points, residuals, domain.spacing, count, rng)
    sides["vectors"] = sides["vectors"] + drift_errors(domain, step, system, count, rng)
    if (coarseness := _coarseness(domain, step)).any():
        sides["walls"] = coarseness[:, None, None] * _of_coarse_layers(domain, step, system, count, rng)
    return sides


def _of_the_walls(
    domain: Domain,
    step: Step,
    system: LeastSquaresSystem,
    misplacement: Floats | None,
    sides: Sides,
    rng: np.random.Generator,
) -> Floats:
    """Errors (P, samples) in their position and size, m."""
    moved = np.repeat(step.setup.placement.moved, domain.dimension + 1)
    moves: Floats | float = 0.0
    if misplacement is None or moved.any():
        bordered = Bordered.of(domain, step, system)
        misplacement = bordered.correction
        moves = moved[:, None] * bordered.moves(sides)
    # A misplacement that was too small to act on may be real, and so counts as an error.
    return moves + 2.0 * np.outer(misplacement, rng.standard_normal(sides["vectors"].shape[2]))


def _coarseness(domain: Domain, step: Step) -> Floats:
    """From 0 to 1, at the walls' collocation points (w,). In a volume, even a layer that is held has few cells."""
    walls = step.discretisation.walls
    if domain.dimension == 2 or not len(walls.points):
        return np.full(len(walls.points), float(step.resolved_fraction(domain) < 0.5))
    viscous_lengths = step.wall_units(domain, walls.sites) * walls.width
    return np.minimum(2 * viscous_lengths / LAMINAR_CELL, 1) ** 2


def _of_coarse_layers(
    domain: Domain, step: Step, system: LeastSquaresSystem, count: int, rng: np.random.Generator
) -> Floats:
    """Errors (w, d, count) of the weighted slip."""
    # Particles that move fill each other's gaps from frame to frame.
    vectors = KDTree(domain.sites.positions, balanced_tree=False)
    distance = np.median(vectors.query(vectors.data[sample_rows(vectors.n, 500)], k=[2])[0])
    slips = slips_per_move(step, system)
    return slips @ rng.normal(0, _DISPLACEMENT * distance, (slips.shape[2], count))
