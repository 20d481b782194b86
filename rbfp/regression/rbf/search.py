"""Choosing the weights of the terms by cross-validation."""

from collections.abc import Collection

from rbfp.regression.rbf.system import NormalEquations, Penalties, Trial

# Near the usual optimum, so that the search takes few steps.
START = Penalties(momentum_weight=10.0, alpha=30.0, ridge=1e-4)
_LIMITS = {"momentum_weight": (1e-5, 1e5), "alpha": (1e-4, 1e5), "ridge": (1e-10, 1e3)}
_STEPS = {"momentum_weight": 5.0, "alpha": 10.0, "ridge": 20.0}
# A step must lower the misfit by this many times the variance of one measurement.
_LEAST_GAIN = 1.5
# A step is tried if this fraction of that gain is predicted, since the prediction is of first order only.
_HOPE = 0.2
# From one cycle to the next, the momentum weight falls by one step at most, and so by less than this factor.
_FASTEST_FALL = 6.0


def search(system: NormalEquations, start: Penalties, free: Collection[str]) -> Trial:
    """Step the free weights for as long as that helps. One factorisation predicts which steps are worth another."""
    best = system.solve(start)
    margin = 1 - _LEAST_GAIN * system.redundancy / best.fitted.size
    candidates = _promising(system, best, free, margin)
    if "momentum_weight" in free and start.momentum_weight < START.momentum_weight / _STEPS["momentum_weight"]:
        # A weight that fell while the basis was too coarse lies on a plateau, where single steps show no gain.
        usual = start._replace(**{name: getattr(START, name) for name in free})
        candidates = [*dict.fromkeys([usual, usual._replace(ridge=start.ridge)]), *candidates]
    while candidates:
        if _falls_too_fast(start, penalties := candidates.pop(0)):
            continue
        trial = system.solve(penalties)
        if system.score(trial) < margin * system.score(best):
            best = trial
            candidates = _promising(system, best, free, margin)
    return best


def _falls_too_fast(start: Penalties, penalties: Penalties) -> bool:
    """A local fault must not weaken the equations everywhere before their robust weights have had a cycle to act."""
    return penalties.momentum_weight * _FASTEST_FALL < start.momentum_weight


def _promising(system: NormalEquations, latest: Trial, free: Collection[str], margin: float) -> list[Penalties]:
    """All the steps that are predicted to gain, taken together, and then the best of them alone."""
    needed = margin**_HOPE * system.score(latest)
    moves = []
    for name, path in system.paths(latest, free).items() if free else ():
        low, high = _LIMITS[name]
        value = getattr(latest.penalties, name)
        factors = [factor for factor in (_STEPS[name], 1 / _STEPS[name]) if low <= factor * value <= high]
        score, factor = min(((system.score(path.at(factor)), factor) for factor in factors), default=(needed, 1.0))
        if score < needed:
            moves.append((score, name, factor * value))
    ranked = [(name, value) for _, name, value in sorted(moves)]
    return list(dict.fromkeys(_moved(latest.penalties, dict(some), free) for some in (ranked, ranked[:1]) if some))


def _moved(penalties: Penalties, values: dict[str, float], free: Collection[str]) -> Penalties:
    """Momentum takes continuity for granted: left weaker, divergence would pass for a pressure gradient."""
    moved = penalties._replace(**values)
    if "alpha" not in free or "momentum_weight" not in free:
        return moved
    if "momentum_weight" not in values and moved.alpha < penalties.alpha <= penalties.momentum_weight:
        # Data that break continuity can weaken it only together with momentum.
        moved = moved._replace(momentum_weight=moved.momentum_weight / _STEPS["momentum_weight"])
    return moved._replace(alpha=max(moved.alpha, moved.momentum_weight))
