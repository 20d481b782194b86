"""Random errors of the forces, made from the imbalance that a fit leaves.

An error in the forces has a part with curl, which stays behind as the imbalance, and a gradient, which passes unseen
into the pressure. If the error prefers neither, then the imbalance turned by a right angle is a sample of that
gradient, with its local size and its scales. It needs no model of where the error came from.
"""

from collections.abc import Iterator

import numpy as np

from rbfp._types import Floats

# Each of this many regions along the longest side gets a sign of its own, as in a wild bootstrap by blocks.
_REGIONS = 4


def turned(points: Floats, imbalance: Floats, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """`count` errors (m, d), from the imbalance (m, d) at points (m, d)."""
    dimension, columns = points.shape[1], np.ascontiguousarray(points.T)
    places = (columns - columns.min(axis=1, keepdims=True)) * _REGIONS / np.ptp(columns, axis=1).max()
    for _ in range(count):
        regions = (_REGIONS + 1) ** np.arange(dimension) @ (places + rng.uniform(0, 1, (dimension, 1))).astype(np.intp)
        axes = rng.standard_normal(((_REGIONS + 1) ** dimension, 3 if dimension == 3 else 1))
        axes = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).take(regions, axis=0)
        # In 3D the gradient has half the energy of the imbalance, and a third of it turns into one.
        yield np.sqrt(1.5) * np.cross(axes, imbalance) if dimension == 3 else axes * imbalance[:, ::-1] * [-1, 1]
