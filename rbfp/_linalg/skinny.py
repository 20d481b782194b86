"""Large matrices times a few columns. BLAS first copies the matrices, which then takes most of the time."""

import numpy as np

from rbfp._linalg import lanes
from rbfp._linalg.lanes import first, load, store
from rbfp._runtime.compiling import compiled
from rbfp._types import Floats


def times(matrices: Floats, rows: slice, values: Floats) -> Floats:
    """Some `rows` of matrices (b, n, e) in C order, times values (b, e, s)."""
    if not _is_skinny(values):
        return matrices[:, rows] @ values
    span = range(matrices.shape[1])[rows]
    product = _in_lanes(values, len(span))
    _multiply(matrices, span.start, len(span), _filled(values).ravel(), product.ravel())
    return product[..., : values.shape[2]]


def transposed_times(matrices: Floats, rows: slice, values: Floats) -> Floats:
    """The transposes of those rows, times values (b, rows, s)."""
    if not _is_skinny(values):
        return matrices[:, rows].swapaxes(1, 2) @ values
    span = range(matrices.shape[1])[rows]
    product = _in_lanes(values, matrices.shape[2])
    _multiply_transposed(matrices, span.start, len(span), _filled(values).ravel(), product.ravel())
    return product[..., : values.shape[2]]


def _is_skinny(values: Floats) -> bool:
    """For one column, BLAS makes no copy."""
    return 1 < values.shape[2] <= lanes.BYTES // values.itemsize


def _in_lanes(like: Floats, count: int) -> Floats:
    return np.zeros((len(like), count, lanes.BYTES // like.itemsize), dtype=like.dtype)


def _filled(values: Floats) -> Floats:
    filled = _in_lanes(values, values.shape[1])
    filled[..., : values.shape[2]] = values
    return filled


@compiled
def _multiply(matrices: Floats, start: int, count: int, values: Floats, product: Floats) -> None:
    """Four rows at a time keep the processor busy. At the end, the last row stands in for those that are missing."""
    width = lanes.BYTES // values.itemsize
    length = matrices.shape[2]
    nothing = load(np.zeros(width, dtype=values.dtype), 0)
    for number in range(len(matrices)):
        for row in range(0, count, 4):
            rows = row, min(row + 1, count - 1), min(row + 2, count - 1), min(row + 3, count - 1)
            a = b = c = d = nothing
            for column in range(length):
                taken = load(values, (number * length + column) * width)
                a = a + matrices[number, np.uintp(start + rows[0]), column] * taken
                b = b + matrices[number, np.uintp(start + rows[1]), column] * taken
                c = c + matrices[number, np.uintp(start + rows[2]), column] * taken
                d = d + matrices[number, np.uintp(start + rows[3]), column] * taken
            for step, total in enumerate((a, b, c, d)):
                store(product, (number * count + rows[step]) * width, total)


@compiled
def _multiply_transposed(matrices: Floats, start: int, count: int, values: Floats, product: Floats) -> None:
    width = lanes.BYTES // values.itemsize
    length = matrices.shape[2]
    for number in range(len(matrices)):
        for row in range(0, count, 4):
            rows = row, min(row + 1, count - 1), min(row + 2, count - 1), min(row + 3, count - 1)
            a = load(values, (number * count + row) * width)
            b = first(load(values, (number * count + rows[1]) * width), width * (row + 1 < count))
            c = first(load(values, (number * count + rows[2]) * width), width * (row + 2 < count))
            d = first(load(values, (number * count + rows[3]) * width), width * (row + 3 < count))
            for column in range(length):
                at = (number * length + column) * width
                total = load(product, at) + matrices[number, np.uintp(start + rows[0]), column] * a
                total = total + matrices[number, np.uintp(start + rows[1]), column] * b
                total = total + matrices[number, np.uintp(start + rows[2]), column] * c
                store(product, at, total + matrices[number, np.uintp(start + rows[3]), column] * d)
