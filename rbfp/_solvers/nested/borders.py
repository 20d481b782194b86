"""Corrections to the walls. They border the matrix of a step, and follow from its Schur complement."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._problem.terms import SLOPES
from rbfp._solvers.nested import objective
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import Step
from rbfp._solvers.nested.system import Sides, System, side_by_side
from rbfp._types import Floats

# In spacings of the vectors. The bias of PIV in a wall layer can mimic a misplacement up to the first, so a smaller one
# is left alone. The next are the longest step of a wall, and the step at which it has arrived.
_PLAINLY_MISPLACED, _LONGEST_STEP, _ARRIVED = 0.22, 0.7, 0.04
# In variances of a vector: what a correction must take off the misfit. A flow that has no layer cannot place its wall.
_SIGNIFICANT = 30.0


@dataclass(frozen=True, eq=False)
class Bordered:
    """A step's response to s errors in its terms, if the walls' P values are free.

    `to_walls` (splines, k, K, P) and `to_errors` (splines, k, K, s) are the responses with the walls held.
    The step's own residuals ask the walls to move by `correction` (P,), and the errors by `moves` (P, s).
    """

    to_walls: Floats
    to_errors: Floats
    correction: Floats
    moves: Floats

    @classmethod
    def of(cls, scene: Scene, step: Step, system: System, errors: Sides) -> "Bordered":
        values = step.setup.placement.values.ravel()
        count = len(values)
        misfits = {name: -residuals[..., None] for name, residuals in system.residuals.items()}
        responses, products = system.responses(side_by_side({"walls": _slips_per_move(step)}, misfits, errors))
        # An outline is expected to be right to about a spacing.
        prior = step.vectors.variance / scene.spacing**2
        products[:count, count] -= prior * values
        moves = np.linalg.solve(products[:count, :count] + prior * np.eye(count), products[:count, count:])
        gain = moves[:, 0] @ products[:count, count] / step.vectors.variance
        return cls(
            responses[..., :count], responses[..., count + 1 :], moves[:, 0] * (gain > _SIGNIFICANT), moves[:, 1:]
        )


def better_placement(scene: Scene, step: Step, system: System) -> Placement | None:
    """With plainly misplaced walls a step nearer to where the flow shows them. None if all have arrived."""
    placement = step.setup.placement
    if not len(placement.values) or len(scene.times) < 2:
        return None
    if step.resolved_share(scene) < 0.8:  # A layer that the splines cannot hold would push its wall away.
        return None
    correction = Bordered.of(scene, step, system, {}).correction.reshape(placement.values.shape)
    distances = replace(placement, values=correction).sizes(scene.outline) / scene.spacing
    loose = placement.moved | (distances > _PLAINLY_MISPLACED)
    furthest = (distances * loose).max()
    if furthest < _ARRIVED:
        return None
    return Placement(placement.values + correction * loose[:, None] * min(1, _LONGEST_STEP / furthest))


def _slips_per_move(step: Step) -> Floats:
    """The weighted slip (w, d, P) that each of the walls' values causes, by moving them in the flow's gradient."""
    walls, outline = step.layout.walls, step.layout.outline
    moves = step.setup.placement.modes(outline.normals[walls.frame, walls.rows], outline.owner[walls.rows])
    return np.sqrt(objective.WALL_WEIGHT) * step.flow.derivatives(walls.sites, 1)[:, :-1, SLOPES] @ moves
