"""Fitting velocities and accelerations together, in the units of `fitting`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Mask, Progress
from rbfp.bases.fourier import FourierModes
from rbfp.bases.splines import Splines
from rbfp.estimation.gauss_newton import gauss_newton, nonlinearity
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.statistics import rms
from rbfp.physics.momentum import Momentum, implied_acceleration
from rbfp.regression.spectral.fitting import FINE, ROUGH, Measured, SpectralFit
from rbfp.regression.spectral.objective import Dynamics, Objective

# Of conjugate gradients, in each Gauss–Newton step. Further ones change the errors by a few hundredths of themselves.
_STEPS = {2: 160, 3: 65}
# Once the Poisson equation holds the pressure, its own spectrum is only a loose bound.
_PRESSURE_INFLATION = 30.0
# A fraction of the signal that no measurement can tell.
_SETTLED = 5e-3
# The Poisson equation is linearised about a good fit by then, so these mostly let conjugate gradients go on.
_CLOSING_STEPS = 2


class _Iterate(NamedTuple):
    unknowns: Floats
    change: Floats
    is_solved: bool


def fit_tracks(
    waves: FourierModes,
    velocity: Measured,
    acceleration: Measured,
    fluid: Momentum,
    conditions: Conditions,
    inside: Mask,
    report: Progress,
) -> tuple[SpectralFit, Measured, float]:
    """Velocity and pressure are first fitted apart, and then tied by the Poisson equation at the nodes `inside`.

    Also returns the accelerations with their noise, and how many times larger they are than that equation asks; 1 if
    there is no telling.
    """
    freedom = velocity.freedom + acceleration.freedom
    steps = _STEPS[inside.ndim]

    def flow() -> Splines:
        return velocity.flow(objective, unknowns).plus_linear(0.0, -acceleration.prior.mean)

    variance = waves.measure * acceleration.prior.spectrum.widened().density(waves.squared)[1] / waves.squared
    dynamics = Dynamics(acceleration.vectors(waves, hide=True), fluid.viscosity, variance)
    objective = replace(velocity.objective(waves, conditions, hide=True), dynamics=dynamics)
    unknowns, _ = objective.improve(objective.start(), ROUGH * freedom, 2 * steps)
    report(30, 100)

    poisson_weight, mismatch = _poisson_weight(objective, unknowns, inside, freedom)
    dynamics = replace(dynamics, variance=_PRESSURE_INFLATION * variance, poisson_weight=poisson_weight)
    unknowns[-1] /= np.sqrt(_PRESSURE_INFLATION)
    objective = replace(objective, dynamics=dynamics)
    unknowns, _ = objective.improve(unknowns, ROUGH * freedom, steps)
    report(50, 100)

    derivatives = flow().derivatives(velocity.cloud.points, 2)
    misfit = velocity.values - derivatives[0][:, :-1]
    missed = acceleration.values - implied_acceleration(derivatives, fluid.viscosity, fluid.density)
    velocity = velocity.judged(misfit)
    acceleration = acceleration.judged(missed)
    # The velocity now explains some of what looked like noise in the accelerations. A fitted value's misfit is to
    # the noise as the noise is to the misfit of one that was left out.
    held_out = acceleration.inlier_rms(missed, velocity.hidden)
    noise = held_out * acceleration.inlier_rms(missed, np.arange(len(missed)))
    acceleration = replace(acceleration, prior=acceleration.prior.with_noise(noise))
    dynamics = replace(dynamics, observations=acceleration.vectors(waves))
    objective = replace(objective, observations=velocity.observations(waves, conditions), dynamics=dynamics)
    unknowns, settled, moved = _converge(objective, unknowns, FINE * freedom / 3, inside)
    report(95, 100)
    misfit_of_others = velocity.held_out_misfit(misfit)
    error = max(held_out**2 - noise, 0) ** 0.5
    mean_error = (noise / len(missed)) ** 0.5
    # Out of steps, the fit has still converged if the last moved it by less than its own error.
    converged = settled or moved < max(misfit_of_others, _SETTLED)
    fit = SpectralFit(velocity, objective, unknowns, flow(), misfit_of_others, converged, error, mean_error)
    return fit, acceleration, mismatch


def _converge(objective: Objective, start: Floats, tolerance: float, inside: Mask) -> tuple[Floats, bool, float]:
    """The unknowns after the closing steps, whether they have converged, and the rms of the velocity's last change."""
    assert objective.dynamics is not None and objective.dynamics.poisson_weight is not None
    roots = np.sqrt(objective.dynamics.poisson_weight)

    def step(latest: _Iterate) -> _Iterate:
        unknowns, is_solved = objective.improve(latest.unknowns, tolerance, _STEPS[inside.ndim])
        return _Iterate(unknowns, unknowns - latest.unknowns, is_solved)

    def error(latest: _Iterate) -> float:
        return (
            nonlinearity((roots * objective.poisson_terms(latest.change)[1])[inside], 1.0)
            if latest.is_solved
            else np.inf
        )

    last, converged = gauss_newton(_Iterate(start, start, False), step, error, _CLOSING_STEPS)
    return last.unknowns, converged, rms(objective.coefficients(last.change)[inside, :-1])


def poisson_variance(strain: Floats, inside: Mask) -> Floats:
    """The variance (*nodes,) of the Poisson equation, up to a factor. An error in ∇u is multiplied by ∇u there."""
    return ndimage.uniform_filter(strain, 5) + 0.3 * strain[inside].mean() + 1e-12


def _poisson_weight(objective: Objective, unknowns: Floats, inside: Mask, freedom: float) -> tuple[Floats, float]:
    """The weight (*nodes,) of the Poisson equation, from how far fields that were fitted apart miss it.

    So data that contradict it, such as a plane through a 3D flow, loosen it themselves.
    """
    laplacian, source, strain = objective.poisson_terms(unknowns)
    strain = poisson_variance(strain, inside)
    # Half of the miss is the velocity's, and neighbouring nodes share it.
    variance = 0.5 * np.mean(((laplacian - source) ** 2 / strain)[inside]) * max(inside.sum() / freedom, 1) + 1e-9
    one, other = (ndimage.uniform_filter(part * inside, 3)[inside].astype(float) for part in (laplacian, source))
    related = (one @ other) ** 2 > 0.25 * (one @ one) * (other @ other)
    return (inside / (strain * variance)).astype(np.float32), float(one @ other / (other @ other)) if related else 1.0
