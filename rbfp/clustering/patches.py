"""Dividing a large cloud into overlapping patches."""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.partition_of_unity import Cut

# Fractions of a patch's side. A fit is weakest at its edge, so its data reach further than its window.
_BLEND = 0.12
_DATA_PER_BLEND = 1.6


@dataclass(frozen=True, eq=False)
class Patch:
    """Its window, its particles (m,), and the corners (d,) of its box, infinite on the outside."""

    cuts: tuple[Cut, ...]
    rows: Indices
    low: Floats
    high: Floats


def divide(points: Floats, halvings: int) -> list[Patch]:
    """2^halvings patches of about equal population."""
    infinite = np.full(points.shape[1], np.inf)
    everything = np.arange(len(points))
    return _divide(points, everything, Patch((), everything, -infinite, infinite), halvings)


def _divide(points: Floats, core: Indices, patch: Patch, halvings: int) -> list[Patch]:
    if not halvings:
        return [patch]
    # Rounded, so that a tie between two sides breaks the same way in any units.
    extent = np.ptp(points[core], axis=0)
    sides = np.round(extent / extent.max(), 6)
    axis = int(sides.argmax())
    for _ in range(halvings):
        sides[sides.argmax()] /= 2
    along = points[core, axis]
    fraction = _BLEND * sides[axis]
    start, stop = np.quantile(along, [0.5 - fraction, 0.5 + fraction])
    position = float(start + stop) / 2
    reach = float(max((stop - start) / 2, 0.2 * fraction * extent[axis]))

    result = []
    for sign in (-1, 1):
        limit = position - sign * _DATA_PER_BLEND * reach
        low, high = patch.low.copy(), patch.high.copy()
        low[axis], high[axis] = (max(low[axis], limit), high[axis]) if sign > 0 else (low[axis], min(high[axis], limit))
        rows = patch.rows[sign * (points[patch.rows, axis] - limit) >= 0]
        half = Patch((*patch.cuts, Cut(axis, position, sign * reach)), rows, low, high)
        result += _divide(points, core[(along > position + 1e-6 * reach) == (sign > 0)], half, halvings - 1)
    return result
