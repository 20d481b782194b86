"""Rows of the least-squares matrix. They are never formed: splines are sampled, and then mixed place by place."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.physics.terms import RATE, Term
from rbfp.regression.bspline.coordinates import Sites
from rbfp.regression.bspline.space import Space, SplineSampling, Tile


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

    @property
    def fields(self) -> slice:
        """Those that its terms hold."""
        return slice(min(term.fields.start for term in self.terms), max(term.fields.stop for term in self.terms))

    def residuals(self, listed: Floats) -> Floats:
        """(m, r)."""
        return np.hstack([term.residual(listed) for term in self.terms])

    def changes(self, listed: Floats) -> Floats:
        """(m, r, s)."""
        return np.hstack([term.change(listed) for term in self.terms])

    def weighted(self, weights: Floats | float) -> "Group":
        """With its squared residuals times weights that broadcast to (m, r)."""
        roots = self._split(np.broadcast_to(np.sqrt(weights), self.shape))
        return replace(self, terms=[term.times(root) for term, root in zip(self.terms, roots, strict=True)])

    def coefficients(self, fields: int, kind: type) -> Floats:
        """Those (m, r, fields, d + 3 or 1) of all its terms, in this `kind` of number."""
        listed = max(term.coefficients.shape[3] for term in self.terms)
        joined: Floats = np.zeros((*self.shape, fields, listed), dtype=kind)
        for term, part in zip(self.terms, self._split(joined), strict=True):
            part[:, :, term.fields, : term.coefficients.shape[3]] = term.coefficients
        return joined

    def _split(self, values: Floats) -> list[Floats]:
        """Values (m, r, …), term by term."""
        return np.split(values, np.cumsum([term.right.shape[1] for term in self.terms])[:-1], axis=1)


class Rows(ABC):
    """Their values are (positions, …, s) in the order of the `sampling`, and coefficients are (splines, k, K · s)."""

    sampling: SplineSampling
    fields = slice(None)

    def times(self, tile: Tile, coefficients: Floats) -> Floats:
        sampled = tile.stencils.times(coefficients[tile.splines, self.fields].reshape(len(tile.splines), -1))
        return self._mixed(tile.span, sampled)

    def transposed_times(self, tile: Tile, values: Floats) -> Floats:
        """(c, columns), for the tile's splines and these rows' `fields`."""
        return tile.stencils.transposed_times(self._unmixed(tile.span, values))

    @abstractmethod
    def by_position(self, values: Floats) -> Floats:
        """From values (m, r, s) at the sites."""

    @abstractmethod
    def by_site(self, values: Floats) -> Floats:
        """The reverse."""

    @abstractmethod
    def _mixed(self, span: slice, sampled: Floats) -> Floats: ...

    @abstractmethod
    def _unmixed(self, span: slice, values: Floats) -> Floats: ...


class TermRows(Rows):
    """Of a group. The sites that share a position fill its slots, and a slot that is left over has rows of 0.

    history: (positions, slots, 2, K), the modes and their rates.
    moments: the distinct histories. moment: (positions, slots), their numbers, or −1.
    """

    def __init__(self, space: Space, group: Group, fields: int, modes: int) -> None:
        from rbfp.regression.bspline.mixing import Mixer  # Its compiler is slow to import.

        sites = group.sites
        self.sampling = space.sampling(sites, group.order)
        self.fields = group.fields
        self._kind = space.kind
        self._slots = sites.slots
        self._equations = group.shape[1]
        self._seats = self.sampling.ranks[sites.position] * sites.slots + sites.slot
        self.moments = np.stack([sites.modes[sites.moments, :modes], sites.rates[sites.moments, :modes]], axis=1)
        self.moment = self._seated(sites.moment + 1.0).astype(np.intp) - 1
        with_a_blank = np.pad(self.moments.astype(space.kind), [(0, 1), (0, 0), (0, 0)])
        self.history = with_a_blank.take(self.moment, axis=0)
        self.has_moments = self.sampling.derivatives > 1

        coefficients = group.coefficients(fields, space.kind)
        steady = _lifted(coefficients, sites.lift[..., : self.sampling.derivatives])
        of_rates = coefficients[..., RATE] if group.order else np.zeros(coefficients.shape[:3], dtype=space.kind)
        self._present = np.zeros((2, *steady.shape[1:]), dtype=bool)
        self._present[0] = steady.any(axis=0)
        self._present[1, :, 0] = of_rates.any(axis=0) & self.moments[:, 1].any()
        self._factors = self._seated(np.hstack([steady[:, self._present[0]], of_rates[:, self._present[1, :, 0]]]))
        held = self._present[..., self.fields].reshape(2, self._equations, -1)
        spans = (tile.span for tile in self.sampling.tiles)
        self._mixers = {span.start: Mixer.of(held, self._factors[span], self.history[span]) for span in spans}
        self._columns = held.shape[2] * modes

    def factors(self, piece: int, positions: Indices | slice, slots: Indices | slice) -> tuple[Floats, Floats]:
        """At some of a piece's sites: those (…, r, D, k) of each field's derivatives, and (…, r, k) of its rate."""
        some = self._factors[self.sampling.spans[piece]][positions, slots]
        factors: Floats = np.zeros((*some.shape[:-1], *self._present.shape), dtype=self._kind)
        factors[..., self._present] = some
        return factors[..., 0, :, :, :], factors[..., 1, :, 0, :]

    def by_position(self, values: Floats) -> Floats:
        return self._seated(values)

    def by_site(self, values: Floats) -> Floats:
        return values.reshape(-1, self._equations, values.shape[-1]).take(self._seats, axis=0)

    def _seated(self, values: Floats) -> Floats:
        """(positions, slots, …), from (m, …)."""
        seated = np.zeros((len(self.sampling.ranks) * self._slots, *values.shape[1:]), dtype=self._kind)
        seated[self._seats] = values
        return seated.reshape(len(self.sampling.ranks), self._slots, *values.shape[1:])

    def _mixed(self, span: slice, sampled: Floats) -> Floats:
        return self._mixers[span.start].mixed(sampled.reshape(len(sampled), self._columns, -1))

    def _unmixed(self, span: slice, values: Floats) -> Floats:
        return self._mixers[span.start].unmixed(values)


class PriorRows(Rows):
    """Each fourth derivative of each field and mode, times these `roots` (cells, k, K)."""

    def __init__(self, space: Space, roots: Floats) -> None:
        self.sampling = space.roughness
        self._kind = space.kind
        self.roots = self.by_position(roots)

    def by_position(self, values: Floats) -> Floats:
        ordered = np.empty(values.shape, dtype=self._kind)
        ordered[self.sampling.ranks] = values
        return ordered

    def by_site(self, values: Floats) -> Floats:
        return values[self.sampling.ranks]

    def _mixed(self, span: slice, sampled: Floats) -> Floats:
        roots = self.roots[span]
        roots = roots.reshape(len(roots), 1, -1, 1)
        mixed = sampled.reshape(len(roots), self.sampling.derivatives, roots.shape[2], -1) * roots
        return mixed.reshape(len(roots), -1, mixed.shape[3])

    def _unmixed(self, span: slice, values: Floats) -> Floats:
        return self._mixed(span, values)


def _lifted(coefficients: Floats, lift: Floats) -> Floats:
    """(m, r, D, k), from the coefficients (m, r, k, d + 3) of the terms' derivatives and the `lift` (m, d + 3, D)."""
    if lift.shape[2] == 1:
        return coefficients[:, :, None, :, 0]
    count, equations, fields, listed = coefficients.shape
    lifted = coefficients.reshape(count, equations * fields, listed) @ lift.astype(coefficients.dtype)
    return lifted.reshape(count, equations, fields, lift.shape[2]).swapaxes(2, 3)
