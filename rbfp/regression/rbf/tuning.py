"""The rule that tunes a fit of Gaussians: keep whatever lowers the cross-validated misfit by more than chance.

Each round estimates the noise from the last one's residuals, adds Gaussians where those are more than noise or the
equations are not met, and walks the weights of the terms (`search`). Once along the way it compares three widths.
It ends when cycles bring no real gain, or the budget is spent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfp.clustering.hierarchy import Selection
from rbfp.clustering.refinement import refine
from rbfp.estimation.residual_noise import Weighting
from rbfp.regression.rbf.cycles import Cycle, Cycles
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.system import NormalEquations
from rbfp.settings import CoupledSettings

# Values of epsilon. Wide Gaussians converge faster on smooth flow, and narrow ones follow sharp features.
_FIRST_WIDTH, _WIDE, _NARROW = 0.87, 0.94, 0.72
# Faster growth takes fewer cycles, and wastes more Gaussians. The cycles suffice to reach the size limit.
_GROWTH_PER_CYCLE = 0.5
_MOST_CYCLES = 14
# A cycle that adds a smaller fraction of Gaussians costs as much as any other, and changes next to nothing.
_LEAST_GROWTH = 0.05
# Few Gaussians favour narrow ones, which then converge more slowly. So those must lower the misfit by this fraction.
_NARROW_MARGIN = 0.1
# Gains are in units of one measurement's variance. Less than this is within chance.
_REAL_GAIN = 6.0
# A misfit below this fraction of the signal is beyond any measurement.
_EXACT = 1e-5
# A smooth misfit below this fraction of the signal does not justify more than the usual basis.
_COARSE_ENOUGH = 2e-3
# With this momentum weight, the basis evidently resolves the equations.
_RESOLVED_MOMENTUM_WEIGHT = 100.0


@dataclass(frozen=True)
class SizeLimit:
    """Gaussians: a fit grows to `usual` while it gains at all, and to `most` while the flow is plainly unresolved."""

    usual: int
    most: int


def adapt(
    data: Scaled, settings: CoupledSettings, limit: SizeLimit, report: Callable[[float], None] | None = None
) -> tuple[Cycle, NormalEquations, Weighting, bool]:
    """The best cycle, its system and noise, and whether Gauss–Newton converged on it.

    `report` is called after each cycle, with the fraction of the budget that is used.
    """
    cycles = Cycles(data, settings)
    supported = _supported_gaussians(data)
    limit = SizeLimit(min(limit.usual, supported), min(limit.most, supported))
    may_grow = settings.n_k is None if settings.refine is None else settings.refine
    noise = cycles.estimator.before_fitting()
    latest, system = cycles.solve(cycles.hierarchy.everything(), settings.epsilon or _FIRST_WIDTH, noise, None)
    best = latest
    width_open = settings.epsilon is None
    stalls = 0
    for _ in range(_MOST_CYCLES):
        noise = cycles.estimator.given(latest.trial.fitted)
        resolves_equations = (
            data.momentum is None or latest.trial.penalties.momentum_weight >= _RESOLVED_MOMENTUM_WEIGHT
        )
        selection = (
            _refined(cycles, latest, noise, limit) if may_grow and stalls < (1 if resolves_equations else 2) else None
        )
        # Widths are compared once the basis is large enough to tell, and while it is still cheap.
        if width_open and (selection is None or latest.basis.size > min(250, 0.4 * limit.usual)):
            latest = _best_width(cycles, latest, noise)
            width_open = False
            best = latest if _gain(data, noise, best, latest) > 0 else best
        if selection is None:
            break
        del system  # Two at once would double the memory.
        latest, system = cycles.solve(selection, latest.epsilon, noise, latest)
        if report:
            report(latest.basis.size / limit.most)
        gain = _gain(data, noise, best, latest)
        stalls = 0 if gain > _REAL_GAIN or (not resolves_equations and latest.basis.size < 200) else stalls + 1
        # In a tie the larger basis wins: it obeys the equations more closely.
        best = latest if gain > -_REAL_GAIN / 2 else best
    if system.basis is not best.basis or settings.n_k is not None:
        del system
        best, system = cycles.solve(best.selection, best.epsilon, noise, best, tune=settings.n_k is not None)
    best, converged = cycles.converge(best, system, noise)
    return best, system, noise, converged


def _gain(data: Scaled, noise: Weighting, old: Cycle, new: Cycle) -> float:
    before, after = (r.trial.score(data.values, noise.weights) + _EXACT**2 for r in (old, new))
    return (1 - after / before) * data.values.size / data.redundancy


def _best_width(cycles: Cycles, current: Cycle, noise: Weighting) -> Cycle:
    data = cycles.data
    margin = _NARROW_MARGIN * data.values.size / data.redundancy
    wide, _ = cycles.solve(current.selection, _WIDE, noise, current, tune=False)
    gain = _gain(data, noise, current, wide)
    # The misfit is convex in the width, so narrow ones can gain about as much as wide ones lose, and no more.
    if gain > -margin / 2:
        return wide if gain > _REAL_GAIN else current
    narrow, _ = cycles.solve(current.selection, _NARROW, noise, current, tune=False)
    return narrow if _gain(data, noise, current, narrow) > _REAL_GAIN + margin else current


def _refined(cycles: Cycles, latest: Cycle, noise: Weighting, limit: SizeLimit) -> Selection | None:
    size = len(latest.basis.centres)
    data = cycles.data
    smooth_fraction = float(noise.agreement.mean()) / data.values.shape[1]
    unresolved = smooth_fraction > 0.05 and smooth_fraction * noise.variance > _COARSE_ENOUGH**2
    most = limit.most if unresolved else limit.usual
    if size > 0.9 * most or latest.trial.score(data.values, noise.weights) < _EXACT**2:
        return None
    variance = noise.variance * data.redundancy
    residual = (data.values - latest.trial.fitted) * np.sqrt(noise.weights / variance)
    count = math.ceil(_GROWTH_PER_CYCLE * size)
    # The last cycles cost the most, so a small last step is taken together with the one before it.
    count = most - size if size + count > 0.8 * most else count
    agreement = noise.agreement / data.redundancy
    finer = refine(cycles.hierarchy, latest.selection, residual, agreement, latest.residuals / variance, count)
    return finer if finer and sum(level.sum() for level in finer) > (1 + _LEAST_GROWTH) * size else None


def _supported_gaussians(data: Scaled) -> int:
    """The equations and the walls stand in for data, so with them a Gaussian needs fewer particles."""
    count = int(len(data.points) / data.redundancy)
    dimension = data.points.shape[1]
    if data.momentum is None:
        return max(count // (2 if data.solenoidal else 4), 8)
    return max(count // (dimension - 1) ** (1 if len(data.walls) else 2), 8)
