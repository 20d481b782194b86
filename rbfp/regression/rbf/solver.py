"""From observations to a solution on adaptive RBFs."""

from dataclasses import replace

import numpy as np

from rbfp.arrays import Progress
from rbfp.estimation.observations import Observations
from rbfp.estimation.solution import Solution
from rbfp.numerics.statistics import rms
from rbfp.regression.rbf import fitting
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.settings import CoupledSettings

# A misfit beyond the noise, as a fraction of the signal, that is worth the several times higher cost of small patches.
_PLAINLY_UNRESOLVED = 0.02


def solve(observed: Observations, settings: CoupledSettings, progress: Progress | None = None) -> Solution:
    """Fit a velocity, and with `observed.momentum` its pressure. A pilot fit finds the noise that neighbours share."""
    observed = replace(observed, overlap=PilotFit(observed, windows=settings.thin).overlap)
    coarse = fitting.fit(observed, settings, progress)
    if settings.describe_rbfs or not _needs_small_patches(coarse, observed):
        return coarse
    finer = fitting.fit(observed, settings, progress, finely=True)
    return min(coarse, finer, key=lambda solution: solution.held_out_misfit)


def _needs_small_patches(coarse: Solution, observed: Observations) -> bool:
    """In a volume, all the Gaussians of one piece are only ten to a side."""
    if coarse.momentum is None or coarse.flow.dimension < 3 or coarse.flow.patches > 1:
        return False
    floor = np.hypot(coarse.noise, _PLAINLY_UNRESOLVED * rms(observed.values - observed.values.mean(axis=0)))
    return coarse.flow.basis_size > 0.9 * fitting.MOST_GAUSSIANS and coarse.held_out_misfit > floor
