"""How firmly the physics and each level of the prior are held, learnt from the vectors.

A penalty that is held more firmly keeps more of the noise out of the fit, and may bias it. The risk in predicting a
vector (Stein, 1981) is least where the two effects balance, and both follow from a step's own factorisation. Only the
vectors judge: the likelihood of the equations would also rise if the whole flow were shrunk to nothing.
"""

from dataclasses import dataclass

import numpy as np

from rbfp._basis.cell_tree import MOST_LEVELS
from rbfp._solvers.nested.system import System
from rbfp._types import Floats, Indices

PROBES = 4
# The physics is never looser than its stated weights, since a bias of the vectors near a wall would ask for that.
_PHYSICS_RANGE = (1.0, 100.0)
# As a share of the weight at which a cell's roughness would count as one standard deviation.
_PRIOR_RANGE = (0.01, 1.0)
_LONGEST_STEP = 10.0


@dataclass(frozen=True, eq=False)
class Firmness:
    """A factor on the equations and the walls, and those (levels, 2) of the velocity's and the pressure's prior."""

    physics: float
    prior: Floats

    @classmethod
    def loosest(cls) -> "Firmness":
        return cls(_PHYSICS_RANGE[0], np.full((MOST_LEVELS, 2), _PRIOR_RANGE[0]))

    def of_cells(self, levels: Indices, fields: int) -> Floats:
        """The prior's, (m, k, 1), for cells of these levels."""
        return self.prior.ravel()[_prior_labels(levels, fields)]


@dataclass(frozen=True, eq=False)
class Probing:
    """A step's `responses` (splines, k, K, 1 + PROBES): to the measured misfit over the noise, and to unit noise.

    Of the `count` measured values, the fit takes up `freedom`.
    """

    responses: Floats
    freedom: float
    count: int

    @classmethod
    def of(cls, system: System, misfits: dict[str, Floats], noise: dict[str, Floats]) -> "Probing":
        """misfits: (n, d), and noise: (n, d, PROBES), for each group of measurements."""
        responses, left = system.responses({name: np.dstack([misfits[name], noise[name]]) for name in misfits})
        # The trace of the influence matrix (Hutchinson, 1989).
        freedom = (sum(np.sum(probes**2) for probes in noise.values()) - np.trace(left[1:, 1:])) / PROBES
        return cls(responses, float(freedom), sum(misfit.size for misfit in misfits.values()))

    @property
    def optimism(self) -> float:
        """How many times further off a held-out vector would be than a fitted one (Craven and Wahba, 1979)."""
        return 1 / max(1 - self.freedom / self.count, 0.1)


@dataclass(frozen=True, eq=False)
class Penalty:
    """Its weighted `residuals` over the noise, and their `changes` (…, 1 + PROBES) under a probing's responses."""

    residuals: Floats
    changes: Floats

    def effects(self) -> Floats:
        """(2, …): the noise that each row takes off the risk if it is e times firmer, and the bias that it adds."""
        noise = np.mean(self.changes[..., 1:] ** 2, axis=-1)
        return 2 * np.array([noise, self.residuals * self.changes[..., 0]])


def balanced(firmness: Firmness, physics: list[Penalty], prior: Penalty, levels: Indices) -> tuple[Firmness, float]:
    """A step towards the least risk, and about how far it lowers that, in variances of a vector.

    The prior's rows are (m, d, k, K), in cells of these `levels` (m,).
    """
    totals = sum(penalty.effects().reshape(2, -1).sum(axis=1, keepdims=True) for penalty in physics)
    better_physics, gain = _stepped(np.array([firmness.physics]), np.asarray(totals), _PHYSICS_RANGE)
    labels = _prior_labels(levels, prior.residuals.shape[2]).ravel()
    by_level = [np.bincount(labels, part.sum(axis=(1, 3)).ravel(), firmness.prior.size) for part in prior.effects()]
    better_prior, further_gain = _stepped(firmness.prior.ravel(), np.array(by_level), _PRIOR_RANGE)
    return Firmness(float(better_physics[0]), better_prior.reshape(-1, 2)), gain + further_gain


def _stepped(values: Floats, effects: Floats, limits: tuple[float, float]) -> tuple[Floats, float]:
    noise, bias = effects
    # The noise falls about as the root of the firmness. Effects far below one variance are no reason to move.
    factors = ((noise + 0.05) / (np.maximum(bias, 0) + 0.05)) ** 2
    better = np.clip(values * np.clip(factors, 1 / _LONGEST_STEP, _LONGEST_STEP), *limits)
    return better, float((noise - bias) @ np.log(better / values)) / 2


def _prior_labels(levels: Indices, fields: int) -> Indices:
    """(m, k, 1). The components of the velocity share theirs."""
    return (2 * levels[:, None] + (np.arange(fields) == fields - 1))[..., None]
