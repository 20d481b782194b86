"""Compiled loops that turn the derivatives at a place, mode by mode, into the equations at its sites, and back.

A row is a φ + b φ′, where a and b belong to space, and φ lists the modes of time. Most of a and b is zero, so each is
kept as a short *sum* of factors times derivatives.
"""

from typing import NamedTuple

import numpy as np

from rbfp._linalg import lanes
from rbfp._linalg.lanes import load, store
from rbfp._runtime.compiling import compiled
from rbfp._types import Floats, Indices, Mask


class Sums(NamedTuple):
    """Each has its equation, and `is_of_rates` if it is a b. Its factors run from its start to the next one's.

    sources: (factors,), the number of the derivative of a field that each factor takes.
    """

    equations: Indices
    is_of_rates: Indices
    starts: Indices
    sources: Indices

    @classmethod
    def of(cls, present: Mask) -> "Sums":
        """For the factors that are `present` (2, r, sources), in that order."""
        is_of_rates, equations = np.nonzero(present.any(axis=2))
        starts = np.append(0, np.cumsum(present.sum(axis=2)[is_of_rates, equations]))
        # Unsigned indices spare the loops a test of their sign.
        return cls._make(part.astype(np.uintp) for part in (equations, is_of_rates, starts, np.nonzero(present)[2]))

    def mixed(self, factors: Floats, history: Floats, sampled: Floats, equations: int) -> Floats:
        """(places, slots, r, s), from `sampled` (places, sources, K, s).

        factors: (places, slots, n). history: (places, slots, 2, K), the modes and their rates.
        """
        values = np.zeros((*factors.shape[:2], equations, sampled.shape[3]), dtype=factors.dtype)
        _mix(*self, factors, history, sampled.shape[1], lanes.flat(sampled, factors.dtype), values)
        return values

    def unmixed(self, factors: Floats, history: Floats, values: Floats, sources: int) -> Floats:
        """The transpose of `mixed`."""
        sampled, flat = lanes.zeros((len(factors), sources, history.shape[3], values.shape[3]), factors.dtype)
        _unmix(*self, factors, history, sources, flat, values)
        return sampled


@compiled
def _mix(
    equations: Indices,
    is_of_rates: Indices,
    starts: Indices,
    sources: Indices,
    factors: Floats,
    history: Floats,
    count: int,
    sampled: Floats,
    values: Floats,
) -> None:
    """`by_mode` holds one sum, (K, s)."""
    modes, sides = np.uintp(history.shape[3]), np.uintp(values.shape[3])
    columns = history.shape[3] * values.shape[3]
    width = lanes.BYTES // factors.itemsize
    by_mode = np.zeros(columns + width, dtype=factors.dtype)
    nothing = load(by_mode, 0)
    for place in range(len(factors)):
        for slot in range(factors.shape[1]):
            for number in range(len(equations)):
                for column in range(0, columns, width):
                    total = nothing
                    for n in range(starts[number], starts[number + 1]):
                        at = (place * count + np.intp(sources[n])) * columns + column
                        total = total + factors[place, slot, n] * load(sampled, at)
                    store(by_mode, column, total)
                for side in range(sides):
                    value = values[place, slot, equations[number], side]
                    for mode in range(modes):
                        value += history[place, slot, is_of_rates[number], mode] * by_mode[mode * sides + side]
                    values[place, slot, equations[number], side] = value


@compiled
def _unmix(
    equations: Indices,
    is_of_rates: Indices,
    starts: Indices,
    sources: Indices,
    factors: Floats,
    history: Floats,
    count: int,
    sampled: Floats,
    values: Floats,
) -> None:
    """`by_mode` holds all of a place's sums, and `totals` whole lanes for each source: overlaps would stall."""
    modes, sides = np.uintp(history.shape[3]), np.uintp(values.shape[3])
    columns = history.shape[3] * values.shape[3]
    width = lanes.BYTES // factors.itemsize
    padded = -(-columns // width) * width
    by_mode = np.zeros(factors.shape[1] * len(equations) * padded, dtype=factors.dtype)
    totals = np.zeros(count * padded, dtype=factors.dtype)
    nothing = load(totals, 0)
    for place in range(len(factors)):
        for slot in range(factors.shape[1]):
            for number in range(len(equations)):
                at = np.uintp((slot * len(equations) + number) * padded)
                for side in range(sides):
                    value = values[place, slot, equations[number], side]
                    for mode in range(modes):
                        by_mode[at + mode * sides + side] = history[place, slot, is_of_rates[number], mode] * value
        for slot in range(factors.shape[1]):
            for number in range(len(equations)):
                for column in range(0, columns, width):
                    taken = load(by_mode, (slot * len(equations) + number) * padded + column)
                    for n in range(starts[number], starts[number + 1]):
                        there = np.intp(sources[n]) * padded + column
                        store(totals, there, load(totals, there) + factors[place, slot, n] * taken)
        for source in range(count):
            for column in range(0, columns, width):
                # What spills over is 0, and is overwritten by the next source.
                store(sampled, (place * count + source) * columns + column, load(totals, source * padded + column))
                store(totals, source * padded + column, nothing)
