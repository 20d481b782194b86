"""Gram matrices, accumulated tile by tile. Only the lower triangle of a symmetric matrix is valid."""

import numpy as np
from scipy.linalg import blas

from rbfp.arrays import Floats, Indices
from rbfp.numerics.threads import Map, parallel_map

# Rows that one thread forms at once: wider strips waste more of the upper triangle, and narrower ones slow BLAS.
_STRIP = 192


def add_gram(gram: Floats, block: Floats, columns: Indices | None = None, run: Map = parallel_map) -> None:
    """Add `block.T @ block` to the lower triangle of `gram` (N, N), in place. It must be in C order.

    block: (m, k). columns: (k,), ascending, the unknowns that the block's columns belong to.
    """
    width = block.shape[1]
    strip = _STRIP if width > 1000 else _STRIP // 3

    # Strips own separate rows of the result, so the sum does not depend on the number of threads.
    def add_strip(start: int) -> None:
        stop = min(start + strip, width)
        product = block[:, start:stop].T @ block[:, :stop]
        if columns is None or columns[stop - 1] == stop - 1:
            gram[start:stop, :stop] += product
        else:  # Five times faster than indexing rows and columns.
            positions = columns[start:stop, None] * len(gram) + columns[:stop]
            np.add.at(gram.reshape(-1), positions.ravel(), product.ravel())

    run(add_strip, range(0, width, strip)[::-1])


def symmetric_times(symmetric: Floats, vectors: Floats) -> Floats:
    """A symmetric matrix (N, N) in C order, of which only the lower triangle is read, times vectors (N, k)."""
    return blas.dsymm(1.0, symmetric.T, vectors, lower=0)


def infinity_norm(symmetric: Floats) -> float:
    """The largest absolute row sum of a symmetric matrix, from its lower triangle."""
    sums = -np.abs(symmetric.diagonal())
    for start in range(0, len(symmetric), _STRIP):
        stop = start + _STRIP
        strip = np.abs(symmetric[start:stop, :stop])
        strip[:, start:] = np.tril(strip[:, start:])
        sums[start:stop] += strip.sum(axis=1)
        sums[:stop] += strip.sum(axis=0)
    return float(sums.max())
