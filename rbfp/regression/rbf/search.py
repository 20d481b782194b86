"""Choosing the weights of the terms by cross-validation."""

from collections.abc import Collection

from rbfp.regression.rbf.system import NormalEquations, Penalties, Trial

# Near the usual optimum, so that the search takes few steps.
START = Penalties(momentum_weight=10.0, alpha=30.0, ridge=1e-4)
_LIMITS = {"momentum_weight": (1e-5, 1e5), "alpha": (1e-4, 1e5), "ridge": (1e-10, 1e3)}
_STEPS = {"momentum_weight": 5.0, "alpha": 10.0, "ridge": 20.0}
# A step must lower the misfit by this many times the variance of one measurement.
_LEAST_GAIN = 1.5


def search(system: NormalEquations, start: Penalties, free: Collection[str]) -> Trial:
    """Walk each free weight up, or else down, for as long as that helps."""
    best = system.solve(start)
    lowest = system.score(best)
    margin = 1 - _LEAST_GAIN * system.redundancy / best.fitted.size
    if "momentum_weight" in free and start.momentum_weight < START.momentum_weight / _STEPS["momentum_weight"]:
        # A weight that fell while the basis was too coarse lies on a plateau, where single steps show no gain.
        trial = system.solve(start._replace(**{name: getattr(START, name) for name in free}))
        if (score := system.score(trial)) < margin * lowest:
            best = trial
            lowest = score
    for name in free:
        low, high = _LIMITS[name]
        for step in (_STEPS[name], 1 / _STEPS[name]):
            before = best
            while low <= (value := step * getattr(best.penalties, name)) <= high:
                if (moved := _moved(best.penalties, name, value, free)) == best.penalties:
                    break
                trial = system.solve(moved)
                if (score := system.score(trial)) >= margin * lowest:
                    break
                best = trial
                lowest = score
            if best is not before:
                break
    return best


def _moved(penalties: Penalties, name: str, value: float, free: Collection[str]) -> Penalties:
    """Momentum takes continuity for granted: left weaker, divergence would pass for a pressure gradient."""
    moved = penalties._replace(**{name: value})
    if "alpha" in free and "momentum_weight" in free:
        return moved._replace(alpha=max(moved.alpha, moved.momentum_weight))
    return moved
