"""The cells of a fit: the first ones, and those to halve since the equations or the walls are missed in them."""

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.cells import cell_means
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import Step
from rbfp._types import Floats, Mask

# In spacings of the vectors: the coarsest cells, the finest, and the finest away from walls.
_COARSEST, _FINEST, _FINEST_APART = 4.0, 0.24, 1.9
# The most unknowns with up to so many modes of time, and the share of them that the coarsest splines may take.
_UNKNOWNS, _USUAL_MODES, _COARSE_SHARE = 30_000, 5, 0.55
# In units of the vectors' noise: the shortfall that gets a cell halved.
_SHORTFALL = 0.7
_MOST_LEVELS = 6
# From one step to the next, the splines grow by this factor at most.
_GROWTH = 1.45


def first_tree(scene: Scene) -> CellTree:
    samples = np.array(np.meshgrid(*np.linspace(scene.box[0], scene.box[1], 5).T)).reshape(scene.dimension, -1).T
    mapped = np.vstack([scene.coordinates.mapped(samples, time) for time in scene.times])
    width = min(_COARSEST * scene.spacing, scene.size / 4)
    while True:
        tree = CellTree.over(mapped.min(axis=0), mapped.max(axis=0), width)
        if len(tree.roots) <= _COARSE_SHARE * _most_splines(scene):
            return tree
        width *= 1.05


def finer_tree(scene: Scene, step: Step) -> CellTree | None:
    """None if there is no need."""
    tree = step.setup.tree
    if len(tree.split) >= _MOST_LEVELS:
        return None
    # Between profiles, the equations alone carry the flow.
    tolerance = _SHORTFALL * np.sqrt(step.vectors.variance) / (1 if scene.profiles is None else 2)
    shortfalls = _shortfalls(step) * _may_be_halved(scene, step)
    finer = _worst_halved(tree, shortfalls, tolerance, _most_splines(scene))
    # A few cells more are not worth a further solve, unless they start a finer level.
    return finer if len(finer.split) > len(tree.split) or finer.size > 1.06 * tree.size else None


def _most_splines(scene: Scene) -> int:
    return _UNKNOWNS // ((scene.dimension + 1) * min(scene.modes.count, _USUAL_MODES))


def _may_be_halved(scene: Scene, step: Step) -> Mask:
    """Detail below the vectors' spacing is determined only near a wall, where no slip pins it down."""
    tree = step.setup.tree
    distance = KDTree(step.layout.walls.sites.points).query(tree.centres(*tree.leaves))[0]
    finest_apart = min(_FINEST_APART * scene.spacing, scene.size / 40)
    finest = np.clip(distance / 3 - tree.leaf_widths / 4, _FINEST * scene.spacing, finest_apart)
    return tree.leaf_widths / 2 >= finest


def _shortfalls(step: Step) -> Floats:
    """The weighted rms residual (leaves,) of a station in each cell, m/s.

    A residual that is even over a cell comes from the model or from too few modes of time. Halving would not mend it.
    """
    tree, fluid, walls = step.setup.tree, step.layout.fluid, step.layout.walls
    count = len(tree.leaf_widths)
    frames = int(fluid.frame.max()) + 1
    groups = np.unique(fluid.leaf * frames + fluid.frame, return_inverse=True)[1]
    uneven = step.equations - cell_means(groups, step.equations, groups.max() + 1)[groups]
    squares = np.bincount(fluid.leaf % count, fluid.weight * (uneven**2).sum(axis=1), count)
    squares += np.bincount(walls.leaf % count, (step.slips**2).sum(axis=1), count)
    return np.sqrt(squares / (frames * 2**tree.dimension))


def _worst_halved(tree: CellTree, shortfalls: Floats, tolerance: float, most: int) -> CellTree:
    """With as many of the worst cells halved as the growth and `most` splines allow. Their number is bisected."""
    ranks = np.argsort(np.argsort(-shortfalls, kind="stable"))
    best = tree
    low, high = 0, int(np.sum(shortfalls > tolerance))
    count = high
    while low < high:
        candidate = tree.refined(ranks < count)
        if candidate.size <= (min(most, _GROWTH * tree.size) if count > 1 else most):
            low, best = count, candidate
        else:
            high = count - 1
        count = (low + high + 1) // 2
    return best
