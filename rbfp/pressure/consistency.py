"""A second opinion on a pressure that came from the Poisson equation."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.gaussians import Basis
from rbfp.measurement.problem import Problem
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.gram import add_gram
from rbfp.numerics.partition import bisect, cell_means, distinct, snap
from rbfp.numerics.statistics import ratio
from rbfp.numerics.unit_box import UnitBox
from rbfp.physics.momentum import Balance

# The check is coarse, so that it averages the noise of the momentum residual.
_POINTS_PER_GAUSSIAN = 12
# As a fraction of the pressure. The check itself is uncertain by a few per cent.
_MOST_DISAGREEMENT = 0.1


def consistency_diagnoses(problem: Problem, sample: Floats, balance: Balance) -> list[str]:
    """A warning if the pressure is far from an integral of the momentum equation, at a `sample` (m, d) of particles."""
    if (fraction := disagreement(problem, sample, balance)) <= _MOST_DISAGREEMENT:
        return []
    return [
        f"The pressure differs by {fraction:.0%} from an integral of the momentum equation, so it is in doubt. Check "
        "that boundaries enclose the fluid and that the density and viscosity are right, raise ridge, or use "
        'method="coupled".'
    ]


def disagreement(problem: Problem, sample: Floats, balance: Balance) -> float:
    """How far the pressure is from an integral of the momentum equation, as a fraction of the pressure.

    The two differ by the potential of the momentum residual, which is fitted at the `sample` (m, d) of the particles.
    That needs no boundary conditions, so it shows the errors that the Poisson equation takes from them.
    """
    box = UnitBox.around(problem.points)
    taps = problem.conditions.taps
    unit = snap(box.to_unit(sample))
    count = max(len(distinct(unit)) // _POINTS_PER_GAUSSIAN, 2)
    dimension = unit.shape[1]
    cells = bisect(unit, count)
    centres = cell_means(cells, unit, count)
    sizes = np.sqrt(cell_means(cells, (unit - centres[cells]) ** 2, count).sum(axis=1))
    basis = Basis(centres, 0.25 / np.maximum(sizes, 0.5 * np.median(sizes) + 1e-6))

    tile = basis.at(unit, np.inf)
    slopes = np.vstack([tile.derivative(axis) for axis in range(dimension)])[:, 1:]
    normal = np.zeros((basis.size - 1, basis.size - 1))
    add_gram(normal, slopes)
    normal[np.diag_indices_from(normal)] += 1e-5 * normal.diagonal().mean()
    weights = Cholesky(normal).solve(slopes.T @ balance.momentum_residual.T.reshape(-1, 1) * box.length)
    potential = (tile.value[:, 1:] @ weights)[:, 0]
    pressure = balance.pressure
    anchors = box.to_unit(taps.points) if len(taps) else unit
    level = np.mean(basis.at(anchors, np.inf).value[:, 1:] @ weights)
    # Without a floor, a flow that has no pressure would be judged by its rounding errors.
    floor = 0.01 * problem.momentum.density * np.mean(balance.velocity**2)
    return ratio(potential - level, np.abs(pressure - pressure.mean()) + floor)
