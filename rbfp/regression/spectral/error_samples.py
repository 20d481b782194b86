"""Error samples of the spectral solver's pressure."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.estimation.perturbations import rotated_residuals
from rbfp.numerics.statistics import rms
from rbfp.physics.momentum import Momentum
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral.fitting import SpectralFit
from rbfp.regression.spectral.objective import Objective

# Each costs an integration in every frame. So many give a standard deviation to 20 %.
SAMPLE_COUNT = 12
# An error of the pressure is an integral, and so smooth: a lattice this fine can draw it with every other node.
_FINE = 96
# Next to a hole, so many nodes have forces that are guessed, and off by this fraction in each component.
_RIM, _GUESSED = 2, 0.3


def of_an_integral(
    integrator: Integrator, pressure: Floats, source: Floats, inside: Mask, error: float, holes: Mask, unseen: Floats
) -> ErrorSamples:
    """pressure: the coefficients (*nodes,) integrated from forces (inner nodes, d). error: rms of the velocity, m/s.

    `holes` (*nodes,) may hide a body. Its layer is not seen, so the forces round them are uncertain.
    A force like `unseen` (inner nodes, d) is missing, with either sign.
    """
    momentum_residual = _momentum_residual(integrator.lattice, pressure, source, inside)
    slope = error / integrator.lattice.step
    rim = ndimage.binary_dilation(holes, iterations=_RIM) if holes.any() else holes
    guessed = source * rim[(slice(1, -1),) * rim.ndim].reshape(-1, 1)
    if min(integrator.lattice.shape) >= _FINE:
        momentum_residual, guessed, unseen = map(integrator.lattice.block_means, (momentum_residual, guessed, unseen))
        integrator = integrator.halved
    errors = [
        drawn + (-1) ** n * unseen for n, drawn in enumerate(_rotated_residuals(integrator.lattice, momentum_residual))
    ]
    rng = np.random.default_rng(2)
    for drawn in errors if holes.any() else []:
        drawn += np.linalg.norm(guessed, axis=1, keepdims=True) * rng.normal(0, _GUESSED, holes.ndim)
    return _as_samples(integrator.lattice, [integrator.over_the_box(drawn) for drawn in errors], slope)


def of_one_field(
    integrator: Integrator, flow: Splines, momentum: Momentum, objective: Objective, inside: Mask, error: float
) -> ErrorSamples:
    """With no neighbouring frames to smooth it, the velocity's own error counts too, through the forces."""
    lattice = flow.lattice
    derivatives = Splines(flow.lattice, flow.coefficients[..., :-1]).derivatives_at_inner_nodes()
    source = momentum.pressure_gradient(lattice.inner_nodes(), derivatives)
    unbalanced = _rotated_residuals(lattice, _momentum_residual(lattice, flow.coefficients[..., -1], source, inside))
    pressures = []
    unshaken = np.sum(momentum.parts(derivatives, 0 * source, 0 * source), axis=0)
    for turned_momentum_residual, drawn in zip(
        unbalanced, objective.velocity_errors(SAMPLE_COUNT, np.random.default_rng(1)), strict=True
    ):
        change = Splines(lattice, drawn)
        values, slopes = change.derivatives_at_inner_nodes(1)
        scale = error / (rms(values) or 1.0)
        shaken = [derivatives[0] + scale * values, derivatives[1] + scale * slopes]
        added = np.sum(momentum.parts(shaken, 0 * values, scale * change.laplacian_at_inner_nodes()), axis=0)
        pressures.append(integrator.over_the_box(turned_momentum_residual + added - unshaken))
    return _as_samples(lattice, pressures, error / lattice.step)


def of_tracks(fit: SpectralFit, lattice: Lattice, scale: float, error: float, damping: float) -> ErrorSamples:
    """From the posterior variance of each wave. `scale` is the unit of the pressure, Pa.

    The posterior knows nothing of edges or of intermittency, so it is widened to the error that held-out vectors show.
    The accelerations may all be too small by the fraction `damping`, which no misfit can show.
    """
    objective = fit.objective
    rng = np.random.default_rng(0)
    spread = objective.pressure_spread(fit.unknowns)
    expected = np.sqrt(np.sum(objective.waves.squared * spread**2) / objective.dimension)
    spread = scale * spread * max(1.0, fit.acceleration_error / (expected or np.inf))
    waves = (spread * rng.standard_normal(spread.shape, np.float32) for _ in range(SAMPLE_COUNT))
    pressures = [objective.waves.to_nodes(amplitudes.astype(np.float32)) for amplitudes in waves]
    nodes = objective.waves.lattice.nodes()
    for pressure in pressures:
        pressure += nodes @ rng.normal(0, scale * fit.mean_error, objective.dimension)
        pressure += rng.choice([-1, 1]) * damping * scale * fit.flow.coefficients[..., -1]
    return _as_samples(lattice, pressures, error / lattice.step)


def _momentum_residual(lattice: Lattice, pressure: Floats, source: Floats, inside: Mask) -> Floats:
    gradient = Splines(lattice, pressure[..., None]).derivatives_at_inner_nodes(1)[1][:, 0]
    return (gradient - source) * inside[(slice(1, -1),) * inside.ndim].reshape(-1, 1)


def _rotated_residuals(lattice: Lattice, momentum_residual: Floats) -> Iterator[Floats]:
    return rotated_residuals(lattice.inner_nodes(), momentum_residual, SAMPLE_COUNT, np.random.default_rng(0))


def _as_samples(lattice: Lattice, coefficients: list[Floats], slope: float) -> ErrorSamples:
    functions = Splines(lattice, np.stack(coefficients, axis=-1, dtype=np.float32))
    return ErrorSamples(functions, SAMPLE_COUNT, slope)
