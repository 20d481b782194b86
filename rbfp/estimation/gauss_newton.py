"""Gauss–Newton iteration (Björck, 1996), and its test of convergence.

Convection is quadratic in the velocity, so what a linearisation has left out is known exactly after its step. The
iteration has converged once that is small beside the noise. Further steps would then change the fit by far less than
its uncertainty.
"""

from collections.abc import Callable
from typing import TypeVar

from rbfp.arrays import Floats
from rbfp.numerics.statistics import rms

Iterate = TypeVar("Iterate")
# In standard deviations of the noise.
TOLERANCE = 0.05


def nonlinearity(neglected: Floats, deviation: float) -> float:
    """The rms of the weighted terms that a linearisation has `neglected`, in units of the noise's `deviation`."""
    return rms(neglected) / deviation


def gauss_newton(
    start: Iterate, step: Callable[[Iterate], Iterate], error: Callable[[Iterate], float], most: int
) -> tuple[Iterate, bool]:
    """Take steps until the `error`, which is a `nonlinearity`, is within the tolerance. Also returns whether it is."""
    latest = start
    for _ in range(most):
        if error(latest) < TOLERANCE:
            return latest, True
        latest = step(latest)
    return latest, error(latest) < TOLERANCE
