"""The least-squares solution of any terms on nested splines times modes of time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import blas

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import Nested, derivative_axes
from rbfp._linalg.frontal import Dissection, Frontal
from rbfp._problem.terms import RATE, VALUE, Term
from rbfp._runtime.memory import require_memory
from rbfp._solvers.nested.coordinates import Sites
from rbfp._solvers.nested.pieces import dissect
from rbfp._types import Floats, Indices


@dataclass(frozen=True, eq=False)
class Flow:
    """u and p: `level` (k,) plus the splines times the modes, with coefficients (splines, k, K)."""

    basis: Nested
    coefficients: Floats
    level: Floats

    def derivatives(self, sites: Sites, order: int = 2) -> Floats:
        """Those that terms list, (m, k, d + 3). The ones above `order` are not meaningful."""
        fields, modes = self.coefficients.shape[1:]
        own = self.basis.sums(self.coefficients.reshape(-1, fields * modes), sites.points, order)
        own = own.reshape(*own.shape[:2], fields, modes)
        listed = np.einsum("mDkj,mj->mkD", own, sites.modes[:, :modes]) @ sites.lift[..., : own.shape[1]].swapaxes(1, 2)
        listed[..., RATE] += np.einsum("mkj,mj->mk", own[:, 0], sites.rates[:, :modes])
        listed[..., VALUE] += self.level
        return listed


@dataclass(frozen=True, eq=False)
class Group:
    """Terms at common sites, whose physical `points` are (m, d). They have r equations in all."""

    points: Floats
    sites: Sites
    terms: list[Term]

    def residuals(self, listed: Floats) -> Floats:
        """(m, r)."""
        return np.hstack([term.residual(listed) for term in self.terms])

    def times(self, factors: Floats) -> "Group":
        """factors: (m, r)."""
        return replace(self, terms=[term.times(own) for term, own in zip(self.terms, self.split(factors), strict=True)])

    def split(self, values: Floats) -> list[Floats]:
        """Values (m, r, …), term by term."""
        return np.split(values, np.cumsum([term.right.shape[1] for term in self.terms])[:-1], axis=1)


class System:
    """The factorised normal equations of weighted `groups`, with so many `modes` of time, and their `flow`.

    level: (k,), what the fields are without any spline. ridge: (k,), the weight of each field's squared coefficients.
    """

    def __init__(self, tree: CellTree, groups: Sequence[Group], modes: int, level: Floats, ridge: Floats) -> None:
        levels, cells = tree.functions
        widths, self.groups = tree.widths(levels), groups
        self._basis = basis = Nested(tree.corners(levels, cells) + widths[:, None] / 2, widths)
        self._shape = (len(levels), len(level), modes)
        nesting, self._members = dissect(tree, [group.sites.points for group in groups])
        clouds = (
            [group.sites.points[own] for group, own in zip(groups, piece, strict=True)] for piece in self._members
        )
        self._dissection = Dissection(nesting, [basis.reaching(np.vstack(own)) for own in clouds], len(levels))
        needed = 8 * self._dissection.entries * (len(level) * modes) ** 2
        require_memory(
            needed, "The fit in space and time", "Use fewer processes (OMP_NUM_THREADS), or a shorter window."
        )
        self._terms = [[_SplineTerm(group.sites, term, modes) for term in group.terms] for group in groups]

        still = np.pad(level[None, :, None], [(0, 0), (0, 0), (0, tree.dimension + 2)])
        sides, right = [-group.residuals(still)[..., None] for group in groups], np.zeros((*self._shape, 1))
        ridges = np.tile(np.repeat(ridge, modes), (len(levels), 1))
        self._factor = Frontal(self._dissection, lambda piece: self._assembled(piece, sides, right, True), ridges)
        self.flow = Flow(basis, self._solved(right)[..., 0], level)

    def responses(self, sides: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The coefficients (splines, k, K, s) that fit other right sides, (m, r, s) for each group.

        Also returns the products (s, s) of what those fits leave of their sides.
        """
        right = np.zeros((*self._shape, sides[0].shape[2]))
        for piece in range(len(self._members)):
            self._assembled(piece, sides, right, False)
        responses, count = self._solved(right), right.shape[3]
        products = sum(own.reshape(-1, count).T @ own.reshape(-1, count) for own in sides)
        return responses, products - right.reshape(-1, count).T @ responses.reshape(-1, count)

    def _solved(self, right: Floats) -> Floats:
        return self._factor.solve(right.reshape(len(right), -1, right.shape[3])).reshape(right.shape)

    def _assembled(self, piece: int, sides: Sequence[Floats], right: Floats, with_matrix: bool) -> Floats:
        """Add a piece's share to the right sides, and return the lower triangle of its matrix."""
        splines, (_, fields, modes) = self._dissection.pieces[piece], self._shape
        count, size = len(splines), fields * modes
        gram = np.zeros((count * size * with_matrix,) * 2)
        for group, terms, own, some in zip(self.groups, self._terms, sides, self._members[piece], strict=True):
            if not len(some):
                continue
            listed = self._basis.at(group.sites.points[some], splines, max(term.order for term in terms))
            for term, side in zip(terms, group.split(own[some]), strict=True):
                matrix = term.matrix(some, listed)
                right[splines, term.fields] += (matrix.T @ side.reshape(len(matrix), -1)).reshape(
                    count, -1, *right.shape[2:]
                )
                if matrix.shape[1] == len(gram):
                    gram = blas.dsyrk(1.0, matrix.T, 1.0, gram.T, overwrite_c=True).T
                elif with_matrix:
                    part = slice(term.fields.start * modes, term.fields.stop * modes)
                    block = gram.reshape(count, size, count, size)[:, part, :, part]
                    block += (matrix.T @ matrix).reshape(block.shape)
        return gram


class _SplineTerm:
    """A term in the derivatives that the splines list."""

    def __init__(self, sites: Sites, term: Term, modes: int) -> None:
        self.fields, self._modes, self._rates = term.fields, sites.modes[:, :modes], sites.rates[:, :modes]
        self._coefficients, self._of_rates = term.coefficients @ sites.lift[:, None], term.coefficients[..., RATE]
        used = np.flatnonzero(np.abs(self._coefficients).sum(axis=(0, 1, 2)))
        self.order = len(derivative_axes(sites.points.shape[1], 2)[used.max(initial=0)])

    def matrix(self, some: Indices, listed: Floats) -> Floats:
        """The rows (m·r, c·k·K) at some of the sites, from the derivatives (m, D, c) of c splines there."""
        modes, rates = self._modes[some, None, None], self._rates[some, None, None]
        factors = self._coefficients[some, ..., : listed.shape[1]].swapaxes(2, 3)[..., None] * modes[:, None]
        factors[:, :, 0] += self._of_rates[some, ..., None] * rates
        factors = factors.reshape(*factors.shape[:3], -1)
        spatial = listed.swapaxes(1, 2)[:, None]
        matrix = spatial * factors if listed.shape[1] == 1 else spatial @ factors
        return matrix.reshape(factors.shape[0] * factors.shape[1], -1)
