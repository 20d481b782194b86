"""Nested dissection of the cells, into pieces whose matrices are formed at once."""

from collections.abc import Sequence

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.cell_tree import CellTree
from rbfp.numerics.multifrontal import Tree
from rbfp.numerics.partition import members

# Larger pieces have more zeros in their dense matrices, and smaller ones cost more calls.
_CELLS_PER_PIECE = 20


def dissect(tree: CellTree, clouds: Sequence[Floats]) -> tuple[Tree, list[list[Indices]]]:
    """A dissection of the cells that hold points, and for each cloud (m, d) its members in every piece."""
    levels, cells = tree.leaves
    sizes = 2 ** (levels.max() - levels)
    corners = cells * sizes[:, None]
    pieces: list[Indices] = []

    def divided(some: Indices) -> Tree:
        if len(some) <= _CELLS_PER_PIECE:
            pieces.append(some)
            return len(pieces) - 1
        cuts = [_best_cut(along, sizes[some]) for along in corners[some].T]
        before = min(cuts, key=lambda cut: cut[0])[1]
        return divided(some[before]), divided(some[~before])

    leaves = list(map(tree.leaf_of, clouds))
    held = np.unique(np.concatenate(leaves))
    nesting = divided(held[held >= 0])
    # The last entry is for points that lie in no cell. Any piece can take them.
    piece_of = np.zeros(len(levels) + 1, dtype=np.intp)
    for number, piece in enumerate(pieces):
        piece_of[piece] = number
    return nesting, [members(piece_of[leaf], len(pieces)) for leaf in leaves]


def _best_cut(along: Indices, sizes: Indices) -> tuple[float, np.ndarray]:
    """The cost of the line that cuts through the fewest splines for its balance, and the cells (n,) before it."""
    lines = np.unique(np.quantile(along, np.linspace(0.2, 0.8, 25), method="nearest"))[:, None]
    before = along < lines
    # A cell's spline reaches two cells beyond it.
    cut = ((along - 2 * sizes < lines) & (along + 3 * sizes > lines)).sum(axis=1)
    balance = before.mean(axis=1) * (1 - before.mean(axis=1))
    costs = np.divide(cut, balance, out=np.full(len(cut), np.inf), where=balance > 0)
    return float(costs.min()), before[costs.argmin()]
