"""Quartic B-splines on nested lattices, in coordinates that may follow moving walls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import combinations_with_replacement
from math import perm

import numpy as np
from scipy import sparse

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.cells import TILE, tiles
from rbfp._basis.expansion import Jet, zero_jet
from rbfp._basis.splines import Splines
from rbfp._types import Floats, Indices

# The spline is a sum of truncated powers of the distance from its centre: their reaches, in widths, and their factors.
_REACHES, _FACTORS = np.array([[2.5, 1.5, 0.5], [1 / 24, -5 / 24, 10 / 24]])[..., None, None]


@cache
def derivative_axes(dimension: int, order: int) -> list[tuple[int, ...]]:
    """Along which axes each of the listed derivatives is taken: none, then each, then each pair."""
    return [axes for n in range(order + 1) for axes in combinations_with_replacement(range(dimension), n)]


@dataclass(frozen=True, eq=False)
class Nested:
    """Splines with these centres (n, d) and cell widths (n,), m."""

    centres: Floats
    widths: Floats

    @classmethod
    def on(cls, tree: CellTree) -> "Nested":
        return cls(tree.centres(*tree.functions), tree.widths(tree.functions[0]))

    def reaching(self, points: Floats) -> Indices:
        """The splines that are not zero at all of some nearby points (m, d)."""
        low, high = self._supports
        boxed = np.flatnonzero(((low < points.max(axis=0)[:, None]) & (high > points.min(axis=0)[:, None])).all(axis=0))
        sides = zip(points.T[:, :, None], low[:, boxed], high[:, boxed], strict=True)
        return boxed[reduce(np.logical_and, ((x > start) & (x < stop) for x, start, stop in sides)).any(axis=0)]

    def at(self, points: Floats, splines: Indices, order: int) -> Floats:
        """The listed derivatives (m, D, c) of c splines at points (m, d)."""
        return self._derivatives(points, splines, derivative_axes(points.shape[1], order))

    def fourth_differences(self, points: Floats, steps: Floats) -> sparse.csr_array:
        """The matrix (m·d, n) of the fourth derivatives along each axis at points (m, d), times their steps⁴ (m,)."""
        dimension = points.shape[1]
        rows = []
        columns = []
        values = []
        for tile in tiles(points, TILE // 4):
            splines = self.reaching(points[tile])
            block = self._derivatives(points[tile], splines, [(axis,) * 4 for axis in range(dimension)])
            point, axis, spline = np.nonzero(block)
            rows.append(dimension * tile[point] + axis)
            columns.append(splines[spline])
            values.append(block[point, axis, spline] * steps[tile[point]] ** 4)
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array(entries, shape=(points.size, len(self.widths)))

    def _derivatives(self, points: Floats, splines: Indices, listed: Sequence[tuple[int, ...]]) -> Floats:
        factors = []
        for axis, column in enumerate(points.T):
            # Many splines share their factor along an axis.
            lines, which = np.unique(self.centres[splines, axis] + 1j * self.widths[splines], return_inverse=True)
            profiles = _profiles((column[:, None] - lines.real) / lines.imag, {axes.count(axis) for axes in listed})
            factors.append({n: (profile / lines.imag**n).take(which, axis=1) for n, profile in profiles.items()})
        result = np.empty((len(points), len(listed), len(splines)))
        for slot, axes in enumerate(listed):
            *firsts, last = (by_order[axes.count(axis)] for axis, by_order in enumerate(factors))
            np.multiply(reduce(np.multiply, firsts), last, out=result[:, slot])
        return result

    def sums(self, coefficients: Floats, points: Floats, order: int) -> Floats:
        """The listed derivatives (m, D, k) of the sums with coefficients (n, k)."""
        result = np.zeros((len(points), len(derivative_axes(points.shape[1], order)), coefficients.shape[1]))
        for rows in tiles(points, TILE):
            splines = self.reaching(points[rows])
            result[rows] = np.tensordot(self.at(points[rows], splines, order), coefficients[splines], axes=1)
        return result

    @cached_property
    def _supports(self) -> tuple[Floats, Floats]:
        reach = _REACHES.max() * self.widths
        return self.centres.T - reach, self.centres.T + reach


@dataclass(frozen=True, eq=False)
class NestedSplines:
    """k smooth functions of x: `level` (k,), plus splines of ξ = x + `warp`(x), plus `slope` · x in the last one."""

    basis: Nested
    coefficients: Floats
    level: Floats
    slope: Floats
    warp: Splines | None = None

    @property
    def dimension(self) -> int:
        return len(self.slope)

    @property
    def basis_size(self) -> int:
        return len(self.coefficients)

    @property
    def patches(self) -> int:
        return 1

    def jet(self, points: Floats, order: int = 0) -> Jet:
        shift = self.warp.jet(points, order) if self.warp else None
        listed = self.basis.sums(self.coefficients, points + shift[0] if shift else points, order)
        jet = zero_jet(len(points), len(self.level), self.dimension, order)
        for slot, axes in enumerate(derivative_axes(self.dimension, order)):
            along = np.moveaxis(jet[len(axes)], (0, 1), (-2, -1))
            along[axes] = along[axes[::-1]] = listed[:, slot]
        if shift and order:
            stretch = np.eye(self.dimension) + shift[1]
            if order > 1:
                jet[2] = stretch.swapaxes(1, 2)[:, None] @ jet[2] @ stretch[:, None]
                jet[2] += np.einsum("mka,maij->mkij", jet[1], shift[2])
            jet[1] = jet[1] @ stretch
        jet[0] += self.level
        jet[0][:, -1] += points @ self.slope
        if order:
            jet[1][:, -1] += self.slope
        return jet

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "NestedSplines":
        return replace(self, level=np.append(self.level[:-1], self.level[-1] + constant), slope=self.slope + slope)


def _profiles(offsets: Floats, orders: set[int]) -> dict[int, Floats]:
    """The spline's derivatives of these orders, at offsets from its centre in widths."""
    depths = np.maximum(_REACHES - np.abs(offsets), 0)
    powers = [_FACTORS * (depths > 0)]
    for _ in range(4):
        powers.append(powers[-1] * depths)
    return {n: perm(4, n) * powers[4 - n].sum(axis=0) * (-np.sign(offsets) if n % 2 else 1) for n in orders}
