"""Values and derivatives from a few noisy samples in time, by a Gaussian process that is learnt from many such runs.

A polynomial is left free, so no derivative up to its degree is shrunk towards zero. The rest has the rational
quadratic covariance (1 + t²/(2ατ²))^−α. Time is counted in frames.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from rbfp.arrays import Floats, Mask

# The exponent of the rational quadratic covariance. A small one mixes many time scales, as turbulence does.
_ALPHA = 2.0
# Beyond this many frames, the covariance would lose its smallest terms to rounding.
_SLOWEST = 40.0
_LEAST_NOISE = 1e-12
# Widening the window must cut the error variance by this factor.
_WORTHWHILE = 0.8


@dataclass(frozen=True)
class TimeCovariance:
    """How a quantity strays from a polynomial of this `degree`: its variance, its time τ, and the noise's variance."""

    degree: int
    variance: float
    time: float
    noise: float

    @classmethod
    def learnt(cls, runs: Floats, steps: Floats, degree: int, noise: float) -> "TimeCovariance":
        """The most likely one for runs (n, L) at these steps (L,). `noise` is a guess, which matters for short runs."""
        contrasts = (
            null_space(np.vander(steps - steps.mean(), degree + 1).T) if len(steps) > degree else np.empty((0, 0))
        )
        if not contrasts.size or not len(runs) or not np.any(rest := runs @ contrasts):
            return cls(degree, noise, 10.0, noise)
        scatter = rest.T @ rest / len(rest)
        size = float(scatter.diagonal().mean())
        lags = steps[:, None] - steps

        def candidate(logarithms: Floats) -> tuple["TimeCovariance", Floats]:
            strength, time, noise_fraction = np.exp(logarithms)
            shape = contrasts.T @ _kernel(lags, time, 0) @ contrasts
            time_covariance = cls(
                degree, float(strength * size / shape.diagonal().mean()), float(time), float(noise_fraction * size)
            )
            return time_covariance, time_covariance.variance * shape + time_covariance._floored * np.eye(len(shape))

        def cost(logarithms: Floats) -> float:
            covariance = candidate(logarithms)[1]
            misfit = np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, scatter))
            expected = (logarithms[2] - np.log(noise / size + 1e-12)) ** 2 + (logarithms[1] - np.log(8)) ** 2
            return float(min(len(rest), 1000) * misfit + expected)

        bounds = [(-12, 4), (np.log(0.7), np.log(_SLOWEST)), (-25, 1)]
        starts = [[-1, np.log(time), fraction] for time, fraction in ((2, -7), (12, -1))]
        best = min((minimize(cost, start, method="L-BFGS-B", bounds=bounds) for start in starts), key=lambda r: r.fun)
        return candidate(best.x)[0]

    def weights(self, steps: Floats, present: Mask, order: int) -> tuple[Floats, Floats]:
        """For each pattern (p, L) of samples at the steps (L,): the weights (p, L) that give the derivative of this
        order at step 0, and its error variance (p,). Too few samples lower the degree; too few for the order give NaN.
        """
        count = len(steps)
        terms = self.degree + 1
        noise = self._floored
        scale = self.variance + noise
        reach = max(np.abs(steps).max(), 1.0)
        covariance = (self.variance * _kernel(steps[:, None] - steps, self.time, 0) + noise * np.eye(count)) / scale
        powers = np.vander(steps / reach, terms, increasing=True)
        system = np.block([[covariance, powers], [powers.T, np.zeros((terms, terms))]])
        cross = self.variance / scale * _kernel(-steps, self.time, order)
        right = np.append(cross, np.eye(terms)[order] * factorial(order) / reach**order)

        used = np.hstack([present, np.arange(terms) < present.sum(axis=1, keepdims=True)])
        systems = system * (used[:, :, None] & used[:, None]) + np.eye(len(system)) * ~used[:, None]
        solutions = np.linalg.solve(systems, (right * used)[..., None])[..., 0]
        prior = self.variance / scale * (-1) ** order * float(_kernel(np.zeros(1), self.time, 2 * order)[0])
        weights = solutions[:, :count]
        variances = np.maximum(scale * (prior - solutions @ right), noise * (weights**2).sum(axis=1))
        return weights, np.where(present.sum(axis=1) > order, variances, np.nan)

    def useful_reach(self, order: int, most: int) -> int:
        """The steps on either side beyond which more samples hardly improve this derivative."""
        steps = np.arange(-most, most + 1.0)
        variances = self.weights(steps, np.abs(steps) <= np.arange(1, most + 1)[:, None], order)[1]
        return 1 + int(np.argmax(_WORTHWHILE * variances <= variances[-1]))

    @property
    def _floored(self) -> float:
        return self.noise + _LEAST_NOISE * self.variance + 1e-300


def _kernel(lags: Floats, time: float, order: int) -> Floats:
    """The derivative of this order. The fourth is needed at lag 0 only."""
    rate = 1 / (2 * _ALPHA * time**2)
    base = 1 + rate * lags**2
    if order == 0:
        return base**-_ALPHA
    if order == 1:
        return -2 * _ALPHA * rate * lags * base ** (-_ALPHA - 1)
    if order == 2:
        return 2 * _ALPHA * rate * ((2 * _ALPHA + 1) * rate * lags**2 - 1) * base ** (-_ALPHA - 2)
    return 12 * _ALPHA * (_ALPHA + 1) * rate**2 + 0 * lags
