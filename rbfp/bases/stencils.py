"""Sums of quartic B-splines at many points, by compiled loops that take one axis at a time.

On each level, a point lies in one cell, which 5^d splines reach. Their coefficients are gathered once for all the
points of that cell, and each point then needs about 5^d operations for all its derivatives together.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from rbfp.arrays import Floats, Indices
from rbfp.numerics import simd as lanes
from rbfp.numerics.compiling import compiled
from rbfp.numerics.simd import first, load, store

# Rows: the powers of the position in a cell. Columns: the five splines that reach it.
_QUARTIC = np.array([[1, 11, 11, 1, 0], [-4, -12, 12, 4, 0], [6, -6, -6, 6, 0], [-4, 12, -12, 4, 0], [1, -4, 6, -4, 1]])
# (order, power, spline).
_DERIVATIVES = np.array([np.pad(polynomial.polyder(_QUARTIC / 24, n), [(0, n), (0, 0)]) for n in range(5)])
# The cells that a key allows along each axis.
_LINE = 2**21
# In widths. A fourth derivative jumps at a cell's face, so rounding must not decide on which side a point lies.
_NUDGE = 1e-7
Listed = Sequence[tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Stencils:
    """The `listed` derivatives of c splines at `count` points. An entry is a point on a level that reaches it.

    table: (cells, 5^d), the splines of each cell, or −1. Its entries run from `starts[cell]` to the next cell's start.
    points: (entries,). weights: (entries, d, orders, 5), the derivatives of the five splines along each axis.
    shared: (entries + 1,), the number of first axes along which each lies where the one before does, as on a grid.
    """

    count: int
    splines: int
    listed: tuple[tuple[int, ...], ...]
    table: Indices
    starts: Indices
    points: Indices
    shared: Indices
    weights: Floats

    @classmethod
    def of(
        cls,
        points: Floats,
        centres: Floats,
        widths: Floats,
        listed: Listed,
        kind: type = float,
        is_unfolded: bool = False,
    ) -> "Stencils":
        """For points (m, d), and splines with these centres (c, d) and widths (c,), in this `kind` of number.

        If their basis `is_unfolded`, a point takes only the finest level that has all its splines there.
        """
        levels, firsts, level_of = np.unique(widths, return_index=True, return_inverse=True)
        # In widths, from a corner of the cell of each level's first spline.
        positions = (points - centres[firsts, None]) / levels[:, None, None] + 0.5
        cells = np.floor(positions + _NUDGE)
        keys = _keys(cells)
        nodes = _keys(np.rint((centres - centres[firsts[level_of]]) / widths[:, None]))
        splines = np.lexsort((nodes, level_of))
        ends = np.cumsum(np.bincount(level_of))
        order = np.argsort(keys, axis=1, kind="stable")
        table, starts, rows, entry_levels, shared = _located(
            positions, keys, order, nodes[splines], splines, ends, is_unfolded
        )
        weights: Floats = np.empty((len(rows), points.shape[1], max(map(len, listed)) + 1, 5), dtype=kind)
        _weigh(positions - cells, rows, entry_levels, levels, weights)
        return cls(len(points), len(widths), tuple(listed), table, starts, rows, shared, weights)

    def pruned(self) -> tuple[Indices, "Stencils"]:
        """The splines that reach a point, and the stencils of those alone."""
        is_used = np.zeros(self.splines + 1, dtype=bool)
        is_used[self.table] = True
        used = np.flatnonzero(is_used[:-1])
        numbers = np.append(np.cumsum(is_used[:-1]) - 1, -1).astype(self.table.dtype)
        return used, replace(self, splines=len(used), table=numbers[self.table])

    def one_sided(self, sides: Floats, axes: Floats) -> "Stencils":
        """With each spline kept only at the points whose side (m, d) agrees with its axis (c, d)."""
        table = np.repeat(self.table, np.diff(self.starts), axis=0)
        agrees = np.take_along_axis((sides @ axes.T)[self.points] > 0, np.maximum(table, 0), axis=1)
        table[~agrees] = -1
        kept = np.flatnonzero((table >= 0).any(axis=1))
        starts = np.arange(len(kept) + 1)
        points, weights = self.points[kept], self.weights[kept]
        return replace(self, table=table[kept], starts=starts, points=points, shared=0 * starts, weights=weights)

    def joined(self, other: "Stencils") -> "Stencils":
        """With further splines at the same points, which are numbered after its own."""
        return replace(
            self,
            splines=self.splines + other.splines,
            table=np.vstack([self.table, np.where(other.table < 0, -1, other.table + self.splines)]),
            starts=np.append(self.starts, self.starts[-1] + other.starts[1:]),
            points=np.append(self.points, other.points),
            shared=np.append(self.shared[:-1], other.shared),
            weights=np.concatenate([self.weights, other.weights]),
        )

    def placed(self, numbers: Indices) -> "Stencils":
        """With its splines under other `numbers` (c,)."""
        return replace(self, table=np.append(numbers, -1).astype(self.table.dtype)[self.table])

    def times(self, coefficients: Floats) -> Floats:
        """The derivatives (m, D, columns) of the sums with coefficients (c, columns)."""
        kind, columns = self.weights.dtype, coefficients.shape[1]
        values, flat = lanes.zeros((self.count, len(self.listed), columns), kind)
        _sum(*self._arguments(), columns, lanes.flat(coefficients, kind), flat)
        return values

    def transposed_times(self, values: Floats) -> Floats:
        kind, columns = self.weights.dtype, values.size // (self.count * len(self.listed))
        coefficients, flat = lanes.zeros((self.splines, columns), kind)
        _spread(*self._arguments(), columns, flat, lanes.flat(values, kind))
        return coefficients

    def matrix(self) -> Floats:
        """(m, D, c)."""
        orders = np.array([[axes.count(axis) for axis in range(self.weights.shape[1])] for axes in self.listed])
        matrix = np.zeros((self.count, len(self.listed), self.splines), dtype=self.weights.dtype)
        _fill(self.table, self.starts, self.points, self.weights, orders, matrix)
        return matrix

    def _arguments(self) -> tuple[np.ndarray, ...]:
        return (
            self.table,
            self.starts,
            self.points,
            self.shared,
            self.weights,
            _stages(self.listed, self.weights.shape[1]),
        )


@cache
def _stages(listed: Listed, dimension: int) -> Indices:
    """(d, D, 2): what each axis makes, as the number of the partial sum that it takes and the order, or else −1."""
    wanted = [tuple(axes.count(axis) for axis in range(dimension)) for axes in listed]
    stages = np.full((dimension, len(listed), 2), -1)
    earlier: list[tuple[int, ...]] = [()]
    for axis in range(dimension):
        made = list(dict.fromkeys(orders[: axis + 1] for orders in wanted))
        stages[axis, : len(made)] = [(earlier.index(orders[:-1]), orders[-1]) for orders in made]
        earlier = made
    return stages


def _keys(cells: Floats) -> Indices:
    """One number (…,) for each of the cells (…, d). It ascends fastest along the last axis."""
    return cells.clip(-_LINE / 4, _LINE / 4).astype(np.intp) @ _LINE ** np.arange(cells.shape[-1])[::-1]


@compiled
def _located(
    positions: Floats, keys: Indices, order: Indices, nodes: Indices, splines: Indices, ends: Indices, is_unfolded: bool
) -> tuple[Indices, ...]:
    """The `table`, `starts` and `points` of `Stencils`, the level of each entry, and `shared`.

    On each level, the points have `positions` (levels, m, d), and their cells have `keys` that ascend in this `order`.
    The `splines` have the keys `nodes`, which ascend within a level, up to its position in `ends`.
    """
    levels, count, dimension = positions.shape
    table = np.empty((keys.size, 5**dimension), dtype=np.int32)
    starts = np.zeros(keys.size + 1, dtype=np.intp)
    points = np.zeros(keys.size, dtype=np.intp)
    entry_levels = np.zeros(keys.size, dtype=np.intp)
    shared = np.zeros(keys.size + 1, dtype=np.intp)
    is_served = np.zeros(count, dtype=np.bool_)
    least = table.shape[1] if is_unfolded else 1
    cells = entries = 0
    for level in range(levels):
        own = slice(ends[level - 1] if level else 0, ends[level])
        is_reached = False
        previous = -1
        for point in order[level]:
            if is_served[point]:
                continue
            if is_new := previous < 0 or keys[level, point] != keys[level, previous]:
                previous = point
                found = _find_splines(keys[level, point], nodes[own], splines[own], dimension, table[cells])
                is_reached = found >= least
                cells += is_reached
            if not is_reached:
                continue
            for axis in range(dimension - 1):
                if not is_new and shared[entries] == axis:
                    shared[entries] += positions[level, point, axis] == positions[level, previous, axis]
            points[entries], entry_levels[entries] = point, level
            is_served[point] = is_unfolded
            previous = point
            entries += 1
            starts[cells] = entries
    return table[:cells].copy(), starts[: cells + 1], points[:entries], entry_levels[:entries], shared[: entries + 1]


@compiled
def _find_splines(key: int, nodes: Indices, splines: Indices, dimension: int, found: Indices) -> int:
    """The number that are `found` round the cell with this key. The `splines` have the ascending keys `nodes`."""
    count = 0
    for line in range(len(found) // 5):
        lowest = key - 2
        rest, stride = line, _LINE
        for _ in range(dimension - 1):
            lowest += (rest % 5 - 2) * stride
            rest, stride = rest // 5, stride * _LINE
        number = np.searchsorted(nodes, lowest)
        for step in range(5):
            is_there = bool(number < len(nodes) and nodes[number] == lowest + step)
            found[5 * line + step] = splines[number] if is_there else -1
            number += is_there
            count += is_there
    return count


@compiled
def _weigh(positions: Floats, points: Indices, levels: Indices, widths: Floats, weights: Floats) -> None:
    """positions: (levels, m, d), of each point in its cell."""
    for entry in range(len(points)):
        for axis in range(weights.shape[1]):
            position = positions[levels[entry], points[entry], axis]
            scale = 1.0
            for order in range(weights.shape[2]):
                for spline in range(5):
                    value = 0.0
                    for power in range(4, -1, -1):
                        value = value * position + _DERIVATIVES[order, power, spline]
                    weights[entry, axis, order, spline] = scale * value
                scale /= widths[levels[entry]]


@compiled
def _five(weights: Floats, entry: int, axis: int, order: int) -> tuple[float, ...]:
    """Those of the splines along an axis. As a tuple, they stay in registers."""
    at = np.uintp(entry), np.uintp(axis), np.uintp(order)
    return weights[(*at, 0)], weights[(*at, 1)], weights[(*at, 2)], weights[(*at, 3)], weights[(*at, 4)]


@compiled
def _sum(
    table: Indices,
    starts: Indices,
    points: Indices,
    shared: Indices,
    weights: Floats,
    stages: Indices,
    columns: int,
    given: Floats,
    values: Floats,
) -> None:
    """`work` holds the lanes of a cell's coefficients, and then of the partial sums that each axis makes."""
    dimension, listed = stages.shape[:2]
    width = lanes.BYTES // given.itemsize
    block = table.shape[1] * width
    work = np.zeros((dimension + 1) * listed * block, dtype=given.dtype)
    for cell in range(len(table)):
        for column in range(0, columns, width):
            for slot in range(table.shape[1]):
                spline = table[cell, slot]
                taken = load(given, max(spline, 0) * columns + column)
                store(work, slot * width, first(taken, (spline >= 0) * (columns - column)))
            for entry in range(starts[cell], starts[cell + 1]):
                size = block
                for axis in range(dimension):
                    size //= 5
                    for made in range(listed * (axis >= shared[entry])):
                        if stages[axis, made, 0] < 0:
                            break
                        source = (axis * listed + stages[axis, made, 0]) * block
                        target = ((axis + 1) * listed + made) * block
                        a, b, c, d, e = _five(weights, entry, axis, stages[axis, made, 1])
                        for at in range(source, source + size, width):
                            total = a * load(work, at) + b * load(work, at + size) + c * load(work, at + 2 * size)
                            total = total + d * load(work, at + 3 * size) + e * load(work, at + 4 * size)
                            store(work, at - source + target, total)
                for made in range(listed):
                    at = (points[entry] * listed + made) * columns + column
                    store(values, at, load(values, at) + load(work, (dimension * listed + made) * block))


@compiled
def _spread(
    table: Indices,
    starts: Indices,
    points: Indices,
    shared: Indices,
    weights: Floats,
    stages: Indices,
    columns: int,
    sums: Floats,
    values: Floats,
) -> None:
    """The transpose of `_sum`. A partial sum is cleared once it has been passed on."""
    dimension, listed = stages.shape[:2]
    width = lanes.BYTES // sums.itemsize
    block = table.shape[1] * width
    work = np.zeros((dimension + 1) * listed * block, dtype=sums.dtype)
    nothing = load(work, 0)
    for cell in range(len(table)):
        for column in range(0, columns, width):
            for entry in range(starts[cell], starts[cell + 1]):
                for made in range(listed):
                    taken = load(values, (points[entry] * listed + made) * columns + column)
                    store(work, (dimension * listed + made) * block, first(taken, columns - column))
                size = width
                for axis in range(dimension - 1, shared[entry + 1] - 1, -1):
                    for made in range(listed):
                        if stages[axis, made, 0] < 0:
                            break
                        source = ((axis + 1) * listed + made) * block
                        target = (axis * listed + stages[axis, made, 0]) * block
                        factors = _five(weights, entry, axis, stages[axis, made, 1])
                        for at in range(0, size, width):
                            taken = load(work, source + at)
                            store(work, source + at, nothing)
                            for step in range(5):
                                there = target + at + step * size
                                store(work, there, load(work, there) + factors[step] * taken)
                    size *= 5
            for slot in range(table.shape[1]):
                if table[cell, slot] >= 0:
                    at = table[cell, slot] * columns + column
                    store(sums, at, load(sums, at) + load(work, slot * width))
                store(work, slot * width, nothing)


@compiled
def _fill(table: Indices, starts: Indices, points: Indices, weights: Floats, orders: Indices, matrix: Floats) -> None:
    """orders: (D, d)."""
    products = np.empty(table.shape[1], dtype=matrix.dtype)
    for cell in range(len(table)):
        for entry in range(starts[cell], starts[cell + 1]):
            for derivative in range(len(orders)):
                products[0] = 1.0
                for axis in range(orders.shape[1]):
                    for slot in range(5**axis - 1, -1, -1):
                        earlier = products[slot]
                        for spline in range(5):
                            products[5 * slot + spline] = (
                                earlier * weights[entry, axis, orders[derivative, axis], spline]
                            )
                for slot in range(table.shape[1]):
                    if table[cell, slot] >= 0:
                        matrix[points[entry], derivative, table[cell, slot]] = products[slot]
