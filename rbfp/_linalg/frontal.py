"""Cholesky factorisation of a sparse sum of dense pieces, by the multifrontal method (Duff and Reid, 1983).

The pieces are the leaves of a binary tree. An unknown is eliminated at the lowest node under which all its pieces lie,
so all the work is dense algebra on the separators of the tree.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from rbfp._linalg.cholesky import Cholesky
from rbfp._types import Floats, Indices

# A piece's number, or two trees. The numbers ascend from left to right.
Tree = int | tuple["Tree", "Tree"]
# Groups of unknowns, and their matrix.
Part = tuple[Indices, Floats]


@dataclass(frozen=True, eq=False)
class _Front:
    eliminated: Indices
    remaining: Indices
    diagonal: Cholesky
    below: Floats


class Dissection:
    """The order of elimination, for `count` groups of unknowns of which each piece touches a few."""

    def __init__(self, tree: Tree, touched: Sequence[Indices], count: int) -> None:
        self.tree = tree
        self._first = np.full(count, len(touched))
        self._last = np.full(count, -1)
        for piece, groups in enumerate(touched):
            self._first[groups] = np.minimum(self._first[groups], piece)
            self._last[groups] = piece
        self._stage = np.full(count, -1)
        self._touched = touched
        self.fronts: list[tuple[Indices, Indices]] = []
        self._visit(tree)
        # Pieces and fronts list their groups in the order of elimination, so a lower triangle stays one.
        self.pieces = [self._ordered(groups) for groups in touched]
        self.fronts = [(self._ordered(done), self._ordered(left)) for done, left in self.fronts]

    @property
    def entries(self) -> int:
        """Of the factor and of the largest front, with one unknown in each group."""
        sizes = np.array([(len(done), len(done) + len(left)) for done, left in self.fronts])
        return int(sizes.prod(axis=1).sum() + 2 * sizes[:, 1].max() ** 2)

    def _ordered(self, groups: Indices) -> Indices:
        return groups[np.lexsort((groups, self._stage[groups]))]

    def _visit(self, tree: Tree) -> tuple[Indices, int, int]:
        if isinstance(tree, int):
            groups = self._touched[tree]
            first = tree
            last = tree
        else:
            (one, first, _), (other, _, last) = map(self._visit, tree)
            groups = np.union1d(one, other)
        done = (self._first[groups] >= first) & (self._last[groups] <= last)
        self._stage[groups[done]] = len(self.fronts)
        self.fronts.append((groups[done], groups[~done]))
        return groups[~done], first, last


class Frontal:
    """The factor of diag(`ridge`) + Σ pieces. ridge: (groups, size), with `size` unknowns in each group.

    `piece(number)` gives the lower triangle for the groups `dissection.pieces[number]`, in that order.
    """

    def __init__(self, dissection: Dissection, piece: Callable[[int], Floats], ridge: Floats) -> None:
        self._size = ridge.shape[1]
        self._ridge = ridge
        self._place = np.zeros(len(ridge), dtype=np.intp)
        self._fronts: list[_Front] = []
        self._update(
            dissection.tree, iter(dissection.fronts), lambda number: (dissection.pieces[number], piece(number))
        )

    def solve(self, right: Floats) -> Floats:
        """For right sides (groups, size, s). Unknowns that no piece touches are 0."""
        work = right.reshape(-1, right.shape[2]).copy()
        solution = np.zeros((self._ridge.size, right.shape[2]))
        for front in self._fronts:
            work[front.eliminated] = reduced = front.diagonal.forward(work[front.eliminated])
            work[front.remaining] -= front.below @ reduced
        for front in reversed(self._fronts):
            reduced = work[front.eliminated] - front.below.T @ solution[front.remaining]
            solution[front.eliminated] = front.diagonal.backward(reduced)
        return solution.reshape(right.shape)

    def _update(self, tree: Tree, plan: Iterator[tuple[Indices, Indices]], leaf: Callable[[int], Part]) -> Part:
        parts = [leaf(tree)] if isinstance(tree, int) else [self._update(branch, plan, leaf) for branch in tree]
        return self._eliminate(*next(plan), parts)

    def _eliminate(self, done: Indices, left: Indices, parts: list[Part]) -> Part:
        size = self._size
        count = self._size * len(done)
        columns = np.zeros((count + size * len(left), count))
        rest = np.zeros((size * len(left),) * 2)
        self._place[np.append(done, left)] = np.arange(len(done) + len(left))
        while parts:
            groups, matrix = parts.pop()
            places = self._place[groups]
            # Runs of neighbouring groups are added at once.
            starts = np.flatnonzero((np.diff(places, prepend=-2) > 1) | (places == len(done)))
            runs = (size * np.column_stack([starts, np.diff(starts, append=len(places)), places[starts]])).tolist()
            for number, (start, width, place) in enumerate(runs):
                target, shift = (columns, 0) if place < count else (rest, count)
                strip = target[:, place - shift : place - shift + width]
                for row, height, to in runs[number:]:
                    strip[to - shift : to - shift + height] += matrix[row : row + height, start : start + width]
        if count:
            columns[np.diag_indices(count)] += self._ridge[done].ravel()
            diagonal = Cholesky(columns[:count])
            below = columns[count:]
            if len(left):
                below = diagonal.forward(below.T, overwrite=True).T
                rest = blas.dsyrk(-1.0, below.T, 1.0, rest.T, trans=1, overwrite_c=True).T
            self._fronts.append(_Front(self._unknowns(done), self._unknowns(left), diagonal, below))
        return left, rest

    def _unknowns(self, groups: Indices) -> Indices:
        return (self._size * groups[:, None] + np.arange(self._size)).ravel()
