"""Diagnostics of a fit: whether the data obey the model, and other reasons for a warning."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.errors import Contradiction
from rbfp.estimation import localisation
from rbfp.estimation.solution import Solution
from rbfp.measurement.problem import Problem
from rbfp.numerics.partition import bisect, cell_means, snap
from rbfp.numerics.statistics import rms, sample_rows, typical_size
from rbfp.numerics.unit_box import UnitBox
from rbfp.physics.momentum import Balance, Momentum

# These limits lie between the values of valid flows, and those of the same flows under a wrong model.
_MOST_REGIONAL_MOMENTUM_RESIDUAL = 0.14
_MOST_LOCAL_MOMENTUM_RESIDUAL = 0.4
_MOST_REGIONAL_DIVERGENCE = 0.15
# A divergence worth explaining, and the fraction of it that an axis may leave.
_VISIBLE_DIVERGENCE, _FAR_BETTER = 0.03, 0.4
# Beyond this fraction, a median of eight neighbours is itself often spoilt.
_MOST_OUTLIERS = 0.15
# A normal shock at this Mach number loses 7 % of the total pressure.
_MOST_MACH = 1.5
# As a fraction of the pressure's spread: above that of usual measurements, and below a useless one.
_MOST_UNCERTAINTY = 0.15


def assess(problem: Problem, solution: Solution, sample_size: int = 8000) -> Solution:
    """With its balance at a sample of the particles, and its diagnoses."""
    assert solution.momentum is not None
    rows = sample_rows(len(problem.points), sample_size)
    sample = problem.points[rows]
    balance = Balance.of(solution.flow, solution.momentum, sample)
    misfit = np.linalg.norm(problem.velocity[rows] - balance.velocity, axis=1)
    notes = [*_model_diagnoses(problem, sample, balance, misfit), *solution.diagnoses]
    # A wrong model widens the uncertainty too, and more vectors would not mend that.
    if not any(isinstance(note, Contradiction) for note in notes):
        notes += _uncertainty_diagnoses(problem, solution, sample, balance)
    return replace(
        solution,
        settings={**solution.settings, "vectors_fitted": len(problem.points)},
        # With known terms, their own noise would be missing from it.
        pressure_noise=solution.pressure_noise if problem.momentum.is_steady else None,
        diagnoses=notes + _gas_diagnoses(problem, balance) + _fit_diagnoses(problem, solution),
        balance=balance,
    )


def _model_diagnoses(problem: Problem, sample: Floats, balance: Balance, misfit: Floats) -> list[str]:
    """misfit: (n,), of the vectors at the `sample`, m/s. A wall is checked first, since it would cause the rest."""
    everywhere = np.ones(len(sample), dtype=bool)
    violation = _Violation.of(problem.momentum, sample, balance, everywhere)
    for wall, near_wall in enumerate(localisation.near_walls(problem, sample)):
        is_cause = violation.is_plain and np.sum(~near_wall) > max(near_wall.sum(), 100)
        is_cause = is_cause and not _Violation.of(problem.momentum, sample, balance, ~near_wall).is_plain
        if is_cause or localisation.gathers_at_a_wall(misfit, near_wall, typical_size(problem.velocity, 0.99)):
            return [localisation.wall_diagnosis(wall, problem.walls[wall].slip)]
    notes = [_momentum_diagnosis(problem, violation)] * violation.of_momentum
    notes += [_continuity_diagnosis(problem, violation)] * violation.of_continuity
    if violation.divergence > _VISIBLE_DIVERGENCE and sample.shape[1] == 2 and problem.momentum.axis is None:
        notes = _axis_diagnoses(sample, balance) + notes
    return list(map(Contradiction, notes))


@dataclass(frozen=True)
class _Violation:
    """The relative momentum residual over regions and at points, and the relative divergence."""

    regional: float
    local: float
    divergence: float

    @classmethod
    def of(cls, momentum: Momentum, sample: Floats, balance: Balance, rows: Mask) -> "_Violation":
        box = UnitBox.around(sample)
        unit = snap(box.to_unit(sample[rows]))
        # Weighting by volume keeps densely seeded corners from speaking for the whole field.
        volume = KDTree(unit).query(unit, k=[8])[0] ** sample.shape[1] + 1e-30

        def fraction(residual: Floats, size: Floats, cells: int | None) -> float:
            """The mean residual over the mean size; with `cells`, after averaging the residual over regions."""
            count = len(unit) if cells is None else min(cells, len(unit) // 10)
            labels = np.arange(count) if cells is None else bisect(unit, count)
            regional = np.linalg.norm(cell_means(labels, residual[rows] * volume, count), axis=1)
            return float(regional.mean() / (np.mean(size[rows] * volume[:, 0]) or 1.0))

        # A flow without gradients, such as a uniform stream, has only its noise to compare a residual with.
        speed = rms(balance.velocity)
        rate = 0.02 * speed / box.length
        force = balance.force_size + rate * (momentum.density * speed + momentum.viscosity / box.length)
        return cls(
            fraction(balance.momentum_residual, force, 128),
            fraction(balance.momentum_residual, force, None),
            fraction(balance.divergence[:, None], balance.gradient_size + rate, 32),
        )

    @property
    def of_momentum(self) -> bool:
        return self.regional > _MOST_REGIONAL_MOMENTUM_RESIDUAL or self.local > _MOST_LOCAL_MOMENTUM_RESIDUAL

    @property
    def of_continuity(self) -> bool:
        return self.divergence > _MOST_REGIONAL_DIVERGENCE

    @property
    def is_plain(self) -> bool:
        return self.of_momentum or self.of_continuity


def _momentum_diagnosis(problem: Problem, violation: _Violation) -> str:
    is_steady = problem.momentum.is_steady and problem.stress is None
    causes = ["the flow unsteady or turbulent" if is_steady else "any time steps wrong"]
    causes += ["the flow three-dimensional"] * (problem.points.shape[1] == 2)
    causes += ["a wall misplaced"] * bool(problem.walls)
    remedy = "frames, accelerations, Reynolds stresses or " * is_steady
    return (
        f"The data do not obey the momentum equation: {violation.local:.0%} of the force is unbalanced, so the "
        f"pressure is unreliable. The viscosity or units may be wrong, {', '.join(causes)}, or the vectors too sparse. "
        f"Check them, or give {remedy}more vectors."
    )


def _continuity_diagnosis(problem: Problem, violation: _Violation) -> str:
    leaving = ", whether the flow leaves the plane" * (problem.points.shape[1] == 2)
    gas = (
        "the speed and Mach number of the gas"
        if problem.momentum.free_stream
        else "whether it is compressible (see gas)"
    )
    return (
        f"The data do not obey continuity: the divergence is {violation.divergence:.0%} of the velocity gradient over "
        f"large regions. Check the direction and scale of each axis{leaving}, and {gas}."
    )


def _axis_diagnoses(sample: Floats, balance: Balance) -> list[str]:
    """Round an axis n·x = c, the planar divergence is −(n·u) / (n·x − c)."""
    box = UnitBox.around(sample)
    rows = sample_rows(len(sample), 1500)
    x = box.to_unit(sample[rows])
    velocity = balance.velocity[rows]
    divergence = balance.divergence[rows] * box.length

    def left(axis: Floats) -> float:
        normal = np.array([np.cos(axis[0]), np.sin(axis[0])])
        radii = x @ normal - axis[1]
        weights = np.minimum(np.abs(radii), 0.1)
        return float(
            np.abs(radii * divergence + velocity @ normal)
            @ (weights / (np.abs(radii) + 1e-9))
            / (np.abs(divergence) @ weights)
        )

    starts = [
        np.array([angle, offset])
        for angle in np.linspace(0, np.pi, 36, endpoint=False)
        for offset in np.linspace(-1, 1, 21)
    ]
    best = minimize(left, min(starts, key=left), method="Nelder-Mead")
    if best.fun > _FAR_BETTER:
        return []
    normal = np.array([np.cos(best.x[0]), np.sin(best.x[0])])
    ends = box.origin + box.length * (best.x[1] * normal + np.outer([-0.5, 0.5], [normal[1], -normal[0]]))
    listed = " ".join(f"{value:.{max(0, 4 - int(np.log10(box.length)))}f}" for value in ends.ravel())
    return [
        "The data would obey continuity far better as axisymmetric flow, and then the planar pressure is wrong. If "
        f"they are a cut through a round flow, give its symmetry_axis. The best one is --symmetry-axis {listed}"
    ]


def _uncertainty_diagnoses(problem: Problem, result: Solution, sample: Floats, balance: Balance) -> list[str]:
    notes = []
    speed = rms(problem.velocity)
    # The floor spares a flow that has no pressure to speak of.
    momentum = problem.momentum
    length = UnitBox.around(problem.points).length
    spread = max(balance.pressure.std(), 0.05 * speed * (momentum.density * speed + momentum.viscosity / length))
    drawn = result.errors.pressures(sample[sample_rows(len(sample), 500)]) if result.errors else np.zeros((1, 1))
    if (uncertainty := rms(drawn - drawn.mean(axis=0))) > _MOST_UNCERTAINTY * spread > 0:
        notes.append(
            f"The data barely determine the pressure: it is uncertain by {uncertainty:.2g} (rms), and varies by "
            f"{balance.pressure.std():.2g}. Give more vectors or frames, a wider field, walls or taps."
        )
    return notes


def _gas_diagnoses(problem: Problem, balance: Balance) -> list[str]:
    free_stream = problem.momentum.free_stream
    if free_stream is None or (mach := float(np.quantile(free_stream.mach(balance.velocity), 0.999))) <= _MOST_MACH:
        return []
    return [
        f"The flow reaches Mach {mach:.2g}. A shock that strong loses total pressure, which gas neglects, so the "
        "pressure behind it is too high."
    ]


def _fit_diagnoses(problem: Problem, result: Solution) -> list[str]:
    notes = []
    speed = rms(problem.velocity)
    if not result.converged:
        notes.append("The fit did not converge. Check the units, the time step and the walls, or give more vectors.")
    if result.outliers.mean() > _MOST_OUTLIERS:
        notes.append(f"{result.outliers.mean():.0%} of the vectors look like outliers. Validate the data first.")
    if result.held_out_misfit > 0.7 * speed > 0:
        notes.append("The vectors are mostly noise at this seeding: the fit predicts little of a held-out one.")
    elif result.held_out_misfit > max(2 * result.noise, 0.1 * speed):
        notes.append(
            f"The fit does not resolve the flow: the held-out misfit is {result.held_out_misfit:.2g} against "
            f"a noise of {result.noise:.2g}. Give more particles."
        )
    return notes
