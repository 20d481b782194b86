"""Solving on one selection of Gaussians, and finding where the result misses its terms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.expansion import Derivatives, evaluate, zero_derivatives
from rbfp.bases.gaussians import Basis
from rbfp.clustering.hierarchy import GROWTH, Hierarchy, Selection
from rbfp.clustering.multilevel import level_counts
from rbfp.estimation.gauss_newton import gauss_newton, nonlinearity
from rbfp.estimation.residual_noise import NoiseEstimator, Weighting
from rbfp.numerics.partition import snap, tiles
from rbfp.numerics.statistics import rms
from rbfp.regression.rbf.collocation import CollocationPicker, CollocationSites, equation_weights, spread_violation
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.search import START, search
from rbfp.regression.rbf.system import WALL_WEIGHT, NormalEquations, Penalties, Trial
from rbfp.settings import CoupledSettings

# Gauss–Newton takes one to three steps unless the data contradict the equations.
_MOST_NEWTON_STEPS = 8
# With fewer particles, sites are added between them, so that the equations can refine beyond the seeding.
_SPARSE = 8000


@dataclass(frozen=True, eq=False)
class Cycle:
    """A solved basis. For each site: its weighted squared residual in the equations and conditions, `residuals`,
    and the rms residuals of continuity and momentum near it, `violation` (sites, 2).
    """

    selection: Selection
    epsilon: float
    basis: Basis
    trial: Trial
    residuals: Floats
    violation: Floats


class Cycles:
    """What all cycles of one fit share. It keeps no result."""

    def __init__(self, data: Scaled, settings: CoupledSettings) -> None:
        self.data = data
        count = len(data.points)
        fill = data.solenoidal and count < _SPARSE
        levels = _first_levels(count, settings)
        self.hierarchy = Hierarchy(
            data.points, data.extra_sites, data.normals, levels, fill, data.stretches, len(data.walls)
        )
        positions = self.hierarchy.positions[:count]
        self.estimator = NoiseEstimator(positions, data.values, data.uncertainty, data.robust, data.overlap)
        self._picker = CollocationPicker(self.hierarchy) if data.solenoidal else None
        self._groups = tiles(snap(positions), 600)
        self._given = {name: value for name in Penalties._fields if (value := getattr(settings, name)) is not None}
        active = {"momentum_weight": data.momentum is not None, "alpha": data.solenoidal, "ridge": True}
        self._free = [name for name, on in active.items() if on and name not in self._given]

    def solve(
        self, selection: Selection, epsilon: float, noise: Weighting, previous: Cycle | None, tune: bool = True
    ) -> tuple[Cycle, NormalEquations]:
        """Solve on a new basis, linearised about the previous cycle."""
        basis = self.hierarchy.basis(selection, epsilon)
        spacing = self.hierarchy.basis_spacing(selection)
        system = NormalEquations(self.data, self._groups, basis, spacing, noise.weights)
        start = START._replace(**self._given) if previous is None else previous.trial.penalties
        if previous is None and self.data.momentum is not None:
            # Without a velocity to linearise about, momentum must carry no weight.
            self._impose(system, noise, selection, None)
            previous = self._cycle(system, selection, epsilon, system.solve(START._replace(momentum_weight=1e-9)))
            system.continuity = None
        self._impose(system, noise, selection, previous)
        return self._cycle(system, selection, epsilon, search(system, start, self._free if tune else [])), system

    def _impose(self, system: NormalEquations, noise: Weighting, selection: Selection, previous: Cycle | None) -> None:
        if self._picker is None:
            return
        sites, spacing = self._picker.pick(selection)
        points = self.hierarchy.sites[sites]
        count, dimension = points.shape
        velocity = zero_derivatives(count, dimension, dimension, 1)
        robust_weights: Floats = np.ones((count, 2))
        if previous is not None:
            velocity = evaluate(previous.basis, previous.trial.weights[:, :dimension], points, 1)
            robust_weights = equation_weights(previous.violation[sites], len(self.data.points))
            if self.data.momentum is not None:
                # Where the velocity is not resolved, as in a thin boundary layer, its forces are wrong.
                robust_weights[:, 1] /= np.minimum(
                    1 + self.estimator.unresolved(previous.trial.fitted, noise.level, self.hierarchy.positions[sites]),
                    100,
                )
        system.impose(
            CollocationSites(
                sites,
                points,
                spacing,
                robust_weights,
                velocity,
                self.data.known_acceleration(points),
                spacing / self.hierarchy.magnification[sites],
            )
        )

    def converge(self, current: Cycle, system: NormalEquations, noise: Weighting) -> tuple[Cycle, bool]:
        """Gauss–Newton steps on the final basis."""
        momentum = self.data.momentum
        if momentum is None:
            return current, True

        def velocity(trial: Trial) -> Derivatives:
            return evaluate(current.basis, trial.weights[:, :-1], system.collocation.points, 1)

        def step(trial: Trial) -> Trial:
            system.impose(replace(system.collocation, velocity=velocity(trial)))
            return system.solve(trial.penalties)

        def error(trial: Trial) -> float:
            assert system.momentum is not None
            change: Derivatives = [
                new - old for new, old in zip(velocity(trial), system.collocation.velocity, strict=True)
            ]
            neglected = momentum.neglected(change) * system.momentum_factors[:, None]
            # Where the equations are missed by more than their weight implies, that misfit is their noise.
            implied = math.sqrt(noise.variance / trial.penalties.momentum_weight)
            return nonlinearity(neglected, max(implied, 2 * rms(system.momentum.residual(trial.weights))))

        trial, converged = gauss_newton(current.trial, step, error, _MOST_NEWTON_STEPS)
        return replace(current, trial=trial), converged

    def _cycle(self, system: NormalEquations, selection: Selection, epsilon: float, trial: Trial) -> Cycle:
        sites, walls = self.hierarchy.sites, self.data.walls
        residuals = np.zeros(len(sites))
        violation: Floats = np.zeros((len(sites), 2))
        if system.continuity is not None:
            squares = np.zeros((len(system.collocation.sites), 2))
            squares[:, 0] = system.continuity.residual(trial.weights) ** 2
            if system.momentum is not None:
                squares[:, 1] = (system.momentum.residual(trial.weights) ** 2).reshape(len(squares), -1).sum(axis=1)
            # Judged by the weights that a finer basis would bear, not by those that this one does.
            hoped = 3 * np.maximum([trial.penalties.alpha, trial.penalties.momentum_weight], 0.3)
            residuals[system.collocation.sites] = squares @ hoped
            violation = spread_violation(system.collocation, squares, self.hierarchy.positions)
            misfit = evaluate(system.basis, trial.weights[:, : sites.shape[1]], walls.points, 0)[0] - walls.values
            residuals[self.hierarchy.edge][: len(walls)] += WALL_WEIGHT * (misfit**2).sum(axis=1)
        return Cycle(selection, epsilon, system.basis, trial, residuals, violation)


def _first_levels(particles: int, settings: CoupledSettings) -> list[int]:
    """The number of Gaussians on each level to start from, coarsest first."""
    if settings.n_k is not None:
        return level_counts(particles, settings.n_k)[::-1]
    return [count for count in (GROWTH, GROWTH**2, GROWTH**3) if count <= max(GROWTH, particles // 8)]
