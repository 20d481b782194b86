"""Random errors of a pressure on a lattice."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.error_samples import Draws
from rbfp.estimation.perturbations import turned
from rbfp.numerics.statistics import rms
from rbfp.physics.momentum import Momentum
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral.fitting import Fit
from rbfp.regression.spectral.objective import Objective

DRAWS = 12
# An error of the pressure is an integral, and so smooth: a lattice this fine can draw it with every other node.
_FINE = 96
# Next to a hole, so many nodes have forces that are guessed, and off by this share in each component.
_RIM, _GUESSED = 2, 0.3


def of_an_integral(
    integrator: Integrator, pressure: Floats, forces: Floats, inside: Mask, error: float, holes: Mask, unseen: Floats
) -> Draws:
    """pressure: the coefficients (*nodes,) integrated from forces (inner nodes, d). error: rms of the velocity, m/s.

    `holes` (*nodes,) may hide a body. Its layer is not seen, so the forces round them are uncertain.
    A force like `unseen` (inner nodes, d) is missing, with either sign.
    """
    imbalance = _imbalance(integrator.lattice, pressure, forces, inside)
    slope = error / integrator.lattice.step
    rim = ndimage.binary_dilation(holes, iterations=_RIM) if holes.any() else holes
    guessed = forces * rim[(slice(1, -1),) * rim.ndim].reshape(-1, 1)
    if min(integrator.lattice.shape) >= _FINE:
        imbalance, guessed, unseen = map(integrator.lattice.block_means, (imbalance, guessed, unseen))
        integrator = integrator.halved
    errors = [drawn + (-1) ** n * unseen for n, drawn in enumerate(_turned(integrator.lattice, imbalance))]
    rng = np.random.default_rng(2)
    for drawn in errors if holes.any() else []:
        drawn += np.linalg.norm(guessed, axis=1, keepdims=True) * rng.normal(0, _GUESSED, holes.ndim)
    return _draws(integrator.lattice, [integrator.over_the_box(drawn) for drawn in errors], slope)


def of_one_field(
    integrator: Integrator, flow: Splines, momentum: Momentum, objective: Objective, inside: Mask, error: float
) -> Draws:
    """With no neighbouring frames to smooth it, the velocity's own error counts too, through the forces."""
    lattice = flow.lattice
    jet = Splines(flow.lattice, flow.coefficients[..., :-1]).jet_at_inner_nodes()
    forces = momentum.pressure_gradient(lattice.inner_nodes(), jet)
    unbalanced = _turned(lattice, _imbalance(lattice, flow.coefficients[..., -1], forces, inside))
    pressures = []
    unshaken = np.sum(momentum.parts(jet, 0 * forces, 0 * forces), axis=0)
    for turned_imbalance, drawn in zip(
        unbalanced, objective.velocity_errors(DRAWS, np.random.default_rng(1)), strict=True
    ):
        change = Splines(lattice, drawn)
        values, slopes = change.jet_at_inner_nodes(1)
        scale = error / (rms(values) or 1.0)
        shaken = [jet[0] + scale * values, jet[1] + scale * slopes]
        added = np.sum(momentum.parts(shaken, 0 * values, scale * change.laplacian_at_inner_nodes()), axis=0)
        pressures.append(integrator.over_the_box(turned_imbalance + added - unshaken))
    return _draws(lattice, pressures, error / lattice.step)


def of_tracks(fit: Fit, lattice: Lattice, scale: float, error: float, damping: float) -> Draws:
    """From the posterior variance of each wave. `scale` is the unit of the pressure, Pa.

    The posterior knows nothing of edges or of intermittency, so it is widened to the error that held-out vectors show.
    The accelerations may all be too small by the share `damping`, which no misfit can show.
    """
    objective = fit.objective
    rng = np.random.default_rng(0)
    spread = objective.pressure_spread(fit.unknowns)
    expected = np.sqrt(np.sum(objective.waves.squared * spread**2) / objective.dimension)
    spread = scale * spread * max(1.0, fit.acceleration_error / (expected or np.inf))
    waves = (spread * rng.standard_normal(spread.shape, np.float32) for _ in range(DRAWS))
    pressures = [objective.waves.to_nodes(amplitudes.astype(np.float32)) for amplitudes in waves]
    nodes = objective.waves.lattice.nodes()
    for pressure in pressures:
        pressure += nodes @ rng.normal(0, scale * fit.mean_error, objective.dimension)
        pressure += rng.choice([-1, 1]) * damping * scale * fit.flow.coefficients[..., -1]
    return _draws(lattice, pressures, error / lattice.step)


def _imbalance(lattice: Lattice, pressure: Floats, forces: Floats, inside: Mask) -> Floats:
    gradient = Splines(lattice, pressure[..., None]).jet_at_inner_nodes(1)[1][:, 0]
    return (gradient - forces) * inside[(slice(1, -1),) * inside.ndim].reshape(-1, 1)


def _turned(lattice: Lattice, imbalance: Floats) -> Iterator[Floats]:
    return turned(lattice.inner_nodes(), imbalance, DRAWS, np.random.default_rng(0))


def _draws(lattice: Lattice, coefficients: list[Floats], slope: float) -> Draws:
    functions = Splines(lattice, np.stack(coefficients, axis=-1, dtype=np.float32))
    return Draws(functions, DRAWS, slope)
