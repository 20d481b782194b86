"""Nested dissection of the cells, into pieces whose matrices are formed at once."""

from collections.abc import Sequence

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._linalg.frontal import Tree
from rbfp._types import Floats, Indices

_CELLS_PER_PIECE = 16


def dissect(tree: CellTree, clouds: Sequence[Floats]) -> tuple[Tree, list[list[Indices]]]:
    """A dissection of the cells that hold points, and for each of its pieces the members of every cloud (m, d)."""
    leaves, (levels, cells) = [tree.leaf_of(points) for points in clouds], tree.leaves
    sizes = 2 ** (levels.max() - levels)
    corners, owner, count = cells * sizes[:, None], np.full(len(levels) + 1, -1), 0

    def divided(some: Indices) -> Tree:
        nonlocal count
        if len(some) <= _CELLS_PER_PIECE:
            owner[some], count = count, count + 1
            return count - 1
        cuts = [_best_cut(along, sizes[some]) for along in corners[some].T]
        before = min(cuts, key=lambda cut: cut[0])[1]
        return divided(some[before]), divided(some[~before])

    held = np.unique(np.concatenate(leaves))
    nesting = divided(held[held >= 0])
    bounds = [np.bincount(owner[own] + 1, minlength=count + 1).cumsum() for own in leaves]
    groups = [np.split(np.argsort(owner[own], kind="stable"), ends) for own, ends in zip(leaves, bounds, strict=True)]
    return nesting, [[own[piece + 1] for own in groups] for piece in range(count)]


def _best_cut(along: Indices, sizes: Indices) -> tuple[float, np.ndarray]:
    """The cost of the line that cuts through the fewest splines for its balance, and the cells (n,) before it."""
    lines = np.unique(np.quantile(along, np.linspace(0.2, 0.8, 25), method="nearest"))[:, None]
    before = along < lines
    # A cell's spline reaches two cells beyond it.
    cut = ((along - 2 * sizes < lines) & (along + 3 * sizes > lines)).sum(axis=1)
    balance = before.mean(axis=1) * (1 - before.mean(axis=1))
    costs = np.divide(cut, balance, out=np.full(len(cut), np.inf), where=balance > 0)
    return float(costs.min()), before[costs.argmin()]
