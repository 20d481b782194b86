"""The splines of a tree of cells, evaluated once at the sites of a step, piece by piece."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import Nested, derivative_axes
from rbfp._linalg.frontal import Dissection
from rbfp._linalg.threads import parallel_map
from rbfp._solvers.nested.coordinates import Sites
from rbfp._solvers.nested.pieces import dissect
from rbfp._types import Floats, Indices

if TYPE_CHECKING:
    from rbfp._basis.stencils import Stencils


@dataclass(frozen=True, eq=False)
class Sampling:
    """For each piece that has places: so many `derivatives` of its splines there, and those places' `spans` among all.

    In that order, the given place number i is at `ranks[i]`.
    """

    stencils: dict[int, "Stencils"]
    spans: dict[int, slice]
    ranks: Indices
    derivatives: int


class Space:
    """For these `sites`, and for the fourth derivatives at the centres of some `cells`, which are their `roughness`.

    pieces: the splines that reach each piece of the `dissection`. kind: the type of the numbers in its sums.
    """

    def __init__(self, tree: CellTree, sites: Sequence[Sites], cells: Floats) -> None:
        self.tree = tree
        self.basis = Nested.on(tree)
        # The iterations in a volume stop long before the rounding of single precision shows.
        self.kind = np.float64 if tree.dimension == 2 else np.float32
        clouds = [*(some.places for some in sites), cells]
        nesting, members = dissect(tree, clouds)

        def touched(rows: tuple[Indices, ...]) -> Indices:
            return self.basis.reaching(np.vstack([cloud[some] for cloud, some in zip(clouds, rows, strict=True)]))

        self.dissection = Dissection(nesting, parallel_map(touched, list(zip(*members, strict=True))), tree.size)
        self.pieces = self.dissection.pieces
        self._listed = np.concatenate(self.pieces)
        self._ends = np.cumsum(list(map(len, self.pieces)))[:-1]
        entries = np.ones(len(self._listed), dtype=self.kind), (self._listed, np.arange(len(self._listed)))
        self._summing = sparse.csr_array(entries, shape=(tree.size, len(self._listed)))
        self._members = dict(zip(sites, members, strict=False))
        self._samplings: dict[tuple[Sites, int], Sampling] = {}
        self.roughness = self._sampled(cells, members[-1], [(axis,) * 4 for axis in range(tree.dimension)])

    def sampling(self, sites: Sites, order: int) -> Sampling:
        """With the derivatives up to this order, at the places of one of its `sites`."""
        if (sites, order) not in self._samplings:
            listed = derivative_axes(self.tree.dimension, order)
            self._samplings[sites, order] = self._sampled(sites.places, self._members[sites], listed)
        return self._samplings[sites, order]

    def by_piece(self, coefficients: Floats) -> list[Floats]:
        """Those (c, columns) of each piece's splines, from all (splines, …)."""
        flat = coefficients.reshape(len(coefficients), -1).astype(self.kind, copy=False)
        return np.split(flat[self._listed], self._ends)

    def summed(self, by_piece: Sequence[Floats]) -> Floats:
        """The transpose of `by_piece`: (splines, columns)."""
        return self._summing @ np.concatenate(by_piece).reshape(len(self._listed), -1)

    def reached(self, coefficients: Floats) -> Floats:
        """With 0 for the splines that reach no site."""
        return (coefficients.T * (np.diff(self._summing.indptr) > 0)).T

    def sums(self, coefficients: Floats, sampling: Sampling) -> Floats:
        """The derivatives (places, D, columns) of the sums with coefficients (splines, …)."""
        local = self.by_piece(coefficients)
        parts = parallel_map(lambda piece: sampling.stencils[piece].times(local[piece]), list(sampling.stencils))
        return np.concatenate(parts)[sampling.ranks]

    def sums_at(self, coefficients: Floats, sites: Sites, order: int) -> Floats:
        """The same at the places of any sites, up to this order."""
        if sites in self._members and len(sites.places):
            return self.sums(coefficients, self.sampling(sites, order))
        return self.basis.sums(coefficients.reshape(len(coefficients), -1), sites.places, order)

    def _sampled(self, places: Floats, members: list[Indices], listed: Sequence[tuple[int, ...]]) -> Sampling:
        def stencils(piece: int) -> "Stencils":
            return self.basis.at(places[members[piece]], self.pieces[piece], listed, self.kind)

        pieces = [piece for piece, rows in enumerate(members) if len(rows)]
        ends = np.cumsum([len(members[piece]) for piece in pieces]).tolist()
        return Sampling(
            dict(zip(pieces, parallel_map(stencils, pieces), strict=True)),
            dict(zip(pieces, map(slice, [0, *ends], ends), strict=True)),
            np.argsort(np.concatenate(members)),
            len(listed),
        )
