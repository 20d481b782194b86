"""What a fit of Gaussians minimises, linearised on one basis and ready to be solved for any weights of its terms:

    Σ w (u − measured)²  +  α Σ (h ∇·u)²  +  λ Σ ((∇p − forces) / (ρU/h + μ/h²))²  +  walls  +  taps  +  ridge

h is the local spacing of the centres, U the rms speed and λ the `momentum_weight`.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.gaussians import Basis
from rbfp.errors import FactorisationError
from rbfp.estimation.overlap import unit_noise
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.gram import symmetric_times
from rbfp.physics import terms
from rbfp.regression.rbf import equations
from rbfp.regression.rbf.collocation import CollocationSites
from rbfp.regression.rbf.scaled import Scaled

# Against a typical vector. Walls and taps are all but exact, but larger weights spoil the conditioning.
WALL_WEIGHT = 30.0
_TAP_WEIGHT = 100.0
# Settles the pressure's weights that no equation reaches, and is too small to bias the others.
_PRESSURE_RIDGE = 1e-11
# The diagonal grows by the first of these fractions with which rounding leaves the matrix positive definite.
# With less, rounding would decide steps of the search for weights.
_JITTERS = (1e-12, 1e-9)
# Random vectors that estimate the degrees of freedom. Each costs one triangular solve.
_PROBES = 12
# The Poisson equation over a cell, against momentum. It has a further derivative, and so more error.
_POISSON_FRACTION = 0.5


class Penalties(NamedTuple):
    """Weights of the squared terms, relative to a typical measurement's."""

    momentum_weight: float
    alpha: float
    ridge: float


@dataclass(frozen=True, eq=False)
class Trial:
    """A solution: weights (size, k), its values at the particles, and its effective degrees of freedom."""

    penalties: Penalties
    weights: Floats
    fitted: Floats
    freedom: float

    def score(self, values: Floats, weights: Floats) -> float:
        """Generalised cross-validation: the weighted mean square misfit that a held-out value would have."""
        return float(np.mean(weights * (values - self.fitted) ** 2)) * self.optimism

    @property
    def optimism(self) -> float:
        # Counting each degree of freedom 1.4 times guards against undersmoothing (Kim and Gu, 2004).
        return max(1 - 1.4 * self.freedom / self.fitted.size, 0.01) ** -2


@dataclass(frozen=True, eq=False)
class PenaltyPath:
    """A `trial` as a function of one penalty weight, by Padé approximants of first order.

    Times a factor f, the weight takes (f − 1) / (1 + (f − 1) κ) times `change` (n, k) off the fitted values, and as
    many times `lost` off the degrees of freedom. Each has its own κ: the penalty's fraction of the curvature along it.
    """

    trial: Trial
    change: Floats
    change_curvature: float
    lost: float
    lost_curvature: float

    def at(self, factor: float) -> Trial:
        """Only its fitted values and its degrees of freedom are those of the new weight."""
        curvatures = np.clip([self.change_curvature, self.lost_curvature], 0, 1)
        moved, lost = (factor - 1) / (1 + (factor - 1) * curvatures)
        trial = self.trial
        return replace(trial, fitted=trial.fitted - moved * self.change, freedom=trial.freedom - lost * self.lost)


class NormalEquations:
    """Normal equations, kept term by term. `spacing` (K,) belongs to the basis's Gaussians."""

    def __init__(self, data: Scaled, groups: list[Indices], basis: Basis, spacing: Floats, weights: Floats) -> None:
        self._data = data
        self.basis = basis
        self.data_weights = weights
        self.redundancy = data.redundancy
        self._design = equations.sampling_matrix(basis, data.points, groups)
        roots = np.sqrt(weights)
        self._grams = [self._design.gram(root) for root in roots.T]
        right = self._design.transposed_times(weights * data.values)
        for condition, factor in ((data.walls, WALL_WEIGHT), (data.slopes, WALL_WEIGHT * spacing.min() ** 2)):
            if len(condition) and data.solenoidal:
                matrix = equations.condition_matrix(basis, condition)
                gram = factor * matrix.gram()
                self._grams = [of_vectors + gram for of_vectors in self._grams]
                right += factor * matrix.transposed_times(condition.values)

        # Random signs give the trace of the influence matrix (Hutchinson, 1989).
        unknowns = data.components * basis.size
        measured = right.size
        signs = unit_noise(data.overlap, (*weights.shape, _PROBES), np.random.default_rng(0))
        probes = self._design.transposed_times((roots[..., None] * signs).reshape(len(roots), -1))
        self._right = np.zeros((unknowns, 1 + _PROBES))
        self._right[:measured, 0] = right.T.ravel()
        self._right[:measured, 1:] = probes.reshape(basis.size, -1, _PROBES).swapaxes(0, 1).reshape(measured, -1)
        # Narrow Gaussians are expected to be small. The polynomial is all but free.
        self._prior = np.concatenate([np.full(1 + basis.dimension, 1e-6), (0.1 / spacing) ** 2])
        self._matrix = np.zeros((unknowns, unknowns))
        self._factored: tuple[Penalties, Cholesky] | None = None
        self.continuity: equations.Equations | None = None
        self.momentum: equations.Equations | None = None

    def impose(self, collocation: CollocationSites) -> None:
        """Set the equations or, at the same collocation points, linearise them anew."""
        data = self._data
        basis = self.basis
        spacing = collocation.spacing
        self.collocation = collocation
        self._factored = None
        roots = np.sqrt(collocation.robust_weights)
        radii = np.maximum(data.radii(collocation.points), 1e-3 * spacing)
        roots = roots * terms.near_the_axis(radii, spacing)[:, None]
        if data.solenoidal and self.continuity is None:
            term = terms.continuity(radii, basis.dimension).times(spacing * roots[:, 0])
            self.continuity = equations.rows_of(term, basis, collocation.points)
            self._continuity_gram = self.continuity.matrix.gram()
        if data.momentum is not None:
            self.momentum_factors = roots[:, 1] / (
                data.momentum.density / spacing
                + data.momentum.viscosity / collocation.across**2
                + data.momentum.resistance
            )
            # A collocation point in a stretched cell stands for that much less fluid, and its forces are the least
            # certain.
            self.momentum_factors *= np.sqrt(collocation.across / spacing)
            term = terms.momentum(data.momentum, collocation.velocity, collocation.known, radii)
            if not data.momentum.convective:
                tie = _POISSON_FRACTION * spacing * np.isinf(radii)
                term = term.joined(terms.poisson(data.momentum, collocation.velocity[1]).times(tie))
            self.momentum = rows = equations.rows_of(term.times(self.momentum_factors), basis, collocation.points)
            self._momentum_gram = rows.matrix.gram()
            self._momentum_right = rows.matrix.transposed_times(rows.right)
            pressure = self._momentum_gram[-basis.size :, -basis.size :]
            unit = float(np.median(self.momentum_factors / spacing)) ** 2
            pressure[np.diag_indices(basis.size)] += _PRESSURE_RIDGE * unit * self._prior
            if len(data.taps):
                taps = equations.condition_matrix(basis, data.taps)
                pressure += _TAP_WEIGHT * unit * taps.gram()
                self._momentum_right[-basis.size :] += (
                    _TAP_WEIGHT * unit * taps.transposed_times(data.taps.values[:, 0])
                )
            else:
                pressure[0, 0] += unit

    def solve(self, penalties: Penalties) -> Trial:
        right = self._right.copy()
        if self.momentum is not None:
            right[:, 0] += penalties.momentum_weight * self._momentum_right
        factor = self.factor(penalties)
        self._reduced = reduced = factor.forward(right)
        weights = factor.backward(reduced[:, :1]).reshape(-1, self.basis.size).T
        return Trial(penalties, weights, self.values_of(weights), float((reduced[:, 1:] ** 2).sum() / _PROBES))

    def paths(self, trial: Trial, names: Collection[str]) -> dict[str, "PenaltyPath"]:
        """How the latest solution would change with each of these penalty weights, from its own factorisation."""
        factor = self.factor(trial.penalties)
        solutions = factor.backward(self._reduced)
        paths = {}
        for name in names:
            gradients = self._penalty_times(name, trial.penalties, solutions)
            if name == "momentum_weight":
                gradients[:, 0] -= trial.penalties.momentum_weight * self._momentum_right
            reduced = factor.forward(gradients)
            change = factor.backward(reduced[:, :1])
            squares = np.sum(reduced**2, axis=0)
            lost = np.vdot(solutions[:, 1:], gradients[:, 1:])
            paths[name] = PenaltyPath(
                trial,
                self.values_of(change.reshape(-1, self.basis.size).T),
                float(np.vdot(change, self._penalty_times(name, trial.penalties, change)) / (squares[0] or 1.0)),
                float(lost / _PROBES),
                float(squares[1:].sum() / (lost or 1.0)),
            )
        return paths

    def _penalty_times(self, name: str, penalties: Penalties, vectors: Floats) -> Floats:
        """The part of the matrix that this penalty weight multiplies, times vectors (unknowns, s)."""
        product = np.zeros_like(vectors)
        velocity = slice(len(self._grams) * self.basis.size)
        if name == "momentum_weight":
            product[:] = symmetric_times(self._momentum_gram, vectors)
        elif name == "alpha":
            product[velocity] = symmetric_times(self._continuity_gram, vectors[velocity])
        else:
            product[velocity] = np.tile(self._prior, len(self._grams))[:, None] * vectors[velocity]
        return getattr(penalties, name) * product

    def noise_responses(self, factor: Cholesky) -> Floats:
        """Pressure weights (size, probes) that random errors of unit weighted variance in the data would add."""
        return factor.solve(self._right[:, 1:])[-self.basis.size :]

    def right_sides(self, observations: Floats, prior: Floats) -> Floats:
        """(unknowns, s), from weighted errors (n, k, s) of the observations and (k, size, s) of the prior."""
        right = np.zeros((self._data.components, *prior.shape[1:]))
        for component, root in enumerate(np.sqrt(self.data_weights).T):
            right[component] = self._design.transposed_times(root[:, None] * observations[:, component])
            right[component] += np.sqrt(self._prior)[:, None] * prior[component]
        return right.reshape(-1, prior.shape[2])

    def score(self, trial: Trial) -> float:
        return trial.score(self._data.values, self.data_weights)

    def values_of(self, weights: Floats) -> Floats:
        """The measured components (n, k) at the particles."""
        return self._design.times(weights[:, : len(self._grams)])

    def factor(self, penalties: Penalties) -> Cholesky:
        """It is valid until one for other weights is asked for, or the equations are imposed again."""
        if self._factored is None or self._factored[0] != penalties:
            self._factored = penalties, self._factorise(penalties)
        return self._factored[1]

    def _factorise(self, penalties: Penalties) -> Cholesky:
        for jitter in _JITTERS[:-1]:
            with suppress(FactorisationError):
                return Cholesky(self._assemble(penalties, jitter))
        return Cholesky(self._assemble(penalties, _JITTERS[-1]))

    def _assemble(self, penalties: Penalties, jitter: float) -> Floats:
        matrix = self._matrix
        size = self.basis.size
        if self.momentum is None:
            matrix[:] = 0
        else:
            np.multiply(self._momentum_gram, penalties.momentum_weight, out=matrix)
        diagonal = matrix.reshape(-1)[:: len(matrix) + 1]
        for component, gram in enumerate(self._grams):
            start = component * size
            stop = (component + 1) * size
            matrix[start:stop, start:stop] += gram
            diagonal[start:stop] += penalties.ridge * self._prior
            if self.continuity is not None:
                matrix[start:stop, :stop] += penalties.alpha * self._continuity_gram[start:stop, :stop]
        diagonal *= 1 + jitter
        return matrix
