"""The least-squares solution of any terms on nested splines times modes of time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import Nested
from rbfp._linalg.frontal import Dissection, Frontal
from rbfp._problem.terms import RATE, VALUE, Term
from rbfp._runtime.memory import require_memory
from rbfp._solvers.nested.coordinates import Sites
from rbfp._solvers.nested.pieces import dissect
from rbfp._solvers.nested.prior import Prior
from rbfp._types import Floats, Indices

# Right sides (m, r, s) by the name of their group. A group that is left out has zeros.
Sides = Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Flow:
    """u and p: `level` (k,) plus the splines times the modes, with coefficients (splines, k, K)."""

    basis: Nested
    coefficients: Floats
    level: Floats

    @classmethod
    def at_rest(cls, dimension: int) -> "Flow":
        return cls(
            Nested(np.zeros((1, dimension)), np.ones(1)), np.zeros((1, dimension + 1, 1)), np.zeros(dimension + 1)
        )

    def with_columns(self, coefficients: Floats) -> "Flow":
        """s changes of this flow, with coefficients (splines, k, K, s), as one flow of k·s fields."""
        columns = coefficients.swapaxes(2, 3).reshape(len(coefficients), -1, coefficients.shape[2])
        return Flow(self.basis, columns, np.zeros(columns.shape[1]))

    def beside(self, changes: Floats, sites: Sites, order: int = 2) -> tuple[Floats, Floats]:
        """Its `derivatives`, and in the same pass those (m, k, s, d + 3) of s changes (splines, k, K, s) to it."""
        columns = np.concatenate([self.coefficients[..., None], changes], axis=3)
        listed = self.with_columns(columns).derivatives(sites, order)
        listed = listed.reshape(len(listed), len(self.level), columns.shape[3], listed.shape[2])
        listed[:, :, 0, VALUE] += self.level
        return listed[:, :, 0], listed[:, :, 1:]

    def derivatives(self, sites: Sites, order: int = 2) -> Floats:
        """Those that terms list, (m, k, d + 3). The ones above `order` are not meaningful."""
        fields, modes = self.coefficients.shape[1:]
        sums = self.basis.sums(self.coefficients.reshape(-1, fields * modes), sites.points, order)
        sums = sums.reshape(*sums.shape[:2], fields, modes)
        mapped = np.einsum("mDkj,mj->mkD", sums, sites.modes[:, :modes])
        listed = mapped @ sites.lift[..., : sums.shape[1]].swapaxes(1, 2)
        listed[..., RATE] += np.einsum("mkj,mj->mk", sums[:, 0], sites.rates[:, :modes])
        listed[..., VALUE] += self.level
        return listed


@dataclass(frozen=True, eq=False)
class Group:
    """Terms at common sites, whose physical `points` are (m, d). They have r equations in all."""

    points: Floats
    sites: Sites
    terms: list[Term]

    @property
    def shape(self) -> tuple[int, int]:
        """(m, r)."""
        return len(self.points), sum(term.right.shape[1] for term in self.terms)

    @cached_property
    def order(self) -> int:
        """Of the highest derivative that the terms need."""
        return max(term.order for term in self.terms)

    def residuals(self, listed: Floats) -> Floats:
        """(m, r)."""
        return np.hstack([term.residual(listed) for term in self.terms])

    def changes(self, listed: Floats) -> Floats:
        """(m, r, s)."""
        return np.hstack([term.change(listed) for term in self.terms])

    def weighted(self, weights: Floats | float) -> "Group":
        """With its squared residuals times weights that broadcast to (m, r)."""
        roots = self.split(np.broadcast_to(np.sqrt(weights), self.shape))
        return replace(self, terms=[term.times(root) for term, root in zip(self.terms, roots, strict=True)])

    def split(self, values: Floats) -> list[Floats]:
        """Values (m, r, …), term by term."""
        return np.split(values, np.cumsum([term.right.shape[1] for term in self.terms])[:-1], axis=1)


def side_by_side(*several: Sides) -> Sides:
    """All their columns, in this order."""
    shapes = {name: side.shape[:2] for sides in several for name, side in sides.items()}
    return {
        name: np.concatenate([sides.get(name, np.zeros((*shape, _width(sides)))) for sides in several], axis=2)
        for name, shape in shapes.items()
    }


def _width(sides: Sides) -> int:
    return max((side.shape[2] for side in sides.values()), default=0)


class System:
    """The factorised normal equations of weighted `groups`, with so many `modes` of time, and their `flow`.

    level: (k,), what the fields are without any spline. ridge: (k,), the weight of each field's squared coefficients.
    """

    def __init__(
        self,
        tree: CellTree,
        groups: Mapping[str, Group],
        modes: int,
        level: Floats,
        ridge: Floats,
        prior: Prior | None = None,
    ) -> None:
        self.groups = groups
        self.prior = prior
        self._basis = Nested.on(tree)
        self._shape = (tree.size, len(level), modes)
        self._terms = {
            name: [_SplineTerm(group.sites, term, modes) for term in group.terms] for name, group in groups.items()
        }
        clouds = {name: group.sites.points for name, group in groups.items()}
        clouds |= {"prior": prior.roughness.points} if prior else {}
        nesting, self._members = dissect(tree, clouds)
        touched = [
            self._basis.reaching(np.vstack([clouds[name][rows] for name, rows in piece.items()]))
            for piece in self._members
        ]
        self._dissection = Dissection(nesting, touched, tree.size)
        require_memory(
            8 * self._dissection.entries * (len(level) * modes) ** 2,
            "The fit in space and time",
            "Use fewer processes (OMP_NUM_THREADS), or a shorter window.",
        )

        without_splines = np.pad(level[None, :, None], [(0, 0), (0, 0), (0, tree.dimension + 2)])
        sides = {name: -group.residuals(without_splines)[..., None] for name, group in groups.items()}
        right = np.zeros((*self._shape, 1))
        ridges = np.tile(np.repeat(ridge, modes), (tree.size, 1))
        self._factor = Frontal(self._dissection, lambda piece: self._assembled(piece, sides, right), ridges)
        self.flow = Flow(self._basis, self._solved(right)[..., 0], level)

    @cached_property
    def residuals(self) -> dict[str, Floats]:
        """Those (m, r) of each weighted group."""
        residuals = {
            name: group.residuals(self.flow.derivatives(group.sites, group.order))
            for name, group in self.groups.items()
        }
        if self.prior:
            residuals["prior"] = self.prior(self.flow.coefficients[..., None]).reshape(len(self.prior.weights), -1)
        return residuals

    def responses(self, sides: Sides) -> tuple[Floats, Floats]:
        """The coefficients (splines, k, K, s) that fit other right sides. The prior's are (m, d·k·K, s).

        Also returns the products (s, s) of what those fits leave of their sides.
        """
        count = _width(sides)
        right = np.zeros((*self._shape, count))
        if self.prior and "prior" in sides:
            right += self.prior.right(sides["prior"])
        for piece, splines in enumerate(self._dissection.pieces):
            for fields, matrix, side in self._rows(piece, sides):
                right[splines, fields] += (matrix.T @ side).reshape(len(splines), -1, *right.shape[2:])
        responses = self._solved(right)
        products = sum(side.reshape(-1, count).T @ side.reshape(-1, count) for side in sides.values())
        return responses, products - right.reshape(-1, count).T @ responses.reshape(-1, count)

    def _solved(self, right: Floats) -> Floats:
        return self._factor.solve(right.reshape(len(right), -1, right.shape[3])).reshape(right.shape)

    def _rows(self, piece: int, sides: Sides) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each term in a piece that has a right side: its fields, its matrix (rows, columns) and that side."""
        splines = self._dissection.pieces[piece]
        for name, group in self.groups.items():
            members = self._members[piece][name]
            if name not in sides or not len(members):
                continue
            listed = self._basis.at(group.sites.points[members], splines, group.order)
            for term, part in zip(self._terms[name], group.split(sides[name][members]), strict=True):
                yield term.fields, term.matrix(members, listed), part.reshape(-1, part.shape[2])

    def _assembled(self, piece: int, sides: Sides, right: Floats) -> Floats:
        """Add a piece's share to the right sides, and return the lower triangle of its matrix."""
        splines = self._dissection.pieces[piece]
        count = len(splines)
        field_count, modes = self._shape[1:]
        gram = np.zeros((count * field_count * modes,) * 2)
        for fields, matrix, side in self._rows(piece, sides):
            right[splines, fields] += (matrix.T @ side).reshape(count, -1, *right.shape[2:])
            if matrix.shape[1] == len(gram):
                gram = blas.dsyrk(1.0, matrix.T, 1.0, gram.T, overwrite_c=True).T
            else:
                block = gram.reshape((count, field_count, modes) * 2)[:, fields, :, :, fields]
                block += (matrix.T @ matrix).reshape(block.shape)
        if self.prior and len(cells := self._members[piece]["prior"]):
            by_unknown = gram.reshape((count, field_count * modes) * 2)
            np.einsum("ijkj->jik", by_unknown)[:] += self.prior.grams(cells, splines)
        # Rounding must not make the matrix indefinite where the terms are firm and the splines dependent.
        np.einsum("ii->i", gram)[:] *= 1 + 1e-13
        return gram


class _SplineTerm:
    """A term in the derivatives that the splines list."""

    def __init__(self, sites: Sites, term: Term, modes: int) -> None:
        self.fields = term.fields
        self._modes = sites.modes[:, :modes]
        self._rates = sites.rates[:, :modes]
        self._coefficients = term.coefficients @ sites.lift[:, None]
        self._of_rates = term.coefficients[..., RATE]

    def matrix(self, some: Indices, listed: Floats) -> Floats:
        """The rows (m·r, c·k·K) at some of the sites, from the derivatives (m, D, c) of c splines there."""
        modes, rates = self._modes[some, None, None], self._rates[some, None, None]
        factors = self._coefficients[some, ..., : listed.shape[1]].swapaxes(2, 3)[..., None] * modes[:, None]
        factors[:, :, 0] += self._of_rates[some, ..., None] * rates
        factors = factors.reshape(*factors.shape[:3], -1)
        spatial = listed.swapaxes(1, 2)[:, None]
        matrix = spatial * factors if listed.shape[1] == 1 else spatial @ factors
        return matrix.reshape(factors.shape[0] * factors.shape[1], -1)
