"""Hierarchical quartic B-splines, in coordinates that may follow moving walls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.expansion import Derivatives, zero_derivatives
from rbfp.bases.splines import Splines
from rbfp.geometry.plates import MidSurface
from rbfp.numerics.partition import tiles

if TYPE_CHECKING:
    from rbfp.bases.stencils import Stencils

# In widths: how far a spline reaches from its centre, and a little more. Its fourth derivative is not 0 where it ends.
_REACH = 2.5 + 1e-6
# Points that are evaluated at once: more share the search for their splines, and fewer reach fewer splines.
_TILE = 1000


@cache
def derivative_axes(dimension: int, order: int) -> list[tuple[int, ...]]:
    """Along which axes each of the listed derivatives is taken: none, then each, then each pair."""
    return [axes for n in range(order + 1) for axes in combinations_with_replacement(range(dimension), n)]


@dataclass(frozen=True, eq=False)
class Jumps:
    """Heaviside enrichment, as in the extended finite element method (Moës, Dolbow and Belytschko, 1999).

    Splines with these centres (e, d) and widths (e,), m, whose support a plate cuts in two. Each is 0 on the side of
    the `surface` from which its axis (e, d) points away.
    """

    centres: Floats
    widths: Floats
    axes: Floats
    surface: MidSurface


@dataclass(frozen=True, eq=False)
class HierarchicalBasis:
    """Splines with these centres (n, d) and cell widths (n,), m, and after them any `jumps`.

    It `is_unfolded` if `CellTree.unfolded` gave it.
    """

    centres: Floats
    widths: Floats
    is_unfolded: bool = False
    jumps: Jumps | None = None

    @classmethod
    def on(cls, tree: CellTree, jumps: Jumps | None = None) -> "HierarchicalBasis":
        return cls(tree.centres(*tree.functions), tree.widths(tree.functions[0]), jumps=jumps)

    @property
    def size(self) -> int:
        return len(self.widths) + (len(self.jumps.widths) if self.jumps else 0)

    def reaching(self, points: Floats) -> Indices:
        """The splines that are not zero at all of some nearby points (m, d)."""
        splines = self.near(points)
        return splines[self.at(points, splines, [()]).pruned()[0]]

    def at(self, points: Floats, splines: Indices, listed: Sequence[tuple[int, ...]], kind: type = float) -> "Stencils":
        """Some splines at points (m, d), with their derivatives along the `listed` axes, in this `kind` of number."""
        from rbfp.bases.stencils import Stencils  # Its compiler is slow to import, and other bases do without.

        is_smooth = splines < len(self.widths)
        smooth = splines[is_smooth]
        stencils = Stencils.of(points, self.centres[smooth], self.widths[smooth], listed, kind, self.is_unfolded)
        if self.jumps is None or is_smooth.all():
            return stencils
        cut = splines[~is_smooth] - len(self.widths)
        whole = Stencils.of(points, self.jumps.centres[cut], self.jumps.widths[cut], listed, kind)
        halves = whole.one_sided(self.jumps.surface.sides(points), self.jumps.axes[cut])
        return stencils.joined(halves).placed(np.argsort(~is_smooth, kind="stable"))

    def sums(self, coefficients: Floats, points: Floats, order: int) -> Floats:
        """The listed derivatives (m, D, k) of the sums with coefficients (n, k)."""
        listed = derivative_axes(points.shape[1], order)
        result = np.zeros((len(points), len(listed), coefficients.shape[1]))
        for rows in tiles(points, _TILE):
            splines = self.near(points[rows])
            result[rows] = self.at(points[rows], splines, listed).times(coefficients[splines])
        return result

    def near(self, points: Floats) -> Indices:
        """The splines that reach the box round the points."""
        low, high = self._supports
        return np.flatnonzero(((low < points.max(axis=0)[:, None]) & (high > points.min(axis=0)[:, None])).all(axis=0))

    @cached_property
    def _supports(self) -> tuple[Floats, Floats]:
        parts = (self, self.jumps) if self.jumps else (self,)
        centres = np.vstack([part.centres for part in parts])
        reach = _REACH * np.concatenate([part.widths for part in parts])
        return centres.T - reach, centres.T + reach


@dataclass(frozen=True, eq=False)
class HierarchicalSplines:
    """k smooth functions of x: `level` (k,), plus splines of ξ = x + `ale_map`(x), plus `slope` · x in the last one."""

    basis: HierarchicalBasis
    coefficients: Floats
    level: Floats
    slope: Floats
    ale_map: Splines | None = None

    @property
    def dimension(self) -> int:
        return len(self.slope)

    @property
    def basis_size(self) -> int:
        return len(self.coefficients)

    @property
    def patches(self) -> int:
        return 1

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        shift = self.ale_map.derivatives(points, order) if self.ale_map else None
        listed = self.basis.sums(self.coefficients, points + shift[0] if shift else points, order)
        derivatives = zero_derivatives(len(points), len(self.level), self.dimension, order)
        for slot, axes in enumerate(derivative_axes(self.dimension, order)):
            along = np.moveaxis(derivatives[len(axes)], (0, 1), (-2, -1))
            along[axes] = along[axes[::-1]] = listed[:, slot]
        if shift and order:
            stretch = np.eye(self.dimension) + shift[1]
            if order > 1:
                derivatives[2] = stretch.swapaxes(1, 2)[:, None] @ derivatives[2] @ stretch[:, None]
                derivatives[2] += np.einsum("mka,maij->mkij", derivatives[1], shift[2])
            derivatives[1] = derivatives[1] @ stretch
        derivatives[0] += self.level
        derivatives[0][:, -1] += points @ self.slope
        if order:
            derivatives[1][:, -1] += self.slope
        return derivatives

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "HierarchicalSplines":
        return replace(self, level=np.append(self.level[:-1], self.level[-1] + constant), slope=self.slope + slope)
