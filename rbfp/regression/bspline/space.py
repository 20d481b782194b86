"""The splines of a tree of cells, evaluated once at the sites of a step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices, Kind
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.hierarchical import HierarchicalBasis, Jumps, derivative_axes
from rbfp.numerics.multifrontal import Dissection
from rbfp.numerics.threads import parallel_map
from rbfp.regression.bspline.coordinates import Sites
from rbfp.regression.bspline.dissection import dissect

if TYPE_CHECKING:
    from rbfp.bases.stencils import Stencils

# So many derivatives at sites are evaluated at once: they stay in the cache, and outweigh the cost of a call.
_TILE = 20_000


@dataclass(frozen=True, eq=False)
class Bases:
    """The `hierarchical` splines, with those of each of the `pieces`, and `local` ones that hold the same sums.

    Each point needs only one level of these. `unfolding` gives their coefficients, in this `kind` of number.
    """

    hierarchical: HierarchicalBasis
    pieces: Sequence[Indices]
    local: HierarchicalBasis
    unfolding: sparse.csr_array
    kind: Kind

    @classmethod
    def of(cls, tree: CellTree, jumps: Jumps | None, pieces: Sequence[Indices], kind: Kind) -> "Bases":
        listed, unfolding = tree.unfolded()
        local = HierarchicalBasis(tree.centres(*listed), tree.widths(listed[0]), is_unfolded=True, jumps=jumps)
        if jumps:
            unfolding = sparse.block_diag([unfolding, sparse.eye_array(len(jumps.widths))], format="csr")
        return cls(HierarchicalBasis.on(tree, jumps), pieces, local, unfolding.astype(kind), kind)

    def unfolded(self, coefficients: Floats) -> Floats:
        """The local splines' (n, …), from the hierarchical ones'."""
        flat = coefficients.reshape(len(coefficients), -1).astype(self.kind, copy=False)
        return (self.unfolding @ flat).reshape(-1, *coefficients.shape[1:])

    def folded(self, values: Floats) -> Floats:
        """The transpose."""
        return (self.unfolding.T @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


@dataclass(frozen=True, eq=False)
class Tile:
    """The `stencils` of a `span` of a sampling's positions, and the local `splines` (c,) that they stand for."""

    span: slice
    splines: Indices
    stencils: "Stencils"


@dataclass(frozen=True, eq=False)
class SplineSampling:
    """The `listed` derivatives of a space's splines at `positions` (p, d), each of which serves so many `slots`.

    The positions are sorted by the pieces, and each piece that has some has their span. The given number i is at
    `ranks[i]`.
    """

    bases: Bases
    listed: Sequence[tuple[int, ...]]
    positions: Floats
    slots: int
    spans: dict[int, slice]
    ranks: Indices

    @property
    def derivatives(self) -> int:
        return len(self.listed)

    @cached_property
    def tiles(self) -> list[Tile]:
        count = -(-len(self.positions) * self.slots * self.derivatives // _TILE)
        ends = np.linspace(0, len(self.positions), min(count, len(self.positions)) + 1).astype(int)
        return parallel_map(self._tile, [slice(*pair) for pair in pairwise(ends)])

    def matrix(self, piece: int, some: Indices | slice = slice(None)) -> Floats:
        """(p, D, c): the derivatives of a piece's splines, at its positions or `some` of them."""
        positions = self.positions[self.spans[piece]][some]
        return self.bases.hierarchical.at(positions, self.bases.pieces[piece], self.listed, self.bases.kind).matrix()

    def sums(self, coefficients: Floats) -> Floats:
        """The derivatives (p, D, columns) of the sums with coefficients (splines, …), in the given order."""
        flat = self.bases.unfolded(coefficients.reshape(len(coefficients), -1))
        return np.concatenate(parallel_map(lambda tile: tile.stencils.times(flat[tile.splines]), self.tiles))[
            self.ranks
        ]

    def _tile(self, span: slice) -> Tile:
        near = self.bases.local.near(self.positions[span])
        used, stencils = self.bases.local.at(self.positions[span], near, self.listed, self.bases.kind).pruned()
        return Tile(span, near[used], stencils)


class Space:
    """For these `sites`, and for the fourth derivatives at the centres of some `cells`, which are their `roughness`.

    pieces: the splines that reach each piece of the `dissection`. kind: the type of the numbers in its sums.
    """

    def __init__(self, tree: CellTree, jumps: Jumps | None, sites: Sequence[Sites], cells: Floats, kind: Kind) -> None:
        self.tree = tree
        self.basis = HierarchicalBasis.on(tree, jumps)
        self.kind = kind
        clouds = [*(some.positions for some in sites), cells]
        nesting, members = dissect(tree, clouds)

        def touched(rows: tuple[Indices, ...]) -> Indices:
            return self.basis.reaching(np.vstack([cloud[some] for cloud, some in zip(clouds, rows, strict=True)]))

        self.dissection = Dissection(nesting, parallel_map(touched, list(zip(*members, strict=True))), self.basis.size)
        self.pieces = self.dissection.pieces
        self.bases = Bases.of(tree, jumps, self.pieces, kind)
        self._members = dict(zip(sites, members, strict=False))
        self._samplings: dict[tuple[Sites, int], SplineSampling] = {}
        self.roughness = self._sampled(cells, 1, members[-1], [(axis,) * 4 for axis in range(tree.dimension)])

    def sampling(self, sites: Sites, order: int) -> SplineSampling:
        """With the derivatives up to this order, at the positions of one of its `sites`."""
        if (sites, order) not in self._samplings:
            listed = derivative_axes(self.tree.dimension, order)
            self._samplings[sites, order] = self._sampled(sites.positions, sites.slots, self._members[sites], listed)
        return self._samplings[sites, order]

    def reached(self, coefficients: Floats) -> Floats:
        """With 0 for the splines that reach no site."""
        return (coefficients.T * np.isin(np.arange(self.basis.size), np.concatenate(self.pieces))).T

    def carried(self, coarser: "Space", coefficients: Floats) -> Floats:
        """Its own coefficients (splines, …) of about the sum that has these in a space whose tree it refines.

        It is exact but for the jumps, of which it keeps those that both spaces have.
        """
        smooth, cut = np.split(coefficients, [coarser.tree.size])
        result = np.zeros((self.basis.size, *coefficients.shape[1:]), dtype=coefficients.dtype)
        result[: self.tree.size] = self.tree.carried(coarser.tree, smooth)
        if (old := coarser.basis.jumps) and (new := self.basis.jumps):
            keys = [np.column_stack([jumps.centres, jumps.widths]) for jumps in (old, new)]
            distance, rows = KDTree(keys[0]).query(keys[1])
            is_kept = (distance < 1e-6 * new.widths) & (np.sum(new.axes * old.axes[rows], axis=1) > 0)
            result[self.tree.size :][is_kept] = cut[rows[is_kept]]
        return result

    def sums_at(self, coefficients: Floats, sites: Sites, order: int) -> Floats:
        """The derivatives (positions, D, columns), up to this order, of the sums with coefficients (splines, …)."""
        if sites in self._members and len(sites.positions):
            return self.sampling(sites, order).sums(coefficients)
        return self.basis.sums(coefficients.reshape(len(coefficients), -1), sites.positions, order)

    def _sampled(
        self, positions: Floats, slots: int, members: list[Indices], listed: Sequence[tuple[int, ...]]
    ) -> SplineSampling:
        ends = np.cumsum(list(map(len, members))).tolist()
        spans = {piece: slice(end - len(members[piece]), end) for piece, end in enumerate(ends) if len(members[piece])}
        order = np.concatenate(members)
        return SplineSampling(self.bases, listed, positions[order], slots, spans, np.argsort(order))
