"""The test of the viscosity, on Gaussians."""

from dataclasses import replace

import numpy as np

from rbfp.bases.expansion import evaluate
from rbfp.estimation.viscosity import ViscosityTest
from rbfp.numerics.cholesky import Cholesky
from rbfp.physics import terms
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.system import NormalEquations, Trial

# As a fraction of the speed. A misfit below this is the basis's, not a measurement's, and is no evidence.
_LEAST_NOISE = 1e-4


def try_other_viscosity(system: NormalEquations, data: Scaled, trial: Trial, factor: Cholesky) -> ViscosityTest | None:
    """`factor` is that of the final fit.

    None where the viscosity only scales the pressure, as in Stokes flow, and so cannot be tested.
    """
    if system.momentum is None or data.momentum is None or not data.momentum.density:
        return None
    points = system.collocation.points
    weight = trial.penalties.momentum_weight
    derivatives = evaluate(system.basis, trial.weights, points, 2)
    friction = replace(data.momentum, density=0.0, viscosity=1.0)
    listed = terms.stacked(derivatives)
    radii = np.maximum(data.radii(points), 1e-3 * system.collocation.spacing)
    listed[:, -1] = 0
    term = terms.momentum(friction, system.collocation.velocity, system.collocation.known, radii)
    sensitivity = term.times(system.momentum_factors).residual(listed)
    sensitivity = np.pad(sensitivity, [(0, 0), (0, int(not data.momentum.convective))]).ravel()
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
    unit = data.pressure_scale * data.box.length / data.speed
    return ViscosityTest(
        float((data.momentum.viscosity + step) * unit),
        float((before - after) / (before / residual.size + _LEAST_NOISE**2) / data.redundancy),
        float(shift / (spread + 1e-9)),
    )
