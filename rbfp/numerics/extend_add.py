"""The sum of a block of a symmetric matrix into a block of a larger one."""

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.numerics.compiling import compiled


@compiled
def add_lower(source: Floats, rows: Indices, columns: Indices, target: Floats, top: int, left: int) -> None:
    """Add what falls within the `target` (b, ·, ·) and the lower triangle. A `source` (1, ·, ·) is added to all b.

    In the larger matrix, the source has these ascending `rows` and `columns`, and the target starts at `top`, `left`.
    """
    first, last = np.searchsorted(columns, left), np.searchsorted(columns, left + target.shape[2])
    # Runs of neighbouring unknowns are added at once.
    starts = np.empty(last - first + 1, dtype=np.intp)
    runs = 0
    for column in range(first, last):
        starts[runs] = column
        runs += column == first or columns[column] != columns[column - 1] + 1
    starts[runs] = last
    for row in range(np.searchsorted(rows, top), np.searchsorted(rows, top + target.shape[1])):
        for number in range(len(target)):
            taken, given = source[number % len(source), row], target[number, rows[row] - top]
            for run in range(runs):
                if columns[starts[run]] > rows[row]:
                    break
                here, there = np.uintp(starts[run]), np.uintp(columns[starts[run]] - left)
                for step in range(np.uintp(starts[run + 1] - starts[run])):
                    given[there + step] += taken[here + step]
