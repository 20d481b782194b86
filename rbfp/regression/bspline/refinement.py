"""The cells of a fit: the first ones, and those to halve since the equations or the walls are missed in them."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.cell_tree import MOST_LEVELS, CellTree
from rbfp.measurement.symmetry import on_the_axis
from rbfp.numerics.memory import GIB
from rbfp.numerics.neighbours import local_means, local_spacing
from rbfp.numerics.partition import cell_means
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.collocation import no_slip
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.enrichment import Enrichment
from rbfp.regression.bspline.step import LAMINAR_CELL, Step
from rbfp.regression.bspline.weights import LEAST_NOISE

# In spacings of the vectors: the coarsest cells, and the finest away from walls and at a wall with slip.
_COARSEST, _FINEST_APART, _FINEST_SLIP = 16.0, 1.9, 0.95
# In a series, each round of halving is costly, so it starts from cells as fine as so many splines allow.
_QUICK_SPLINES = 1100
# Up to so many splines, a full factor costs no more than iterations that converge slowly.
_QUICK_WHOLE = 800
# By dimension: the shortfall that gets a cell halved, in units of the vectors' noise, and the growth that is worth a
# step. In a volume, that takes a factor which costs as much as all the rest.
_SHORTFALL, _WORTH_A_STEP = {2: 0.7, 3: 1.1}, {2: 1.06, 3: 1.25}
# From one step to the next, the splines grow by the first factor at most. The second is for the last level of a volume.
_GROWTH, _LAST_GROWTH = 1.8, 1.25
# As a fraction of the speed: the slip of coarse cells at which a layer is as thin as its Reynolds number says.
_THIN = 0.55
# Accelerations are missed where the mean square of so many is this multiple of their variance.
_NEAREST_ACCELERATIONS, _MISSED = 40, 5.0
# By dimension: what a spline and its collocation points take in a fit, for each pair of the modes of time. A whole
# factor takes this power of the modes instead.
_BYTES, _WHOLE_POWER = {2: 6e4, 3: 6e5}, 1.7
# By dimension: no fit is refined beyond this memory.
_MOST_BYTES = {2: 6 * GIB, 3: 14 * GIB}
# By dimension: a cell is halved within so many of its widths of a free edge.
_GRADING = {2: 1.5, 3: 1.0}


def first_tree(domain: Domain) -> CellTree:
    """Coarse cells, which keep the noise out of a smooth flow, and usual ones at any condition or axis."""
    usual = min(domain.usual_width, domain.size / 4)
    if domain.wanted_width:
        usual = domain.wanted_width * 2 ** max(round(np.log2(usual / domain.wanted_width)), 0)
    width = usual
    while 2 * width < 1.001 * min(_COARSEST * domain.spacing, domain.size / 5) and _may_be_coarser(domain, width):
        width *= 2
    tree = _uniform_tree(domain, width)
    middle = len(domain.times) // 2
    held = np.vstack([domain.problems[middle].conditions.points, on_the_axis(domain.problems[middle])])
    return _halved_at(tree, held, usual)


def second_tree(domain: Domain, first: Step) -> CellTree:
    """With the cells that are sure to be halved: for a wanted width, or for the layers in a volume.

    There each round is costly. A layer needs them where the `first` step, which follows only the vectors, slips.
    """
    tree = _halved_at_plates(domain, first.setup.tree, first.discretisation.enrichment)
    walls = first.discretisation.walls
    if not len(walls.points):
        return _halved_at(tree, domain.sites.positions, domain.wanted_width or np.inf)
    if domain.dimension == 2 and not domain.wanted_width:
        return tree
    outline = domain.outline.finer(domain.finest_at_a_wall())
    middle = len(domain.times) // 2
    rows = domain.in_view(outline.points[middle], domain.spacing)
    points, normals, owner = outline.points[middle, rows], outline.normals[middle, rows], outline.owner[rows]
    slips = local_means(walls.sites.points, objective.slip_speeds(first.slips), points, 4) / domain.speed
    widths = np.maximum(domain.layers[owner] * _THIN / (slips + 1e-9), domain.finest_at_a_wall())
    widths = (
        np.where(domain.is_no_slip[owner], widths, np.inf)
        if domain.wanted_width is None
        else 0 * widths + domain.wanted_width
    )
    for width in tree.step / 2.0 ** np.arange(1, MOST_LEVELS):
        near = widths < 1.5 * width
        tree = _halved_at(tree, np.vstack([points[near], (points - 0.6 * width * normals)[near]]), width)
    return tree


def _halved_at_plates(domain: Domain, tree: CellTree, enrichment: Enrichment | None) -> CellTree:
    """Only splines that are narrower than their distance to a free edge can jump, so the cells shrink towards it."""
    if enrichment is None or not enrichment.edges.any():
        return tree
    edges = KDTree(enrichment.surface.points[enrichment.edges])
    while True:
        distances = edges.query(tree.centres(*tree.leaves))[0]
        marked = (distances < _GRADING[tree.dimension] * tree.leaf_widths) & (
            tree.leaf_widths / 2 >= 0.999 * domain.finest_at_a_wall()
        )
        if not marked.any():
            return tree
        tree = tree.refined(marked)


def _halved_at(tree: CellTree, points: Floats, width: float) -> CellTree:
    """Until the cells that hold these points (m, d) are no wider."""
    while (
        marked := np.isin(np.arange(len(tree.leaf_widths)), tree.leaf_of(points)) & (tree.leaf_widths > 1.001 * width)
    ).any():
        tree = tree.refined(marked)
    return tree


def _may_be_coarser(domain: Domain, width: float) -> bool:
    """Between profiles, no vector could ask for the detail back."""
    return domain.profiles is None and (len(domain.times) == 1 or _uniform_tree(domain, width).size > _QUICK_SPLINES)


def _uniform_tree(domain: Domain, width: float) -> CellTree:
    samples = np.array(np.meshgrid(*np.linspace(domain.box[0], domain.box[1], 5).T)).reshape(domain.dimension, -1).T
    mapped = np.vstack([domain.sites.positions, *(domain.coordinates.mapped(samples, time) for time in domain.times)])
    low, high = mapped.min(axis=0), mapped.max(axis=0)
    if domain.fluid.axis is not None:
        # The axis lies on the cells' faces. In a sliver beside it, no collocation point would hold the pressure.
        low[1] = width * np.floor(low[1] / width + 1e-6)
        high[1] = width * np.ceil(high[1] / width)
    return CellTree.over(low, high, width)


def finer_tree(domain: Domain, step: Step) -> CellTree:
    """The step's own if there is no need."""
    tree = step.setup.tree
    finest = _finest(domain, step)
    needs = _shortfalls(domain, step)
    # These come first: a single cell that is too wide would leave a wall's friction unknown.
    unresolved = _unresolved_layers(domain, step, finest)
    needs = np.where(unresolved > 0, unresolved + needs.max(), needs)
    needs *= tree.leaf_widths / 2 >= finest
    needs = np.maximum(
        needs, _patterns(domain, step) * (tree.leaf_widths > 1.5 * max(domain.usual_width, domain.wanted_width or 0))
    )
    most = int(max(_GROWTH * tree.size, tree.size + 600 / domain.modes.count))
    # A cell's error spreads to its neighbours, so they are halved too where that is cheap.
    return _worst_halved(tree, needs, most, widely=domain.dimension == 2 and len(domain.times) == 1)


def sharper_tree(domain: Domain, step: Step) -> CellTree:
    """With one level more at the walls of a volume, where the accelerations are missed most. Else the step's own.

    There the finest cells are set by their cost, and not by the flow.
    """
    tree = step.setup.tree
    walls = step.discretisation.walls
    leaves = np.unique(walls.leaf[no_slip(domain, walls, step.discretisation.outline)])
    if domain.dimension == 2 or domain.wanted_width or not domain.is_tracked or not len(leaves):
        return tree
    # A few spurious accelerations must not pass for a layer.
    scores = np.minimum(step.acceleration_scores(domain), 10 * _MISSED)
    needs = np.zeros(len(tree.leaf_widths))
    needs[leaves] = (
        local_means(domain.sites.points, scores, tree.centres(*tree.leaves)[leaves], _NEAREST_ACCELERATIONS) / _MISSED
    )
    return _worst_halved(tree, needs, int(_LAST_GROWTH * tree.size), widely=False)


def is_worth_a_step(tree: CellTree, finer: CellTree) -> bool:
    """A few cells more are not, unless they start a finer level."""
    is_deeper = len(finer.split) > len(tree.split)
    return is_deeper or finer.size > _WORTH_A_STEP[tree.dimension] * tree.size


def fits_in_memory(domain: Domain, tree: CellTree, is_iterated: bool) -> bool:
    """Within a limit that is the same on every machine, so that the result is too."""
    modes = domain.modes.count
    multiple = (modes + 1) // 2 if is_iterated else modes**_WHOLE_POWER
    return tree.size * _BYTES[domain.dimension] * multiple < _MOST_BYTES[domain.dimension]


def expected_bytes(vectors: int, dimension: int, modes: int) -> float:
    """A generous estimate for frames of so many vectors, whose cells may come to a spline for every four of them."""
    return min(GIB / 2 + vectors / 4 * _BYTES[dimension] * modes**_WHOLE_POWER, _MOST_BYTES[dimension])


def is_quick(tree: CellTree) -> bool:
    """Whether its whole factor costs no more than iterations that are slow to converge."""
    return tree.size <= _QUICK_WHOLE


def may_be_whole(domain: Domain, tree: CellTree) -> bool:
    """Whether the whole matrix can be factorised."""
    return domain.dimension == 2 and fits_in_memory(domain, tree, is_iterated=False)


def _finest(domain: Domain, step: Step) -> Floats:
    """The least width (leaves,), m. Detail below the vectors' spacing is determined only where no slip pins it down."""
    tree = step.setup.tree
    walls = step.discretisation.walls
    spacing = domain.spacing
    centres = tree.centres(*tree.leaves)
    if len(walls.points):  # Particles may crowd in a boundary layer.
        spacing = min(
            spacing, float(np.median(local_spacing(domain.vectors[0], walls.points[walls.frame == walls.frame[0]])))
        )
    apart = min(
        _FINEST_APART * domain.spacing, domain.size / 40 if domain.dimension == 2 else 0.49 * domain.usual_width
    )
    apart = max(apart, 0.999 * (domain.wanted_width or 0))

    def near(rows: Mask, least: float) -> Floats:
        distance = KDTree(walls.sites.points[rows]).query(centres)[0]
        at_walls = max(0.999 * least, tree.step / 2 ** (MOST_LEVELS - 1))
        return np.clip(distance / 3 - tree.leaf_widths / 4, at_walls, max(apart, at_walls))

    is_no_slip = no_slip(domain, walls, step.discretisation.outline)
    with_slip = domain.wanted_width or _FINEST_SLIP * spacing
    return np.minimum(near(is_no_slip, domain.finest_at_a_wall(spacing)), near(~is_no_slip, with_slip))


def _shortfalls(domain: Domain, step: Step) -> Floats:
    """The weighted rms residual (leaves,) of a collocation point in each cell, over what is tolerated.

    A residual that is even over a cell comes from the model or from too few modes of time. Halving would not mend it.
    """
    tree = step.setup.tree
    fluid = step.discretisation.fluid
    walls = step.discretisation.walls
    count = len(tree.leaf_widths)
    frames = int(fluid.frame.max()) + 1
    groups = np.unique(fluid.leaf * frames + fluid.frame, return_inverse=True)[1]
    uneven = step.equations - cell_means(groups, step.equations, groups.max() + 1)[groups]
    squares = np.bincount(fluid.leaf % count, fluid.weight * (uneven**2).sum(axis=1), count)
    squares += np.bincount(walls.leaf % count, (step.slips**2).sum(axis=1), count)
    # Heavily weighted equations take much of the noise out, and their own error should keep up. Between profiles they
    # are all.
    noise = np.sqrt(step.vectors.variance) / step.setup.penalties.physics**0.25
    tolerance = (
        _SHORTFALL[domain.dimension] * max(noise, LEAST_NOISE * domain.speed) / (1 if domain.profiles is None else 2)
    )
    return np.sqrt(squares / (frames * 2**tree.dimension)) / tolerance


def _unresolved_layers(domain: Domain, step: Step, finest: Floats) -> Floats:
    """How many times too wide each cell (leaves,) is for its wall's friction to be known, if finer ones would do."""
    walls = step.discretisation.walls
    units = step.wall_units(domain, walls.sites)
    aim = 0.8 * LAMINAR_CELL
    wanted = (units * walls.width > aim) & (2 * units * finest[walls.leaf] < aim)
    wanted &= no_slip(domain, walls, step.discretisation.outline)
    excess = np.zeros(len(finest))
    np.maximum.at(excess, walls.leaf[wanted], (units * walls.width)[wanted] / aim)
    return excess


def _patterns(domain: Domain, step: Step) -> Floats:
    """How far neighbouring vectors in each cell (leaves,) agree in their misfit, over three times what chance gives."""
    count = len(step.setup.tree.leaf_widths)
    leaves = step.setup.tree.leaf_of(domain.sites.points[step.inliers])
    chance = np.sqrt(1 + np.bincount(leaves, minlength=count) * domain.dimension / 4)
    return np.bincount(leaves, step.vectors.agreement[step.inliers], count) / (3 * chance)


def _worst_halved(tree: CellTree, needs: Floats, most: int, widely: bool) -> CellTree:
    """With as many of the cells whose need exceeds 1 halved as `most` splines allow, by bisection."""
    ranks = np.argsort(np.argsort(-needs, kind="stable"))
    best = tree
    low = 0
    high = int(np.sum(needs > 1))
    count = high
    while low < high:
        candidate = tree.refined(ranks < count, widely)
        if candidate.size <= most or count == 1:
            low = count
            best = candidate
        else:
            high = count - 1
        count = (low + high + 1) // 2
    return best
