"""Sums of quartic B-splines at many points, by compiled loops that take one axis at a time.

On each level, a point lies in one cell, which 5^d splines reach. Their coefficients are gathered once for all the
points of that cell, and each point then needs about 5^d operations for all its derivatives together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from rbfp._runtime.compiling import compiled
from rbfp._types import Floats, Indices

# Rows: the powers of the position in a cell. Columns: the five splines that reach it.
_QUARTIC = np.array([[1, 11, 11, 1, 0], [-4, -12, 12, 4, 0], [6, -6, -6, 6, 0], [-4, 12, -12, 4, 0], [1, -4, 6, -4, 1]])
# (order, power, spline).
_DERIVATIVES = np.array([np.pad(polynomial.polyder(_QUARTIC / 24, n), [(0, n), (0, 0)]) for n in range(5)])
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
    def of(cls, points: Floats, centres: Floats, widths: Floats, listed: Listed, kind: type = float) -> "Stencils":
        """For points (m, d), and splines with these centres (c, d) and widths (c,), in this `kind` of number."""
        arrays = (np.ascontiguousarray(array, dtype=float) for array in (points, centres, widths))
        table, starts, rows, shared, weights = _located(*arrays, _DERIVATIVES[: max(map(len, listed)) + 1])
        weights = weights.astype(kind, copy=False)
        return cls(len(points), len(widths), tuple(listed), table, starts, rows, shared, weights)

    def times(self, coefficients: Floats) -> Floats:
        """The derivatives (m, D, columns) of the sums with coefficients (c, columns)."""
        values = np.zeros((self.count, len(self.listed), coefficients.shape[1]), dtype=self.weights.dtype)
        _sum(*self._arguments(), np.ascontiguousarray(coefficients, dtype=values.dtype), values)
        return values

    def transposed_times(self, values: Floats) -> Floats:
        coefficients = np.zeros(
            (self.splines, values.size // (self.count * len(self.listed))), dtype=self.weights.dtype
        )
        _spread(*self._arguments(), coefficients, values.reshape(self.count, len(self.listed), -1))
        return coefficients

    def matrix(self, points: Indices | None = None) -> Floats:
        """(m, D, c), at all the points or at some, in double precision."""
        points = np.arange(self.count) if points is None else points
        rows = np.full(self.count, -1)
        rows[points] = np.arange(len(points))
        orders = np.array([[axes.count(axis) for axis in range(self.weights.shape[1])] for axes in self.listed])
        matrix = np.zeros((len(points), len(self.listed), self.splines))
        _fill(self.table, self.starts, rows[self.points], self.weights, orders, matrix)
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


@compiled
def _located(points: Floats, centres: Floats, widths: Floats, derivatives: Floats) -> tuple[np.ndarray, ...]:
    """The arrays of `Stencils`."""
    count, dimension = points.shape
    levels = np.unique(widths)
    tables = []
    starts = [0]
    owners = np.empty(count * len(levels), dtype=np.intp)
    shared = np.zeros(len(owners) + 1, dtype=np.intp)
    weights = np.empty((len(owners), dimension, len(derivatives), 5))
    for width in levels:
        splines = np.flatnonzero(widths == width)
        nodes = np.rint((centres[splines] - centres[splines[0]]) / width).astype(np.intp)
        places = np.clip((points - centres[splines[0]]) / width + 0.5, -(2.0**19), 2.0**19)
        cells = np.floor(places).astype(np.intp)
        keys = np.zeros(count, dtype=np.intp)
        for axis in range(dimension):
            keys = keys * 2**21 + cells[:, axis]
        order = np.argsort(keys, kind="mergesort")
        first = 0
        while first < count:
            stop = first + 1
            while stop < count and keys[order[stop]] == keys[order[first]]:
                stop += 1
            table = _reaching(cells[order[first]], nodes, splines)
            if table.max() >= 0:
                for entry, point in enumerate(order[first:stop], starts[-1]):
                    owners[entry] = point
                    while entry > starts[-1] and shared[entry] < dimension - 1:
                        if points[point, shared[entry]] != points[owners[entry - 1], shared[entry]]:
                            break
                        shared[entry] += 1
                    for axis in range(dimension):
                        _weigh(places[point, axis] - cells[point, axis], width, derivatives, weights[entry, axis])
                tables.append(table)
                starts.append(starts[-1] + stop - first)
            first = stop
    stacked = np.empty((len(tables), 5**dimension), dtype=np.int32)
    for cell, table in enumerate(tables):
        stacked[cell] = table
    entries = starts[-1]
    return stacked, np.array(starts), owners[:entries].copy(), shared[: entries + 1].copy(), weights[:entries].copy()


@compiled
def _reaching(cell: Indices, nodes: Indices, splines: Indices) -> Indices:
    """(5^d,): those of the `splines`, whose cells are the `nodes` (n, d), that lie round a cell."""
    table = np.full(5 ** len(cell), -1, dtype=np.int32)
    for number in range(len(splines)):
        slot = 0
        for axis in range(len(cell)):
            offset = nodes[number, axis] - cell[axis] + 2
            if not 0 <= offset < 5:
                break
            slot = 5 * slot + offset
        else:
            table[slot] = splines[number]
    return table


@compiled
def _weigh(position: float, width: float, derivatives: Floats, weights: Floats) -> None:
    scale = 1.0
    for order in range(len(derivatives)):
        for spline in range(5):
            value = 0.0
            for power in range(4 - order, -1, -1):
                value = value * position + derivatives[order, power, spline]
            weights[order, spline] = scale * value
        scale /= width


@compiled
def _sum(
    table: Indices,
    starts: Indices,
    points: Indices,
    shared: Indices,
    weights: Floats,
    stages: Indices,
    given: Floats,
    values: Floats,
) -> None:
    columns = np.uintp(given.shape[1])
    work = np.zeros((len(stages) + 1, stages.shape[1], table.shape[1] * given.shape[1]), dtype=given.dtype)
    for cell in range(len(table)):
        for slot in range(table.shape[1]):
            spline = table[cell, slot]
            for column in range(columns):
                work[0, 0, np.uintp(slot) * columns + column] = given[spline, column] if spline >= 0 else 0
        for entry in range(starts[cell], starts[cell + 1]):
            size = np.uintp(work.shape[2])
            for axis in range(len(stages)):
                size //= np.uintp(5)
                for made in range(stages.shape[1] * (axis >= shared[entry])):
                    taken, order = stages[axis, made, 0], stages[axis, made, 1]
                    if taken < 0:
                        break
                    a, b, c, d, e = weights[entry, axis, order]
                    source, target = work[axis, taken], work[axis + 1, made]
                    for i in range(size):
                        j, k = i + size, i + size + size + size
                        target[i] = (
                            a * source[i] + b * source[j] + c * source[j + size] + d * source[k] + e * source[k + size]
                        )
            for made in range(stages.shape[1]):
                source, target = work[len(stages), made], values[points[entry], made]
                for column in range(columns):
                    target[column] += source[column]


@compiled
def _spread(
    table: Indices,
    starts: Indices,
    points: Indices,
    shared: Indices,
    weights: Floats,
    stages: Indices,
    sums: Floats,
    values: Floats,
) -> None:
    """The transpose of `_sum`."""
    columns = np.uintp(sums.shape[1])
    work = np.zeros((len(stages) + 1, stages.shape[1], table.shape[1] * sums.shape[1]), dtype=sums.dtype)
    for cell in range(len(table)):
        for entry in range(starts[cell], starts[cell + 1]):
            size = columns
            for axis in range(len(stages) - 1, shared[entry + 1] - 1, -1):
                for made in range(stages.shape[1]):
                    taken, order = stages[axis, made, 0], stages[axis, made, 1]
                    if taken < 0:
                        break
                    source = values[points[entry], made] if axis == len(stages) - 1 else work[axis + 1, made]
                    target = work[axis, taken]
                    a, b, c, d, e = weights[entry, axis, order]
                    for i in range(size):
                        j, k, value = i + size, i + size + size + size, source[i]
                        target[i] += a * value
                        target[j] += b * value
                        target[j + size] += c * value
                        target[k] += d * value
                        target[k + size] += e * value
                    if axis < len(stages) - 1:
                        for i in range(size):
                            source[i] = 0
                size *= np.uintp(5)
        for slot in range(table.shape[1]):
            if table[cell, slot] >= 0:
                for column in range(columns):
                    sums[table[cell, slot], column] += work[0, 0, np.uintp(slot) * columns + column]
        work[0, 0] = 0


@compiled
def _fill(table: Indices, starts: Indices, rows: Indices, weights: Floats, orders: Indices, matrix: Floats) -> None:
    """rows: (entries,), each one's in the matrix, or −1. orders: (D, d)."""
    products = np.empty(table.shape[1])
    for cell in range(len(table)):
        for entry in range(starts[cell], starts[cell + 1]):
            for derivative in range(len(orders) * (rows[entry] >= 0)):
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
                        matrix[rows[entry], derivative, table[cell, slot]] = products[slot]
