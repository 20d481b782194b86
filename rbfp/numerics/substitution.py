"""Compiled loops that take right sides through one front of a Cholesky factor.

A fit has only a few sides, so the time goes into reading the factor. BLAS would first copy it, or read it once for each
side. Here four of its rows meet two sides at a time. What is missing of the last four, or two, is made up with zeros.
"""

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.numerics import simd as lanes
from rbfp.numerics.compiling import compiled
from rbfp.numerics.simd import load, store, total


@compiled
def forwards(columns: Floats, eliminated: Indices, left: Indices, sides: Floats) -> None:
    """Apply the inverse of a front's part of L to `sides` (s, unknowns), in place.

    columns: (e + left, e), whose square part is inverted already. It ends in spare lanes.
    """
    count = len(eliminated)
    reduced = _times(columns[:count], True, _gathered(sides, eliminated))
    passed_on = _times(columns[count:], False, reduced)
    for side in range(len(sides)):
        for number, unknown in enumerate(eliminated):
            sides[side, np.uintp(unknown)] = reduced[side, number]
        for number, unknown in enumerate(left):
            sides[side, np.uintp(unknown)] -= passed_on[side, number]


@compiled
def backwards(columns: Floats, eliminated: Indices, left: Indices, sides: Floats) -> None:
    """The transpose of `forwards`."""
    count = len(eliminated)
    reduced = _gathered(sides, eliminated) - _transposed_times(columns[count:], False, _gathered(sides, left))
    reduced[:, count:] = 0
    solved = _transposed_times(columns[:count], True, reduced)
    for side in range(len(sides)):
        for number, unknown in enumerate(eliminated):
            sides[side, np.uintp(unknown)] = solved[side, number]


@compiled
def _blank(like: Floats, length: int) -> Floats:
    """For as many sides, made up to pairs, and for this length, made up to whole lanes."""
    width = lanes.BYTES // like.itemsize
    return np.zeros((len(like) + len(like) % 2, -(-length // width) * width), dtype=like.dtype)


@compiled
def _gathered(sides: Floats, unknowns: Indices) -> Floats:
    gathered = _blank(sides, len(unknowns))
    for side in range(len(sides)):
        for number, unknown in enumerate(unknowns):
            gathered[side, number] = sides[side, np.uintp(unknown)]
    return gathered


@compiled
def _starts(matrix: Floats, row: int) -> tuple[int, int, int, int]:
    """Of four rows. The last stands in for any beyond it."""
    last, length = len(matrix) - 1, matrix.shape[1]
    return row * length, min(row + 1, last) * length, min(row + 2, last) * length, min(row + 3, last) * length


@compiled
def _times(matrix: Floats, is_lower: bool, given: Floats) -> Floats:
    """The products (s, n) of a matrix (n, e) with the `given` (s, e)."""
    width = lanes.BYTES // given.itemsize
    products = _blank(given, len(matrix))
    nothing = load(np.zeros(width, dtype=given.dtype), 0)
    for row in range(0, len(matrix), 4):
        a, b, c, d = _starts(matrix, row)
        for side in range(0, len(given), 2):
            a0 = b0 = c0 = d0 = a1 = b1 = c1 = d1 = nothing
            for at in range(0, row + 4 if is_lower else matrix.shape[1], width):
                one, other = load(given, side * given.shape[1] + at), load(given, (side + 1) * given.shape[1] + at)
                a0, a1 = a0 + one * load(matrix, a + at), a1 + other * load(matrix, a + at)
                b0, b1 = b0 + one * load(matrix, b + at), b1 + other * load(matrix, b + at)
                c0, c1 = c0 + one * load(matrix, c + at), c1 + other * load(matrix, c + at)
                d0, d1 = d0 + one * load(matrix, d + at), d1 + other * load(matrix, d + at)
            for step, (one, other) in enumerate(((a0, a1), (b0, b1), (c0, c1), (d0, d1))):
                products[side, row + step], products[side + 1, row + step] = total(one), total(other)
    products[:, len(matrix) :] = 0
    return products


@compiled
def _transposed_times(matrix: Floats, is_lower: bool, given: Floats) -> Floats:
    """The products (s, e) of the `given` (s, n) with a matrix (n, e). Their spare lanes mean nothing."""
    width = lanes.BYTES // given.itemsize
    products = _blank(given, matrix.shape[1])
    for row in range(0, len(matrix), 4):
        a, b, c, d = _starts(matrix, row)
        for side in range(len(given)):
            of_a, of_b, of_c, of_d = given[side, row], given[side, row + 1], given[side, row + 2], given[side, row + 3]
            for at in range(0, row + 4 if is_lower else matrix.shape[1], width):
                there = side * products.shape[1] + at
                added = load(products, there) + of_a * load(matrix, a + at) + of_b * load(matrix, b + at)
                store(products, there, added + of_c * load(matrix, c + at) + of_d * load(matrix, d + at))
    return products
