"""The sum of a matrix into a larger one."""

import numpy as np

from rbfp._runtime.compiling import compiled
from rbfp._types import Floats, Indices


@compiled
def add_to_front(matrices: Floats, places: Indices, columns: Floats, rest: Floats) -> None:
    """Add lower triangles at ascending `places` of fronts, split into their first `columns` and the `rest`."""
    count = columns.shape[2]
    # Runs of neighbouring unknowns are added at once.
    starts = [i for i in range(len(places)) if not i or places[i] != places[i - 1] + 1 or places[i] == count]
    starts.append(len(places))
    for number in range(len(matrices)):
        for row in range(len(places)):
            source = matrices[number, row]
            for run in range(len(starts) - 1):
                start = starts[run]
                if start > row:
                    break
                shift = count * (places[start] >= count)
                target = rest[number, places[row] - shift] if places[start] >= count else columns[number, places[row]]
                here, there = np.uintp(start), np.uintp(places[start] - shift)
                for step in range(np.uintp(starts[run + 1] - start)):
                    target[there + step] += source[here + step]
