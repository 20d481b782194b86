"""One self-tuning fit: grow the basis, and retune the weights, until cross-validation stops improving."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rbfp._basis.cells import snap, tiles
from rbfp._basis.collocation import level_counts
from rbfp._basis.expansion import evaluate, zero_jet
from rbfp._basis.gaussians import Basis
from rbfp._basis.hierarchy import GROWTH, Hierarchy, Selection
from rbfp._problem.settings import CoupledSettings
from rbfp._solvers.adaptive.noise import NoiseEstimator
from rbfp._solvers.adaptive.refinement import refine
from rbfp._solvers.adaptive.scaled import Scaled
from rbfp._solvers.adaptive.search import START, search
from rbfp._solvers.adaptive.stations import StationPicker, Stations, spread_violation, trust_from
from rbfp._solvers.adaptive.system import WALL_WEIGHT, Penalties, System, Trial
from rbfp._statistics import rms
from rbfp._types import Floats

_FIRST_WIDTH, _OTHER_WIDTHS = 0.87, (0.94, 0.72)
_GROWTH_PER_ROUND = 0.5
_MOST_ROUNDS = 14
_MOST_NEWTON_STEPS = 8
_SPARSE = 8000
# Gains are in units of one measurement's variance. Less than this is within chance.
_REAL_GAIN = 6.0
# A misfit below this share of the signal is beyond any measurement.
_EXACT = 1e-5
# A smooth misfit below this share of the signal does not justify more than the usual basis.
_COARSE_ENOUGH = 2e-3
# With this momentum weight, the basis evidently resolves the equations.
_FIRM_PHYSICS = 100.0


@dataclass(frozen=True)
class Budget:
    """Gaussians: a fit grows to `usual` while it gains at all, and to `most` while the flow is plainly unresolved."""

    usual: int
    most: int


@dataclass(frozen=True, eq=False)
class Round:
    """A solved basis. For each site: its weighted squared residual in the equations and conditions, `strain`,
    and the rms residuals of continuity and momentum near it, `violation` (sites, 2).
    """

    selection: Selection
    epsilon: float
    basis: Basis
    trial: Trial
    strain: Floats
    violation: Floats


class AdaptiveFit:
    """Fits on construction. The outcome is in `result`, `system`, `noise` and `converged`.

    `report` is called after each round, with the share of the budget that is used.
    """

    def __init__(
        self, data: Scaled, settings: CoupledSettings, budget: Budget, report: Callable[[float], None] | None = None
    ) -> None:
        self._report = report
        self.data, self._settings = data, settings
        count = len(data.points)
        fill = data.solenoidal and count < _SPARSE
        supported = _supported_gaussians(data)
        self._budget = Budget(min(budget.usual, supported), min(budget.most, supported))
        self._hierarchy = Hierarchy(data.points, data.extra_sites, data.normals, _first_levels(count, settings), fill)
        self._picker = StationPicker(self._hierarchy) if data.solenoidal else None
        self._groups = tiles(snap(data.points), 600)
        self._estimator = NoiseEstimator(data.points, data.values, data.uncertainty, data.robust)
        self._given = {name: value for name in Penalties._fields if (value := getattr(settings, name)) is not None}
        active = {"momentum_weight": data.momentum is not None, "alpha": data.solenoidal, "ridge": True}
        self._free = [name for name, on in active.items() if on and name not in self._given]
        self.noise = self._estimator.before_fitting()
        self.result, self.converged = self._converge(self._grow())

    def _grow(self) -> Round:
        latest = best = self._solve(self._hierarchy.everything(), self._settings.epsilon or _FIRST_WIDTH, None)
        width_open, stalls = self._settings.epsilon is None, 0
        for _ in range(_MOST_ROUNDS):
            self.noise = self._estimator.given(latest.trial.fitted)
            firm = self.data.momentum is None or latest.trial.penalties.momentum_weight >= _FIRM_PHYSICS
            selection = None if stalls >= (1 if firm else 2) else self._refined(latest)
            # Widths are compared once the basis is large enough to tell, and while it is still cheap.
            if width_open and (selection is None or latest.basis.size > min(250, 0.4 * self._budget.usual)):
                latest, width_open = self._best_width(latest), False
                best = latest if self._gain(best, latest) > 0 else best
            if selection is None:
                break
            latest = self._solve(selection, latest.epsilon, latest)
            if self._report:
                self._report(latest.basis.size / self._budget.most)
            gain = self._gain(best, latest)
            stalls = 0 if gain > _REAL_GAIN or (not firm and latest.basis.size < 200) else stalls + 1
            # In a tie the larger basis wins: it obeys the equations more closely.
            best = latest if gain > -_REAL_GAIN / 2 else best
        if self.system.basis is not best.basis or self._settings.n_k is not None:
            best = self._solve(best.selection, best.epsilon, best, tune=self._settings.n_k is not None)
        return best

    def _gain(self, old: Round, new: Round) -> float:
        before, after = (r.trial.score(self.data.values, self.noise.weights) + _EXACT**2 for r in (old, new))
        return (1 - after / before) * self.data.values.size

    def _best_width(self, current: Round) -> Round:
        for epsilon in _OTHER_WIDTHS:
            other = self._solve(current.selection, epsilon, current, tune=False)
            # Few Gaussians favour narrow ones, which then converge more slowly; so narrow must win clearly.
            needed = _REAL_GAIN + (0.1 if epsilon < current.epsilon else 0.0) * self.data.values.size
            if self._gain(current, other) > needed:
                return other
        return current

    def _refined(self, latest: Round) -> Selection | None:
        size, noise = len(latest.basis.centres), self.noise
        allowed = self._settings.n_k is None if self._settings.refine is None else self._settings.refine
        smooth_share = float(noise.agreement.mean()) / self.data.values.shape[1]
        unresolved = smooth_share > 0.05 and smooth_share * noise.variance > _COARSE_ENOUGH**2
        most = self._budget.most if unresolved else self._budget.usual
        if not allowed or size > 0.9 * most or latest.trial.score(self.data.values, noise.weights) < _EXACT**2:
            return None
        residual = (self.data.values - latest.trial.fitted) * np.sqrt(noise.weights / noise.variance)
        count = min(math.ceil(_GROWTH_PER_ROUND * size), most - size)
        return refine(
            self._hierarchy, latest.selection, residual, noise.agreement, latest.strain / noise.variance, count
        )

    def _solve(self, selection: Selection, epsilon: float, previous: Round | None, tune: bool = True) -> Round:
        """Solve on a new basis, linearised about the previous round."""
        basis, spacing = self._hierarchy.basis(selection, epsilon), self._hierarchy.basis_spacing(selection)
        self.system = System(self.data, self._groups, basis, spacing, self.noise.weights)
        start = START._replace(**self._given) if previous is None else previous.trial.penalties
        if previous is None and self.data.momentum is not None:
            # Without a velocity to linearise about, momentum must carry no weight.
            self._impose(selection, None)
            previous = self._round(selection, epsilon, self.system.solve(START._replace(momentum_weight=1e-9)))
            self.system.continuity = None
        self._impose(selection, previous)
        return self._round(selection, epsilon, search(self.system, start, self._free if tune else []))

    def _impose(self, selection: Selection, previous: Round | None) -> None:
        if self._picker is None:
            return
        sites, spacing = self._picker.pick(selection)
        points = self._hierarchy.sites[sites]
        count, dimension = points.shape
        velocity, trust = zero_jet(count, dimension, dimension, 1), np.ones((count, 2))
        if previous is not None:
            velocity = evaluate(previous.basis, previous.trial.weights[:, :dimension], points, 1)
            trust = trust_from(previous.violation[sites])
            if self.data.momentum is not None:
                # Where the velocity is not resolved, as in a thin wall layer, its forces are wrong.
                trust[:, 1] /= np.minimum(
                    1 + self._estimator.unresolved(previous.trial.fitted, self.noise.level, points), 100
                )
        self.system.impose(Stations(sites, points, spacing, trust, velocity, self.data.known_acceleration(points)))

    def _converge(self, current: Round) -> tuple[Round, bool]:
        """Gauss–Newton steps on the final basis."""
        system, momentum = self.system, self.data.momentum
        for _ in range(_MOST_NEWTON_STEPS):
            if system.momentum is None or momentum is None:
                return current, True
            stations = system.stations
            jet = evaluate(current.basis, current.trial.weights[:, :-1], stations.points, 1)
            # Convection is quadratic, so this is exactly what the linearisation left out.
            neglected = np.einsum("mij,mj->mi", jet[1] - stations.velocity[1], jet[0] - stations.velocity[0])
            neglected *= momentum.density * momentum.convective * system.momentum_factors[:, None]
            harmless = 0.2 * math.sqrt(self.noise.variance / current.trial.penalties.momentum_weight)
            if rms(neglected) < max(0.1 * rms(system.momentum.residual(current.trial.weights)), min(harmless, 1e-4)):
                return current, True
            system.impose(replace(stations, velocity=jet))
            current = replace(current, trial=system.solve(current.trial.penalties))
        return current, False

    def _round(self, selection: Selection, epsilon: float, trial: Trial) -> Round:
        system, sites, walls = self.system, self._hierarchy.sites, self.data.walls
        strain, violation = np.zeros(len(sites)), np.zeros((len(sites), 2))
        if system.continuity is not None:
            squares = np.zeros((len(system.stations.sites), 2))
            squares[:, 0] = system.continuity.residual(trial.weights) ** 2
            if system.momentum is not None:
                squares[:, 1] = (system.momentum.residual(trial.weights) ** 2).reshape(len(squares), -1).sum(axis=1)
            # Judged by the weights that a finer basis would bear, not by those that this one does.
            hoped = 3 * np.maximum([trial.penalties.alpha, trial.penalties.momentum_weight], 0.3)
            strain[system.stations.sites] = squares @ hoped
            violation = spread_violation(system.stations, squares, sites)
            misfit = evaluate(system.basis, trial.weights[:, : sites.shape[1]], walls.points, 0)[0] - walls.values
            strain[self._hierarchy.edge][: len(walls)] += WALL_WEIGHT * (misfit**2).sum(axis=1)
        return Round(selection, epsilon, system.basis, trial, strain, violation)


def _first_levels(particles: int, settings: CoupledSettings) -> list[int]:
    """The number of Gaussians on each level to start from, coarsest first."""
    if settings.n_k is not None:
        return level_counts(particles, settings.n_k)[::-1]
    return [count for count in (GROWTH, GROWTH**2, GROWTH**3) if count <= max(GROWTH, particles // 8)]


def _supported_gaussians(data: Scaled) -> int:
    """The equations and the walls stand in for data, so with them a Gaussian needs fewer particles."""
    count, dimension = data.points.shape
    if data.momentum is None:
        return max(count // (2 if data.solenoidal else 4), 8)
    return max(count // (2 if len(data.walls) else 2 * dimension - 2), 8)
