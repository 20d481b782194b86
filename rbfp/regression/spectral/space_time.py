"""A solenoidal space–time Gaussian process, for vectors that are too sparse to be fitted frame by frame.

Its covariance is a sum of the solenoidal forms of `spectrum` at the offset r − cτ, each times a Gaussian in the lag τ.
The convection velocity c, the scales and the noise maximise the marginal likelihood. The posterior mean is solved for
directly, and its momentum source is then integrated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice, Splines
from rbfp.errors import NumericalError
from rbfp.estimation import robust
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.solution import Solution
from rbfp.measurement.problem import Problem
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.statistics import relative_spread, rms
from rbfp.physics.momentum import SmoothTerm
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral import error_samples
from rbfp.regression.spectral.fluid import fluid_nodes
from rbfp.regression.spectral.solver import spectral_settings, with_taps

# In velocity components: those that are fitted at once, and those that the covariance is learnt from.
MOST_VALUES, VALUES_TO_LEARN = 4000, 1200
# Relative to a learnt width. So few vectors cannot determine more scales.
_WIDTHS = np.array([0.4, 1.0, 2.5])
# The lattice resolves the narrowest covariance, unless its nodes would cost more than the fit.
_MOST_NODES, _NODES_TO_A_WIDTH = {2: 6000, 3: 14_000}, 2.5


@dataclass(frozen=True)
class Covariance:
    """For each form: its width, m, its time, s, and its variance, m²/s². drift: (d,), m/s. noise: m²/s²."""

    widths: Sequence[float]
    times: Sequence[float]
    variances: Sequence[float]
    drift: Sequence[float]
    noise: float

    @classmethod
    def learnt(cls, problem: Problem) -> "Covariance":
        """The most likely one for vectors with their `stamps`."""
        assert problem.stamps is not None
        mean = problem.velocity.mean(axis=0)
        positions = _positions(problem)
        values = (problem.velocity - mean).T.ravel()
        size = float(np.ptp(problem.points, axis=0).max())
        spread = rms(values) or 1.0
        speed = rms(problem.velocity) or 1.0

        def candidate(parameters: Floats) -> "Covariance":
            width, noise, *rest = np.exp(parameters[:8])
            times = np.multiply(rest[:3], size / speed)
            variances = np.multiply(rest[3:], spread**2)
            drift = mean + speed * parameters[8:]
            return cls(
                (size * width * _WIDTHS).tolist(),
                times.tolist(),
                variances.tolist(),
                drift.tolist(),
                float(noise * spread**2),
            )

        def cost(parameters: Floats) -> tuple[float, Floats]:
            matrix = candidate(parameters).of_observations(problem, positions)
            inverse, logarithm = _inverted(matrix)
            weights = inverse @ values
            inverse -= np.outer(weights, weights)
            changes = (
                candidate(parameters + 1e-5 * step).of_observations(problem, positions) - matrix
                for step in np.eye(len(parameters))
            )
            gradient = np.array([np.vdot(inverse, change) / 1e-5 for change in changes])
            return (logarithm + weights @ values) / len(values), gradient / len(values)

        start = np.append(np.log([0.12, 0.01, 0.2, 0.4, 1, 0.05, 0.5, 0.5]), 0 * mean)
        bounds = [(-4.5, 0), (-13, 1), *[(-7, 4)] * 3, *[(-12, 4)] * 3, *[(-3, 3)] * len(mean)]
        best = minimize(cost, start, jac=True, bounds=bounds, options={"maxfun": 30, "ftol": 3e-4})
        return candidate(best.x)

    def between(self, one: Floats, other: Floats) -> Floats:
        """The matrix (d m, d n), by component, between positions (m, d + 1) and (n, d + 1) in space and time."""
        dimension = len(self.drift)
        lags = one[:, -1:] - other[:, -1]
        offsets = [one[:, [axis]] - other[:, axis] - speed * lags for axis, speed in enumerate(self.drift)]
        squared = sum(offset**2 for offset in offsets)
        plain = 0.0 * lags
        directed = 0.0 * lags
        for width, time, variance in zip(self.widths, self.times, self.variances, strict=True):
            gaussian = variance * np.exp(-np.minimum(squared / (2 * width**2) + lags**2 / (2 * time**2), 60))
            plain += gaussian
            directed += gaussian / (width**2 * (dimension - 1))
        plain -= directed * squared
        axes = range(dimension)
        return np.block([[directed * offsets[i] * offsets[j] + (plain if i == j else 0) for j in axes] for i in axes])

    def of_observations(self, problem: Problem, positions: Floats) -> Floats:
        matrix = self.between(positions, positions)
        stated = problem.uncertainty
        shape = 1.0 if stated is None else relative_spread(stated).T.ravel() ** 2
        np.einsum("ii->i", matrix)[:] += self.noise * shape + 1e-9 * sum(self.variances)
        return matrix


def solve(problem: Problem, covariance: Covariance, at: Sequence[float]) -> Iterator[Solution]:
    """The assessed solutions at these times, s, from vectors with their `stamps`."""
    positions = _positions(problem)
    mean = problem.velocity.mean(axis=0)
    dimension = problem.points.shape[1]
    weights, missed, outliers, settled = _screened(
        covariance.of_observations(problem, positions), problem.velocity - mean
    )
    cloud = Cloud.of(problem.points)
    step = covariance.widths[0] / _NODES_TO_A_WIDTH
    while (lattice := Lattice.around(problem.points, cloud.axes, step)).size > _MOST_NODES[dimension]:
        step *= 1.05
    integrator = Integrator(lattice, problem.points)
    nodes = lattice.inner_nodes()
    inside = fluid_nodes(lattice, cloud, problem.conditions.edge.points)
    lag = 1e-3 * min(covariance.times)
    error = np.sqrt(max(missed**2 - covariance.noise, 0.01 * missed**2))

    def velocity(time: float) -> Floats:
        parts = np.array_split(np.column_stack([nodes, np.full(len(nodes), time)]), 1 + len(nodes) // 200)
        return mean + np.vstack(
            [(covariance.between(part, positions) @ weights).reshape(dimension, -1).T for part in parts]
        )

    for time in at:
        before, after = velocity(time - lag), velocity(time + lag)
        momentum = problem.momentum.plus(SmoothTerm(Splines.through(lattice, (after - before) / (2 * lag))))
        now = Splines.through(lattice, (before + after) / 2)
        derivatives = now.derivatives_at_inner_nodes()
        source = momentum.pressure_gradient(nodes, derivatives)
        pressure = integrator(source, inside, integrator.robust_weights(source, inside))
        flow = Splines(lattice, np.concatenate([now.coefficients, pressure[..., None]], axis=-1))
        errors = error_samples.of_an_integral(
            integrator, pressure, source, inside, error, np.zeros_like(inside), 0 * source
        )
        settings = spectral_settings(lattice, None) | {"pooled": len(positions)}
        solution = Solution(flow, momentum, settings, covariance.noise**0.5, outliers, settled, missed, errors=errors)
        solution = with_taps(solution, problem.conditions.taps, problem.points)
        yield assess(replace(problem, momentum=momentum), solution, sample_size=1280)


def _screened(matrix: Floats, values: Floats) -> tuple[Floats, float, Mask, bool]:
    """The weights (d n,) of values (n, d), the rms misfit of one that is left out, and the outliers (n,).

    The solve itself is direct. It has converged if a last round finds no further outlier.
    """
    outliers = np.zeros(len(values), dtype=bool)
    for _ in range(6):
        inverse = _inverted(matrix)[0]
        weights = inverse @ values.T.ravel()
        scores = (weights**2 / inverse.diagonal()).reshape(-1, len(values)).mean(axis=0)
        # One covariance serves everywhere, so a sound vector in a shear layer may be missed by twice the usual.
        usual = 2**2 * max(np.median(scores), 1)
        # A spurious vector makes its neighbours look spurious too, so only the worst go at once.
        spurious = robust.is_outlier(robust.robust_weights(scores / usual)) & (scores > scores.max() / 10)
        if not spurious.any():
            break
        outliers |= spurious
        np.einsum("ii->i", matrix)[np.tile(spurious, values.shape[1])] += 1e4 * np.var(values)
    return (
        weights,
        rms((weights / inverse.diagonal())[~np.tile(outliers, values.shape[1])]),
        outliers,
        not spurious.any(),
    )


def _inverted(matrix: Floats) -> tuple[Floats, float]:
    """The inverse, and the logarithm of the determinant."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise NumericalError("The vectors' covariance cannot be factored. Check that they have finite times.")
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(factor.diagonal()).sum())


def _positions(problem: Problem) -> Floats:
    assert problem.stamps is not None
    return np.column_stack([problem.points, problem.stamps])
