"""Which cells to halve: those in which the equations or the walls are missed for lack of detail."""

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.cells import cell_means
from rbfp._solvers.nested.stations import Stations
from rbfp._types import Floats

_GROWTH = 1.45


def shortfall(tree: CellTree, fluid: Stations, residuals: Floats, walls: Stations, slips: Floats) -> Floats:
    """The weighted rms residual (leaves,) of a station in each cell, m/s, from those (m, r) in the fluid and on walls.

    A residual that is even over a cell comes from the model or from too few modes of time. Halving would not mend it.
    """
    count, frames = len(tree.leaves[0]), int(fluid.frame.max()) + 1
    groups = np.unique(fluid.leaf * frames + fluid.frame, return_inverse=True)[1]
    uneven = residuals - cell_means(groups, residuals, groups.max() + 1)[groups]
    squares = np.bincount(fluid.leaf % count, fluid.weight * (uneven**2).sum(axis=1), count)
    squares += np.bincount(walls.leaf % count, (slips**2).sum(axis=1), count)
    return np.sqrt(squares / (frames * 2**tree.dimension))


def refined(tree: CellTree, shortfalls: Floats, tolerance: float, most: int) -> CellTree | None:
    """The worst cells first, up to `most` splines. None if there is no need."""
    limit, order = min(most, _GROWTH * len(tree.functions[0])), np.argsort(-shortfalls, kind="stable")
    low, high, best = 0, int(np.sum(shortfalls > tolerance)), None
    while low < high:
        count = high if best is None and high == np.sum(shortfalls > tolerance) else (low + high + 1) // 2
        candidate = tree.refined(np.isin(np.arange(len(order)), order[:count]))
        if len(candidate.functions[0]) <= (limit if count > 1 else most):
            low, best = count, candidate
        else:
            high = count - 1
    # A few cells more are not worth a further solve, unless they start a finer level.
    worthwhile = best and (len(best.split) > len(tree.split) or len(best.functions[0]) > 1.06 * len(tree.functions[0]))
    return best if worthwhile else None
