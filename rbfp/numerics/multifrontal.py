"""Cholesky factorisation of sparse sums of dense pieces, by the multifrontal method (Duff and Reid, 1983).

The pieces are the leaves of a binary tree. An unknown is eliminated at a node under which all its pieces lie, so all
the work is dense algebra on the separators of the tree. Several matrices of one pattern are factorised side by side.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from rbfp.arrays import Floats, Indices
from rbfp.errors import FactorisationError
from rbfp.numerics.threads import Map, parallel_map

# A piece's number, or two trees. The numbers ascend from left to right.
Tree = int | tuple["Tree", "Tree"]
# A node that would eliminate a smaller fraction of its unknowns leaves them to its parent: copying would cost more.
_WORTH_A_FRONT = 0.08
# A lower triangle is kept as strips of so many rows. That halves its memory, and lets the allocator reuse it.
_STRIP = 256


class ElementBlock(NamedTuple):
    """Of the lower triangles: the `values` (matrices or 1, r, c) of these unknowns, in the order of elimination."""

    rows: Indices
    columns: Indices
    values: Floats


@dataclass(frozen=True, eq=False)
class _Node:
    """It sums pieces and other nodes, and eliminates the groups that are `done`. Those that are `left` go on."""

    parts: list["int | _Node"]
    done: Indices
    left: Indices

    def with_those_below(self) -> Iterator["_Node"]:
        for part in self.parts:
            yield from part.with_those_below() if isinstance(part, _Node) else ()
        yield self


@dataclass(frozen=True, eq=False)
class _Front:
    """The e unknowns that it has `eliminated`, those that are `left`, and the first's columns (matrices, n, e) of L.

    Their square part is inverted, so that a solve takes only products.
    """

    eliminated: Indices
    left: Indices
    columns: Floats


class Dissection:
    """The order of elimination, for `count` groups of unknowns of which each piece touches a few."""

    def __init__(self, tree: Tree, touched: Sequence[Indices], count: int) -> None:
        self._first = np.full(count, len(touched))
        self._last = np.full(count, -1)
        for piece, groups in enumerate(touched):
            self._first[groups] = np.minimum(self._first[groups], piece)
            self._last[groups] = piece
        self._touched = touched
        (root,) = self._visit(tree)[0]
        assert isinstance(root, _Node)
        self.root = root
        self._stage = np.full(count, -1)
        for stage, node in enumerate(root.with_those_below()):
            self._stage[node.done] = stage
        # Pieces and fronts list their groups in the order of elimination, so a lower triangle stays one.
        self.pieces = [self._ordered(groups) for groups in touched]
        for node in root.with_those_below():
            node.left[:] = self._ordered(node.left)

    def bytes_for(self, size: int, matrices: int) -> int:
        """Of the factors and the largest fronts, with `size` unknowns in each group."""
        sizes = np.array([(len(node.done), len(node.done) + len(node.left)) for node in self.root.with_those_below()])
        return int(matrices * size**2 * (4 * sizes.prod(axis=1).sum() + 10 * sizes[:, 1].max() ** 2))

    def _ordered(self, groups: Indices) -> Indices:
        return groups[np.lexsort((groups, self._stage[groups]))]

    def _visit(self, tree: Tree) -> tuple[list[int | _Node], Indices, int, int]:
        """What a parent has to sum, their groups, and the first and the last piece."""
        parts: list[int | _Node]
        if isinstance(tree, int):
            parts, groups, first, last = [tree], self._touched[tree], tree, tree
        else:
            (parts, one, first, _), (further, other, _, last) = map(self._visit, tree)
            parts, groups = parts + further, np.union1d(one, other)
        done = (self._first[groups] >= first) & (self._last[groups] <= last)
        if done.sum() < _WORTH_A_FRONT * len(done):
            return parts, groups, first, last
        return [_Node(parts, groups[done], groups[~done])], groups[~done], first, last


class Multifrontal:
    """The inverses of diag(`ridge`) + Σ pieces, in the ridge's precision. ridge: (matrices, groups, size).

    `piece(number)` gives the blocks of the groups `dissection.pieces[number]`, whose unknowns are numbered in a row.
    """

    def __init__(self, dissection: Dissection, piece: Callable[[int], list[ElementBlock]], ridge: Floats) -> None:
        self._size = ridge.shape[2]
        self._ridge = ridge
        self._fronts = self._factorised(dissection.root, piece, top=True)[0]
        self._is_touched = np.zeros(ridge[0].size, dtype=bool)
        self._is_touched[np.concatenate([front.eliminated for front in self._fronts])] = True

    def solve(self, right: Floats, run: Map = parallel_map) -> Floats:
        """For right sides (groups · size, matrices, s). Unknowns that no piece touches are 0."""
        work = right.transpose(1, 2, 0).astype(self._ridge.dtype, order="C")
        run(lambda matrix: self._substitute(matrix, work[matrix]), range(len(work)))
        return (work * self._is_touched).transpose(2, 0, 1)

    def _substitute(self, matrix: int, sides: Floats) -> None:
        """Solve for the right `sides` (s, unknowns) of one matrix, in place."""
        from rbfp.numerics.substitution import backwards, forwards

        for front in self._fronts:
            forwards(front.columns[matrix], front.eliminated, front.left, sides)
        for front in reversed(self._fronts):
            backwards(front.columns[matrix], front.eliminated, front.left, sides)

    def _factorised(
        self, node: _Node, piece: Callable[[int], list[ElementBlock]], top: bool = False
    ) -> tuple[list[_Front], list[ElementBlock]]:
        """The fronts up to this node, and what it leaves to its parent. The branches at the `top` get a core each."""
        from rbfp.numerics import simd as lanes  # Its compiler is slow to import.
        from rbfp.numerics.extend_add import add_lower

        def below(part: int | _Node) -> tuple[list[_Front], list[ElementBlock]]:
            return ([], piece(part)) if isinstance(part, int) else self._factorised(part, piece)

        eliminated, left = unknowns_of(node.done, self._size), unknowns_of(node.left, self._size)
        count = len(eliminated)
        position = np.zeros(self._ridge[0].size, dtype=np.intp)
        position[np.append(eliminated, left)] = np.arange(count + len(left))
        fronts, parts = [], []
        for earlier, blocks in (parallel_map if top else map)(below, node.parts):
            fronts += earlier
            parts += [(block.values, position[block.rows], position[block.columns]) for block in blocks]
            blocks.clear()

        columns = lanes.zeros((len(self._ridge), count + len(left), count), self._ridge.dtype)[0]
        for part in parts:
            add_lower(*part, columns, 0, 0)
        np.einsum("bii->bi", columns[:, :count])[:] += self._ridge[:, node.done].reshape(len(columns), count)
        for matrix in columns if count else ():
            _eliminate(matrix)
        rest = []
        for start in range(0, len(left), _STRIP):
            stop = min(start + _STRIP, len(left))
            strip = -columns[:, count + start : count + stop] @ columns[:, count : count + stop].mT
            for part in parts:
                add_lower(*part, strip, count + start, count)
            rest.append(ElementBlock(left[start:stop], left[:stop], strip))
            # What is used up gives way at once to the next strip.
            parts = [part for part in parts if part[1][-1] >= count + stop]
        return [*fronts, _Front(eliminated, left, columns)], rest


def unknowns_of(groups: Indices, size: int) -> Indices:
    """The indices of the unknowns of these groups, each of which has `size` consecutive ones."""
    return (size * groups[:, None] + np.arange(size)).ravel()


def _eliminate(columns: Floats) -> None:
    """Make `columns` (n, e) those of a front, in place. Unlike SciPy's products, NumPy's let other threads run."""
    count = columns.shape[1]
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), [columns])
    upper, status = factorise(columns[:count].T, overwrite_a=True)
    if status or not np.isfinite(upper.diagonal()).all():
        raise FactorisationError("The normal matrix is not positive definite.")
    inverse = invert(upper, overwrite_c=True)[0]
    below = columns[count:]
    # From the right, strip by strip, the triangle's zeros cost little.
    for start in reversed(range(0, count, _STRIP)):
        stop = start + _STRIP
        below[:, start:stop] = below[:, :stop] @ inverse[:stop, start:stop]
