"""The cells of a fit: the first ones, and those to halve since the equations or the walls are missed in them."""

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cell_tree import MOST_LEVELS, CellTree
from rbfp._basis.cells import cell_means
from rbfp._basis.neighbours import local_spacing
from rbfp._problem.symmetry import on_the_axis
from rbfp._solvers.nested.coordinates import POLYNOMIALS
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import no_slip
from rbfp._solvers.nested.step import LAMINAR_CELL, Step
from rbfp._solvers.nested.weights import LEAST_NOISE
from rbfp._types import Floats, Mask

# In spacings of the vectors: the coarsest cells, the finest away from walls, at a wall with slip, and of all.
_COARSEST, _FINEST_APART, _FINEST_SLIP, _FINEST = 16.0, 1.9, 0.95, 0.24
# The most unknowns of a span, and the share of them that the cells far from walls may take.
_UNKNOWNS, _COARSE_SHARE = 30_000, 0.55
# In units of the vectors' noise: the shortfall that gets a cell halved.
_SHORTFALL = 0.7
# From one step to the next, the splines grow by this factor at most.
_GROWTH = 1.45


def first_tree(scene: Scene) -> CellTree:
    """Coarse cells, which keep the noise out of a smooth flow, and usual ones at any condition or axis."""
    usual = min(scene.usual_width, scene.size / 4)
    while _uniform_tree(scene, usual).size > _COARSE_SHARE * _most_splines(scene):
        usual *= 1.05
    # Between profiles no vector can ask for detail, and in time each round of halving costs too much.
    may_be_coarse = scene.profiles is None and len(scene.times) == 1
    widest = min(_COARSEST * scene.spacing, scene.size / 5) if may_be_coarse else usual
    halvings = max(int(np.log2(1.001 * widest / usual)), 0)
    tree = _uniform_tree(scene, usual * 2**halvings)
    held = np.vstack([scene.problems[0].conditions.points, on_the_axis(scene.problems[0])])
    for _ in range(halvings):
        tree = tree.refined(np.isin(np.arange(len(tree.leaf_widths)), tree.leaf_of(held)))
    return tree


def _uniform_tree(scene: Scene, width: float) -> CellTree:
    samples = np.array(np.meshgrid(*np.linspace(scene.box[0], scene.box[1], 5).T)).reshape(scene.dimension, -1).T
    mapped = np.vstack([scene.coordinates.mapped(samples, time) for time in scene.times])
    low, high = mapped.min(axis=0), mapped.max(axis=0)
    if scene.fluid.axis is not None:
        # The axis lies on the cells' faces. In a sliver beside it, no station would hold the pressure.
        low[1] = width * np.floor(low[1] / width + 1e-6)
        high[1] = width * np.ceil(high[1] / width)
    return CellTree.over(low, high, width)


def finer_tree(scene: Scene, step: Step) -> CellTree:
    """The step's own if there is no need."""
    tree = step.setup.tree
    finest = _finest(scene, step)
    needs = _shortfalls(scene, step)
    # These come first: a single cell that is too wide would leave a wall's friction unknown.
    unheld = _unheld_layers(scene, step, finest)
    needs = np.where(unheld > 0, unheld + needs.max(), needs)
    needs *= tree.leaf_widths / 2 >= finest
    if tree.size < _COARSE_SHARE * _most_splines(scene):
        needs = np.maximum(needs, _patterns(scene, step) * (tree.leaf_widths > 1.5 * scene.usual_width))
    return _worst_halved(tree, needs, _most_splines(scene))


def is_worth_a_step(tree: CellTree, finer: CellTree) -> bool:
    """A few cells more are not, unless they start a finer level."""
    return len(finer.split) > len(tree.split) or finer.size > 1.06 * tree.size


def _most_splines(scene: Scene) -> int:
    return _UNKNOWNS // ((scene.dimension + 1) * min(scene.modes.count, POLYNOMIALS))


def _finest(scene: Scene, step: Step) -> Floats:
    """The least width (leaves,), m. Detail below the vectors' spacing is determined only where no slip pins it down."""
    tree = step.setup.tree
    walls = step.layout.walls
    spacing = scene.spacing
    centres = tree.centres(*tree.leaves)
    if len(walls.points):  # Particles may crowd in a wall layer.
        spacing = min(
            spacing, float(np.median(local_spacing(scene.vectors[0], walls.points[walls.frame == walls.frame[0]])))
        )
    apart = min(_FINEST_APART * scene.spacing, scene.size / 40)

    def near(rows: Mask, least: float) -> Floats:
        distance = KDTree(walls.sites.points[rows]).query(centres)[0]
        at_walls = max(least * spacing, tree.step / 2 ** (MOST_LEVELS - 1))
        return np.clip(distance / 3 - tree.leaf_widths / 4, at_walls, max(apart, at_walls))

    sticks = no_slip(scene, walls, step.layout.outline)
    return near(sticks, _FINEST) if sticks.all() else np.minimum(near(sticks, _FINEST), near(~sticks, _FINEST_SLIP))


def _shortfalls(scene: Scene, step: Step) -> Floats:
    """The weighted rms residual (leaves,) of a station in each cell, over what is tolerated.

    A residual that is even over a cell comes from the model or from too few modes of time. Halving would not mend it.
    """
    tree = step.setup.tree
    fluid = step.layout.fluid
    walls = step.layout.walls
    count = len(tree.leaf_widths)
    frames = int(fluid.frame.max()) + 1
    groups = np.unique(fluid.leaf * frames + fluid.frame, return_inverse=True)[1]
    uneven = step.equations - cell_means(groups, step.equations, groups.max() + 1)[groups]
    squares = np.bincount(fluid.leaf % count, fluid.weight * (uneven**2).sum(axis=1), count)
    squares += np.bincount(walls.leaf % count, (step.slips**2).sum(axis=1), count)
    # Firm equations take much of the noise out, and their own error should keep up. Between profiles they are all.
    noise = np.sqrt(step.vectors.variance) / step.setup.firmness.physics**0.25
    tolerance = _SHORTFALL * max(noise, LEAST_NOISE * scene.speed) / (1 if scene.profiles is None else 2)
    return np.sqrt(squares / (frames * 2**tree.dimension)) / tolerance


def _unheld_layers(scene: Scene, step: Step, finest: Floats) -> Floats:
    """How many times too wide each cell (leaves,) is for its wall's friction to be known, if finer ones would do."""
    walls = step.layout.walls
    units = step.wall_units(scene, walls.sites)
    aim = 0.8 * LAMINAR_CELL
    wanted = (units * walls.width > aim) & (2 * units * finest[walls.leaf] < aim)
    wanted &= no_slip(scene, walls, step.layout.outline)
    excess = np.zeros(len(finest))
    np.maximum.at(excess, walls.leaf[wanted], (units * walls.width)[wanted] / aim)
    return excess


def _patterns(scene: Scene, step: Step) -> Floats:
    """How far neighbouring vectors in each cell (leaves,) agree in their misfit, over three times what chance gives."""
    count = len(step.setup.tree.leaf_widths)
    leaves = step.setup.tree.leaf_of(scene.sites.points[step.believed])
    chance = np.sqrt(1 + np.bincount(leaves, minlength=count) * scene.dimension / 4)
    return np.bincount(leaves, step.vectors.agreement[step.believed], count) / (3 * chance)


def _worst_halved(tree: CellTree, needs: Floats, most: int) -> CellTree:
    """With as many of the cells whose need exceeds 1 halved as the growth and `most` splines allow, by bisection."""
    ranks = np.argsort(np.argsort(-needs, kind="stable"))
    # A small tree costs next to nothing, and may grow faster.
    limit = min(most, max(_GROWTH * tree.size, tree.size + most / 16))
    best = tree
    low = 0
    high = int(np.sum(needs > 1))
    count = high
    while low < high:
        candidate = tree.refined(ranks < count)
        if candidate.size <= (limit if count > 1 else most):
            low = count
            best = candidate
        else:
            high = count - 1
        count = (low + high + 1) // 2
    return best
