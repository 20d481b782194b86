"""Factors of the normal matrix, with which conjugate gradients find its inverse.

Where the matrix is factorised whole, one iteration is enough. For a series or a volume, that would cost far more than
many iterations. There the modes of time are taken apart, after turning them so that their values and rates are
orthogonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import product

import numpy as np
from scipy.constants import golden_ratio
from scipy.linalg import eigh

from rbfp.arrays import Floats, Indices
from rbfp.errors import FactorisationError
from rbfp.numerics.memory import require_memory
from rbfp.numerics.multifrontal import ElementBlock, Multifrontal, unknowns_of
from rbfp.numerics.threads import Map, parallel_map
from rbfp.regression.bspline.rows import PriorRows, TermRows
from rbfp.regression.bspline.space import Space

# Rounding must not make a matrix indefinite where the terms are heavily weighted and the splines dependent. The
# diagonal grows by the first of these fractions that will do.
_SHIFTS = {np.float64: (1e-12, 1e-9), np.float32: (1e-5, 1e-4, 1e-3)}
# A sample of crowded positions must hold every combination of a piece's splines about as strongly as all of them do.
_POSITIONS_PER_SPLINE = 12


class Preconditioner(ABC):
    """Of `terms`, any `prior`, and `ridges` (matrices, size): those of a spline's unknowns in each matrix."""

    def __init__(self, space: Space, terms: Sequence[TermRows], prior: PriorRows | None, ridges: Floats) -> None:
        self.kind = space.kind
        shifts = _SHIFTS[space.kind]
        require_memory(
            space.dissection.bytes_for(ridges.shape[1], len(ridges)),
            "The fit on hierarchical B-splines",
            "Give the job more memory, crop the field, or give a coarser resolution.",
        )

        def assembled(piece: int, shift: float) -> list[ElementBlock]:
            count, size = len(space.pieces[piece]), ridges.shape[1]
            apart: Floats = np.zeros((size, len(ridges), count, count), dtype=self.kind)
            common = self._of_terms([rows for rows in terms if piece in rows.sampling.spans], piece, apart)
            if prior and piece in prior.sampling.spans:
                apart += self._of_the_prior(prior, piece).reshape(apart.shape)
            for matrices in (common, apart):
                np.einsum("...ii->...i", matrices)[:] *= 1 + shift
            unknowns = unknowns_of(space.pieces[piece], size)
            alike = (ElementBlock(unknowns[n::size], unknowns[n::size], values) for n, values in enumerate(apart))
            return [ElementBlock(unknowns, unknowns, common[None]), *alike]

        ridge: Floats = np.repeat(ridges[:, None], space.basis.size, axis=1).astype(self.kind)
        for shift in shifts[:-1]:
            with suppress(FactorisationError):
                self._factor = Multifrontal(space.dissection, partial(assembled, shift=shift), ridge)
                return
        self._factor = Multifrontal(space.dissection, partial(assembled, shift=shifts[-1]), ridge)

    @abstractmethod
    def __call__(self, right: Floats, run: Map = parallel_map) -> Floats:
        """For right sides (splines, k, K, s)."""

    @abstractmethod
    def _of_terms(self, terms: Sequence[TermRows], piece: int, apart: Floats) -> Floats:
        """What a piece's matrices have in common, (c · size, c · size).

        Whatever ties only the same unknowns of its c splines may be added to `apart` (size, matrices, c, c) instead.
        """

    @abstractmethod
    def _by_matrix(self, weights: Floats) -> Floats:
        """(…, matrices, size), from weights (…, k, K) of the squared coefficients."""

    def _of_the_prior(self, prior: PriorRows, piece: int) -> Floats:
        """(size · matrices, c, c)."""
        span = prior.sampling.spans[piece]
        splines = np.concatenate(prior.sampling.matrix(piece))
        weights = self._by_matrix(prior.roots[span] ** 2).swapaxes(1, 2).reshape(span.stop - span.start, -1)
        rows = np.repeat(np.sqrt(weights.T, dtype=self.kind), prior.sampling.derivatives, axis=1)[..., None] * splines
        return _gram(rows)


class FullFactor(Preconditioner):
    """A row is a φ + b φ′, where a and b belong to space, and φ lists the modes of time.

    So the rows of one moment give aa ⊗ φφ + ab ⊗ φφ′ + ba ⊗ φ′φ + bb ⊗ φ′φ′, and only a and b are multiplied out.
    """

    def __init__(self, space: Space, terms: Sequence[TermRows], prior: PriorRows | None, ridge: Floats) -> None:
        self._fields = len(ridge)
        self._modes = terms[0].history.shape[-1]
        super().__init__(space, terms, prior, np.repeat(ridge, self._modes)[None])

    def __call__(self, right: Floats, run: Map = parallel_map) -> Floats:
        return self._factor.solve(right.reshape(-1, 1, right.shape[3]), run).reshape(right.shape)

    def _by_matrix(self, weights: Floats) -> Floats:
        return weights.reshape(*weights.shape[:-2], 1, -1)

    def _of_terms(self, terms: Sequence[TermRows], piece: int, apart: Floats) -> Floats:
        count = apart.shape[2]
        size = count * self._fields
        matrix = np.empty((size, self._modes, size, self._modes))
        products = [part for rows in terms if rows.has_moments for part in _products(rows, piece)]
        if products:
            in_space, in_time = map(np.array, zip(*products, strict=True))
            for mode in range(self._modes):
                matrix[:, mode] = np.tensordot(in_space, in_time[:, mode], (0, 0))
        else:
            matrix[:] = 0
        for rows in terms:
            if not rows.has_moments:
                _add_observations(matrix.reshape((count, self._fields, self._modes) * 2), rows, piece)
        return matrix.reshape(size * self._modes, -1)


def _products(rows: TermRows, piece: int) -> Iterator[tuple[Floats, Floats]]:
    """Matrices (c · k, c · k) of space, each with its matrix (K, K) of time."""
    span = rows.sampling.spans[piece]
    splines = rows.sampling.matrix(piece)
    for moment, (values, rates) in enumerate(rows.moments):
        positions, slots = np.nonzero(rows.moment[span] == moment)
        if not len(positions):
            continue
        factors, of_rates = rows.factors(piece, positions, slots)
        steady = _spread(factors, splines[positions])
        flat = steady.reshape(-1, steady.shape[2])
        yield flat.T @ flat, np.outer(values, values)
        if rates.any() and of_rates.any():
            plain = splines[positions, 0]
            mixed = (plain.T @ (of_rates.swapaxes(1, 2) @ steady).reshape(len(positions), -1)).reshape(
                flat.shape[1], -1
            )
            yield mixed, np.outer(rates, values)
            yield mixed.T, np.outer(values, rates)
            weighted = (of_rates.swapaxes(1, 2) @ of_rates)[:, :, None] * plain[:, None, :, None]
            yield (plain.T @ weighted.reshape(len(positions), -1)).reshape(mixed.shape), np.outer(rates, rates)


def _spread(factors: Floats, splines: Floats) -> Floats:
    """The rows (positions, r, c · k) that have these factors (positions, r, D, k) of the splines (positions, D, c)."""
    positions, equations, derivatives, fields = factors.shape
    rows = factors.swapaxes(2, 3).reshape(positions, -1, derivatives) @ splines
    return rows.reshape(positions, equations, fields, -1).swapaxes(2, 3).reshape(positions, equations, -1)


def _add_observations(matrix: Floats, rows: TermRows, piece: int) -> None:
    """To a matrix (c, k, K, c, k, K), add rows that have no derivatives. Most pairs of their fields do not meet."""
    span = rows.sampling.spans[piece]
    splines = rows.sampling.matrix(piece)[:, 0]
    matrix = matrix[:, rows.fields, :, :, rows.fields]
    count, fields, modes = matrix.shape[:3]
    steady = rows.factors(piece, slice(None), slice(None))[0][..., 0, rows.fields]
    factors = (steady[..., None] * rows.history[span][:, :, None, :1]).reshape(len(splines), -1, fields, modes)
    present = np.asarray(factors.any(axis=(0, 3)))
    pairs = np.triu_indices(modes)
    for one, other in product(range(fields), repeat=2):
        if len(shared := np.flatnonzero(present[:, one] & present[:, other])):
            weights = np.einsum(
                "prx,prx->xp", factors[:, shared, one][..., pairs[0]], factors[:, shared, other][..., pairs[1]]
            )
            grams = np.empty((modes, modes, count, count))
            grams[pairs] = grams[pairs[::-1]] = (
                (weights[:, None] * splines.T).reshape(-1, len(splines)) @ splines
            ).reshape(-1, count, count)
            matrix[:, one, :, :, other] += grams.transpose(2, 0, 3, 1)


class ModewiseFactor(Preconditioner):
    """Each place has the rows of only one of its moments, and the same in all modes but for their rates.

    Modes of neighbouring rates are so alike that each pair shares a matrix. Of an odd number, the slowest has its own.
    """

    def __init__(self, space: Space, terms: Sequence[TermRows], prior: PriorRows | None, ridge: Floats) -> None:
        self._fields = len(ridge)
        values, rates = terms[0].history[terms[0].moment >= 0].swapaxes(0, 1).astype(float)
        squared_rates, modes = eigh(rates.T @ rates / len(rates), values.T @ values / len(values))
        count = len(modes)
        fractions = np.eye((count + 1) // 2)[(np.arange(count) + count % 2) // 2]
        fractions /= fractions.sum(axis=0)
        self._squared_rates = squared_rates @ fractions
        self._squared_modes = modes**2 @ fractions
        # A blank mode gives every matrix as many right sides.
        self._modes = np.pad(modes, [(0, 0), (count % 2 * (count > 1), 0)]).astype(space.kind)
        super().__init__(space, terms, prior, self._by_matrix(np.outer(ridge, np.ones(count))))

    def __call__(self, right: Floats, run: Map = parallel_map) -> Floats:
        apart = self._modes.T @ right
        by_matrix = apart.reshape(len(right) * self._fields, len(self._squared_rates), -1)
        return self._modes @ self._factor.solve(by_matrix, run).reshape(apart.shape)

    def _by_matrix(self, weights: Floats) -> Floats:
        return (weights @ self._squared_modes).swapaxes(-1, -2)

    def _of_terms(self, terms: Sequence[TermRows], piece: int, apart: Floats) -> Floats:
        count = apart.shape[2]
        steady, changing = np.zeros((2, self._fields, count, count), dtype=self.kind)
        mixed = [np.zeros((0, count * self._fields), dtype=self.kind)]
        for rows in terms:
            positions, slots, roots = _sample(rows, piece, _POSITIONS_PER_SPLINE * count)
            factors, of_rates = rows.factors(piece, positions, slots)
            splines = rows.sampling.matrix(piece, positions) * roots.astype(self.kind)
            present = factors.any(axis=(0, 2))
            # Rows that hold one field alone are a sixteenth of the work.
            lone = present.sum(axis=1) == 1
            for equation, field in np.argwhere(present & lone[:, None]):
                steady[field] += _gram((factors[:, equation, None, :, field] @ splines)[:, 0])
            if not lone.all():
                mixed.append(_spread(factors[:, ~lone], splines).reshape(-1, count * self._fields))
            if of_rates.any():
                changing += _gram(np.linalg.norm(of_rates, axis=1).T[..., None] * splines[:, 0])
        for matrix, squared_rate in enumerate(self._squared_rates.tolist()):
            apart[:, matrix] += steady + squared_rate * changing
        return _gram(np.vstack(mixed))


def _gram(rows: Floats) -> Floats:
    return rows.mT @ rows


def _sample(rows: TermRows, piece: int, most: int) -> tuple[Indices, Indices, Floats]:
    """One slot of each position, or of about the `most` if they crowd, and the root (p, 1, 1) of its sites."""
    occupied = np.sum(rows.moment[rows.sampling.spans[piece]] >= 0, axis=1)
    fraction = min(most / len(occupied), 1.0)
    # An even stride could fall in step with a grid, and leave whole lines of it out.
    positions = np.flatnonzero(np.arange(len(occupied)) * golden_ratio % 1 < fraction)
    return positions, positions % occupied[positions], np.sqrt(occupied[positions] / fraction)[:, None, None]
