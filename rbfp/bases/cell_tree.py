"""Square cells that are halved where more detail is needed."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from rbfp.arrays import Floats, Indices, Mask

# A cell's whole coordinates are packed into one key, so that sets of cells are sorted arrays.
_BITS = 20
_MIDDLE = 2 ** (_BITS - 1)
# Enough for a cell a thousandth of the coarsest, within the bits of a key.
MOST_LEVELS = 10
# A quartic B-spline in those of half its width.
_HALVES = np.array([1, 5, 10, 10, 5, 1]) / 16


@dataclass(frozen=True, eq=False)
class CellTree:
    """Cell i of level l spans origin + step · (i … i + 1) / 2^l. `split` holds the keys of those that are halved."""

    origin: Floats
    step: float
    roots: Indices
    split: tuple[Indices, ...] = ()

    @classmethod
    def over(cls, low: Floats, high: Floats, step: float) -> "CellTree":
        """Over the box between these corners (d,), and the cells beyond it whose splines reach a cell next to it."""
        counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1).astype(int)
        cells = np.indices(counts + 6).reshape(len(low), -1).T - 3
        return cls((low + high - step * counts) / 2, step, np.sort(_keys(cells)))

    @property
    def dimension(self) -> int:
        return len(self.origin)

    def widths(self, levels: Indices) -> Floats:
        return self.step / 2.0**levels

    def corners(self, levels: Indices, cells: Indices) -> Floats:
        return self.origin + cells * self.widths(levels)[:, None]

    def centres(self, levels: Indices, cells: Indices) -> Floats:
        return self.corners(levels, cells) + self.widths(levels)[:, None] / 2

    @property
    def leaf_widths(self) -> Floats:
        return self.widths(self.leaves[0])

    @property
    def size(self) -> int:
        """The number of splines."""
        return len(self.functions[0])

    @cached_property
    def leaves(self) -> tuple[Indices, Indices]:
        """The levels (n,) and the coordinates (n, d) of the cells that are not halved."""
        return self._listed([np.setdiff1d(*pair) for pair in self._by_level])

    @cached_property
    def functions(self) -> tuple[Indices, Indices]:
        """The same for the cells that carry a spline: one whose neighbours are all halved is a sum of finer ones."""
        shifts = self._shifts()
        return self._listed(
            [keys[~np.isin(keys[:, None] + shifts, split).all(axis=1)] for keys, split in self._by_level]
        )

    def leaf_of(self, points: Floats) -> Indices:
        """The number (m,) of the leaf that each point (m, d) lies in, or −1."""
        found = np.full(len(points), -1)
        for level in np.unique(self.leaves[0]):
            open_ = np.flatnonzero(found < 0)
            found[open_] = _numbers(self.leaves, level, self.cells_at(points[open_], level))
        return found

    def cells_at(self, points: Floats, levels: Indices | int) -> Indices:
        # The odd offset keeps the nodes of a grid off the cells' faces, where rounding would decide.
        positions = ((points - self.origin) / self.step + 1e-6 / np.e) * 2.0 ** np.reshape(levels, (-1, 1))
        return np.floor(np.clip(positions, 1 - _MIDDLE, _MIDDLE - 1)).astype(np.intp)

    def refined(self, marked: Mask, widely: bool = False) -> "CellTree":
        """With the marked leaves halved, `widely` their neighbours too, and enough others to keep the levels graded."""
        levels, cells = (part[marked] for part in self.leaves)
        split = [*self.split, self.roots[:0]]
        needed = self.roots[:0]
        for level in reversed(range(len(split))):
            keys = _keys(cells[levels == level])
            split[level] = np.unique(np.concatenate([split[level], needed, self._grown(keys) if widely else keys]))
            needed = np.unique(_keys(self._cells(self._grown(split[level])) // 2))
        return replace(self, roots=np.union1d(self.roots, split[0]), split=tuple(keys for keys in split if len(keys)))

    def refines(self, other: "CellTree") -> bool:
        """Whether it has halved all the cells that another tree over the same box has."""
        pairs = zip(other.split, self.split, strict=False)
        return len(self.split) >= len(other.split) and all(np.isin(*pair).all() for pair in pairs)

    def carried(self, coarser: "CellTree", coefficients: Floats) -> Floats:
        """Its own coefficients (splines, …) of the sum that has these on a tree which it `refines`."""
        result = np.zeros((self.size, *coefficients.shape[1:]), dtype=coefficients.dtype)
        steps = np.array(list(product(range(6), repeat=self.dimension)))
        fractions = _HALVES[steps].prod(axis=1)
        cells, values = coarser.functions[1][:0], coefficients[:0]
        for level in range(len(self.split) + 1):
            given = coarser.functions[0] == level
            cells = np.vstack([cells, coarser.functions[1][given]])
            values = np.concatenate([values, coefficients[given]])
            found = _numbers(self.functions, level, cells)
            np.add.at(result, found[found >= 0], values[found >= 0])
            # One that this tree lacks is a sum of 6^d of half its width.
            halves, which = np.unique(_keys(2 * cells[found < 0, None] + steps - 2), return_inverse=True)
            entries = (
                np.tile(fractions, np.count_nonzero(found < 0)),
                (which.ravel(), np.arange(which.size) // len(steps)),
            )
            halving = sparse.csr_array(entries, shape=(len(halves), np.sum(found < 0)))
            cells = self._cells(halves)
            values = (halving @ values[found < 0].reshape(-1, result[0].size)).reshape(-1, *result.shape[1:])
        return result

    def unfolded(self) -> tuple[tuple[Indices, Indices], sparse.csr_array]:
        """Splines of which one level alone gives any sum at a point: the finest that has all 5^d there.

        They are listed like the `functions`, with the matrix that takes those functions' coefficients to theirs.
        """
        keys = [self._grown(self._grown(self._grown(self._grown(present)))) for present, _ in self._by_level]
        listed = self._listed(keys)
        blocks: list[sparse.csr_array] = []
        for level in range(len(keys)):
            cells = self._cells(keys[level])
            own = _selection(_numbers(self.functions, level, cells)[:, None], np.ones((len(cells), 1)), self.size)
            blocks.append(own + self._halving(keys[level - 1], cells) @ blocks[-1] if level else own)
        return listed, sparse.vstack(blocks, format="csr")

    def _halving(self, coarse: Indices, cells: Indices) -> sparse.csr_array:
        """The two-scale relation: the weights of the `cells` (n, d) in the splines twice as wide, keyed `coarse`."""
        parents = cells[:, None] // 2 + np.array(list(product((-1, 0, 1), repeat=self.dimension)))
        fractions = _HALVES[cells[:, None] - 2 * parents + 2].prod(axis=2)
        return _selection(np.searchsorted(coarse, _keys(parents)), fractions, len(coarse))

    @cached_property
    def _by_level(self) -> list[tuple[Indices, Indices]]:
        """The keys of each level's cells, and of those that are halved."""
        children = np.array(list(product((0, 1), repeat=self.dimension)))
        finer = [(2 * self._cells(keys)[:, None] + children).reshape(-1, self.dimension) for keys in self.split]
        present = [self.roots, *(np.sort(_keys(cells)) for cells in finer)]
        return list(zip(present, [*self.split, self.roots[:0]], strict=True))

    def _listed(self, keys: list[Indices]) -> tuple[Indices, Indices]:
        return np.repeat(np.arange(len(keys)), [len(level) for level in keys]), self._cells(np.concatenate(keys))

    def _shifts(self) -> Indices:
        steps = np.array(list(product((-1, 0, 1), repeat=self.dimension)))
        return _keys(steps) - _keys(0 * steps)

    def _grown(self, keys: Indices) -> Indices:
        return np.unique(keys[:, None] + self._shifts())

    def _cells(self, keys: Indices) -> Indices:
        return (keys[:, None] >> _BITS * np.arange(self.dimension)) % 2**_BITS - _MIDDLE


def _selection(columns: Indices, values: Floats, count: int) -> sparse.csr_array:
    """The matrix (n, count) whose rows have these `values` in these `columns`, each (n, j). Column −1 is left out."""
    present = columns >= 0
    return sparse.csr_array((values[present], (np.nonzero(present)[0], columns[present])), shape=(len(columns), count))


def _keys(cells: Indices) -> Indices:
    return (cells + _MIDDLE) @ 2 ** (_BITS * np.arange(cells.shape[-1]))


def _numbers(listed: tuple[Indices, Indices], level: int, cells: Indices) -> Indices:
    """The positions (m,) of cells (m, d) of one level among the `listed` levels and cells, or −1."""
    numbers = np.flatnonzero(listed[0] == level)
    if not len(numbers):
        return np.full(len(cells), -1)
    keys = _keys(listed[1][numbers])
    wanted = _keys(cells)
    positions = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[positions] == wanted, numbers[positions], -1)
