"""Compiled loops that turn the derivatives at a position, mode by mode, into the equations at its sites, and back.

A row is a φ + b φ′, where a and b belong to space, and φ lists the modes of time. Most of a and b is zero, so only the
other *factors* are kept. All positions have the same ones, so they go through the loops in bundles, one position to a
lane.
"""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.numerics import simd as lanes
from rbfp.numerics.compiling import compiled
from rbfp.numerics.simd import load, store


@dataclass(frozen=True, eq=False)
class Mixer:
    """The rows of `equations` at some positions. They hold `sources`, each of which is a derivative of a field.

    roles: (n, 3), for each factor: 1 if it is a b, its equation, and its source.
    factors: (bundles, slots, n, lanes). history: (bundles, slots, 2, K, lanes), the modes and their rates.
    """

    equations: int
    sources: int
    roles: Indices
    factors: Floats
    history: Floats

    @classmethod
    def of(cls, present: Mask, factors: Floats, history: Floats) -> "Mixer":
        """factors: (p, slots, n), those that are `present` (2, r, sources). history: (p, slots, 2, K)."""
        _, equations, sources = present.shape
        return cls(equations, sources, np.ascontiguousarray(np.argwhere(present)), _bundled(factors), _bundled(history))

    def mixed(self, sampled: Floats) -> Floats:
        """(positions, slots, r, s), from `sampled` (positions, sources · K, s)."""
        values = np.empty((len(sampled), self.factors.shape[1] * self.equations, sampled.shape[2]), dtype=sampled.dtype)
        _mix(self.roles, self.factors, self.history, sampled, values)
        return values.reshape(len(values), -1, self.equations, values.shape[2])

    def unmixed(self, values: Floats) -> Floats:
        """The transpose of `mixed`."""
        sampled = np.empty((len(values), self.sources * self.history.shape[3], values.shape[3]), dtype=values.dtype)
        _unmix(self.roles, self.factors, self.history, sampled, values.reshape(len(values), -1, values.shape[3]))
        return sampled


def _bundled(values: Floats) -> Floats:
    """(bundles, …, lanes), from (positions, …). The last bundle is made up with zeros."""
    width = lanes.BYTES // values.itemsize
    padded = np.zeros((-(-len(values) // width), width, *values.shape[1:]), dtype=values.dtype)
    padded.reshape(padded.shape[0] * width, *values.shape[1:])[: len(values)] = values
    return np.ascontiguousarray(np.moveaxis(padded, 1, -1))


@compiled
def _mix(roles: Indices, factors: Floats, history: Floats, sampled: Floats, values: Floats) -> None:
    """`given` and `made` hold one side of a bundle's `sampled` and `values`."""
    bundles, slots, _, modes, width = history.shape
    equations = values.shape[1] // slots
    given = np.zeros((sampled.shape[1], width), dtype=sampled.dtype)
    made = np.zeros((values.shape[1], width), dtype=sampled.dtype)
    for bundle in range(bundles):
        positions = slice(bundle * width, (bundle + 1) * width)
        for side in range(values.shape[2]):
            _into_lanes(sampled[positions], side, given)
            made[:] = 0
            for slot in range(slots):
                site = bundle * slots + slot
                for n in range(len(roles)):
                    when, source = (2 * site + roles[n, 0]) * modes * width, roles[n, 2] * modes * width
                    derivative = load(history, when) * load(given, source)
                    for mode in range(width, modes * width, width):
                        derivative = derivative + load(history, when + mode) * load(given, source + mode)
                    at = (slot * equations + roles[n, 1]) * width
                    store(made, at, load(made, at) + load(factors, (site * len(roles) + n) * width) * derivative)
            _out_of_lanes(made, side, values[positions])


@compiled
def _unmix(roles: Indices, factors: Floats, history: Floats, sampled: Floats, values: Floats) -> None:
    """The transpose of `_mix`."""
    bundles, slots, _, modes, width = history.shape
    equations = values.shape[1] // slots
    given = np.zeros((values.shape[1], width), dtype=sampled.dtype)
    made = np.zeros((sampled.shape[1], width), dtype=sampled.dtype)
    for bundle in range(bundles):
        positions = slice(bundle * width, (bundle + 1) * width)
        for side in range(values.shape[2]):
            _into_lanes(values[positions], side, given)
            made[:] = 0
            for slot in range(slots):
                site = bundle * slots + slot
                for n in range(len(roles)):
                    when, source = (2 * site + roles[n, 0]) * modes * width, roles[n, 2] * modes * width
                    at = (slot * equations + roles[n, 1]) * width
                    fraction = load(factors, (site * len(roles) + n) * width) * load(given, at)
                    for mode in range(0, modes * width, width):
                        store(made, source + mode, load(made, source + mode) + load(history, when + mode) * fraction)
            _out_of_lanes(made, side, sampled[positions])


@compiled
def _into_lanes(values: Floats, side: int, bundle: Floats) -> None:
    """From one `side` of the values (positions, n, s) to (n, lanes)."""
    for position in range(len(values)):
        for number in range(len(bundle)):
            bundle[number, position] = values[position, number, np.uintp(side)]


@compiled
def _out_of_lanes(bundle: Floats, side: int, values: Floats) -> None:
    for position in range(len(values)):
        for number in range(len(bundle)):
            values[position, number, np.uintp(side)] = bundle[number, position]
