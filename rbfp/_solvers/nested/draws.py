"""Random errors of the terms, whose effect on the fit is a draw of its error."""

import numpy as np

from rbfp._solvers.drawing import DRAWS, of_equations
from rbfp._solvers.nested.borders import Bordered, drift_errors, may_move_walls, slips_per_move
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import LAMINAR_CELL, Step
from rbfp._solvers.nested.system import ROUGHLY, Sides, System
from rbfp._statistics import sample_rows
from rbfp._types import Floats

# In spacings of the vectors: the sizes of the regions over which an error may keep its sign.
_REGIONS = (3.0, 24.0)
# By this share of the vectors' distance, a layer that is not resolved may displace the flow, as a misplaced wall would.
_DISPLACEMENT = 0.25
# By dimension: in a volume each draw costs as much as a fit, so only every third is made.
_STRIDE = {2: 1, 3: 3}


def errors(scene: Scene, step: Step, system: System) -> Floats:
    """Their coefficients, (splines, k, K, draws)."""
    rng = np.random.default_rng(0)
    stride = _STRIDE[scene.dimension]
    sides = _of_the_terms(scene, step, system, rng)
    sides = {name: side[..., ::stride] for name, side in sides.items()}
    drawn = system.response(sides, ROUGHLY).coefficients
    if not may_move_walls(step, system):
        return drawn
    bordered = Bordered.of(scene, step, system)
    return drawn - bordered.response.coefficients @ _of_the_walls(scene, step, bordered, sides, rng)


def _of_the_terms(scene: Scene, step: Step, system: System, rng: np.random.Generator) -> Sides:
    deviation = np.sqrt(step.vectors.variance)
    sides = {}
    for name, residuals in step.residuals.items():
        if name == "prior":
            sides[name] = deviation * rng.standard_normal((*residuals.shape, DRAWS))
        elif name == "equations":
            sides[name] = of_equations(system.groups[name].points, residuals, deviation, rng)
        elif name != "walls":
            sides[name] = _of_readings(system.groups[name].points, residuals, scene.spacing, rng)
    sides["vectors"] = sides["vectors"] + drift_errors(scene, step, system, DRAWS, rng)
    if (coarseness := _coarseness(scene, step)).any():
        sides["walls"] = coarseness[:, None, None] * _of_coarse_layers(scene, step, system, rng)
    return sides


def _of_the_walls(scene: Scene, step: Step, bordered: Bordered, sides: Sides, rng: np.random.Generator) -> Floats:
    """Errors (P, draws) in their position and size, m."""
    moves = np.repeat(step.setup.placement.moved, scene.dimension + 1)[:, None] * bordered.moves(sides)
    # A misplacement that was too small to act on may be real, and so counts as an error.
    return moves + 2.0 * np.outer(bordered.correction, rng.standard_normal(moves.shape[1]))


def _coarseness(scene: Scene, step: Step) -> Floats:
    """From 0 to 1, at each of the walls' stations (w,). In a volume, even a layer that is held has few cells."""
    walls = step.layout.walls
    if scene.dimension == 2 or not len(walls.points):
        return np.full(len(walls.points), float(step.resolved_share(scene) < 0.5))
    viscous_lengths = step.wall_units(scene, walls.sites) * walls.width
    return np.minimum(2 * viscous_lengths / LAMINAR_CELL, 1) ** 2


def _of_coarse_layers(scene: Scene, step: Step, system: System, rng: np.random.Generator) -> Floats:
    """Errors (w, d, DRAWS) of the weighted slip."""
    vectors = scene.vectors[0]
    distance = np.median(vectors.query(vectors.data[sample_rows(vectors.n, 500)], k=[2])[0])
    slips = slips_per_move(step, system)
    return slips @ rng.normal(0, _DISPLACEMENT * distance, (slips.shape[2], DRAWS))


def _of_readings(points: Floats, residuals: Floats, spacing: float, rng: np.random.Generator) -> Floats:
    """Errors (m, r, DRAWS): the weighted residuals (m, r), with random signs by regions, the same in all frames.

    That keeps whatever neighbours and frames share, such as the bias of an interrogation window in a layer.
    """
    signs = np.empty((len(points), DRAWS))
    for column, size in zip(signs.T, spacing * np.geomspace(*_REGIONS, DRAWS), strict=True):
        cells = ((points - points.min(axis=0)) / size + rng.uniform(size=points.shape[1])).astype(np.intp)
        column[:] = rng.choice([-1.0, 1.0], cells.max(axis=0) + 1)[tuple(cells.T)]
    return residuals[..., None] * signs[:, None]
