"""Whether the data would be fitted better with another viscosity."""

from dataclasses import dataclass

import numpy as np

from rbfp._basis.expansion import evaluate
from rbfp._linalg.cholesky import Cholesky
from rbfp._solvers.adaptive.tuning import AdaptiveFit


@dataclass(frozen=True)
class ViscosityTest:
    """One Gauss–Newton step with the viscosity set free.

    viscosity: where the step leads, in the units of the input's viscosity, Pa·s. gain: the fall in the
    data's misfit, in variances of one measurement. pressure_change: a fraction of the pressure's spread.
    """

    viscosity: float
    gain: float
    pressure_change: float


def try_other_viscosity(fit: AdaptiveFit, factor: Cholesky) -> ViscosityTest | None:
    """`factor` is that of the final fit.

    None where the viscosity only scales the pressure, as in Stokes flow, and so cannot be tested.
    """
    system, data, trial = fit.system, fit.data, fit.result.trial
    if system.momentum is None or data.momentum is None or not data.momentum.density:
        return None
    points, weight = system.stations.points, trial.penalties.momentum_weight
    hessian = evaluate(system.basis, trial.weights[:, :-1], points, 2)[2]
    sensitivity = -(system.momentum_factors[:, None] * np.einsum("mijj->mi", hessian)).ravel()
    coupling = weight * system.momentum.matrix.transposed_times(sensitivity)
    response = factor.solve(coupling[:, None])[:, 0]
    whole = weight * sensitivity @ sensitivity
    curvature = whole - coupling @ response
    if curvature <= 1e-9 * whole:
        return None
    step = -weight * sensitivity @ system.momentum.residual(trial.weights) / curvature
    change = -step * response.reshape(-1, system.basis.size).T

    residual = data.values - trial.fitted
    before, after = (np.sum(system.data_weights * r**2) for r in (residual, residual - system.values_of(change)))
    pressures = evaluate(system.basis, np.column_stack([trial.weights[:, -1], change[:, -1]]), data.points[::5], 0)[0]
    spread, shift = pressures.std(axis=0)
    unit = data.pressure_scale * data.frame.length / data.speed
    return ViscosityTest(
        float((data.momentum.viscosity + step) * unit),
        float((before - after) / (before / residual.size + 1e-14)),
        float(shift / (spread + 1e-9)),
    )
