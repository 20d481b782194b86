"""Kronecker products, applied without forming them."""

from collections.abc import Sequence

from rbfp.arrays import Floats


def along_axes(matrices: Sequence[Floats], array: Floats) -> Floats:
    """Multiply each axis of `array` by its own matrix (new, old)."""
    for matrix in matrices:
        # Each product moves its axis from first to last, so none needs a copy.
        array = array.reshape(matrix.shape[1], -1).T @ matrix.T
    return array.reshape([len(matrix) for matrix in matrices])
