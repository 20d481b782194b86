"""The penalty weights of the equations and of each level of the prior, learnt from the vectors.

A heavier penalty keeps more of the noise out of the fit, and may bias it. The risk in predicting a vector (Stein, 1981)
is least where the two effects balance, and both follow from a step's own matrix. Only the vectors judge: the likelihood
of the equations would also rise if the whole flow were shrunk to nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.cell_tree import MOST_LEVELS
from rbfp.regression.bspline.system import LeastSquaresSystem, Response, StoppingRule

# A fit that is iterated has so many unknowns that one sample tells their sum.
PROBES = 4
# The physics is never looser than its stated weights, since a bias of the vectors near a wall would ask for that.
_PHYSICS_RANGE = (1.0, 300.0)
# In a volume it is not learnt. The cells are too wide to meet the equations as closely as the vectors, and a stronger
# hold spreads what they miss at a wall over the whole field.
_PHYSICS_IN_A_VOLUME = 0.1
# As a fraction of the weight at which a cell's roughness would count as one standard deviation.
_PRIOR_RANGE = (0.01, 1.0)
# The risk is known only near the present weights, so one step changes each by this factor at most.
_LONGEST_STEP = 10.0
# The outline of a wall with slip is rough, and fluid may pass over it. So the vectors may all but overrule it.
_LEAST_SLIP_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class PenaltyWeights:
    """A factor on the equations and the walls, and those (levels, 2) of the velocity's and the pressure's prior.

    slip_weight: the factor on walls with slip instead, once it is below 1.
    heading: the logarithm of the first one's last change.
    """

    physics: float
    prior: Floats
    slip_weight: float = 1.0
    heading: float = 0.0

    @classmethod
    def loosest(cls, dimension: int) -> "PenaltyWeights":
        return cls(1.0 if dimension == 2 else _PHYSICS_IN_A_VOLUME, np.full((MOST_LEVELS, 2), _PRIOR_RANGE[0]))

    def with_the_physics(self, is_no_slip: Mask) -> Mask:
        """Which collocation points of walls (w,) are weighted like the equations."""
        return is_no_slip | (self.slip_weight == 1)

    def of_walls(self, is_no_slip: Mask) -> Floats:
        """(w, 1)."""
        return np.where(self.with_the_physics(is_no_slip), self.physics, self.slip_weight)[:, None]

    def of_cells(self, levels: Indices, fields: int) -> Floats:
        """The prior's, (m, k, 1), for cells of these levels."""
        return self.prior.ravel()[_prior_labels(levels, fields)]


@dataclass(frozen=True, eq=False)
class Influence:
    """A step's `response` to the measured misfit over the noise, and then to samples of unit noise.

    Of the `count` measured values, the fit takes up `freedom`.
    """

    response: Response
    freedom: float
    count: int

    @classmethod
    def of(
        cls,
        system: LeastSquaresSystem,
        residuals: Mapping[str, Floats],
        noise: Floats,
        start: Floats | None,
        stopping_rule: StoppingRule,
    ) -> "Influence":
        """residuals: (m, r), of each group, over the noise. noise: (n, d, samples)."""
        # Accelerations have noise of their own.
        probes = {"vectors": noise, "accelerations": noise[::-1]}
        sides = {name: np.dstack([-residuals[name], probes[name]]) for name in probes if name in residuals}
        response = system.response(sides, stopping_rule, start)
        # The trace of the influence matrix (Hutchinson, 1989).
        freedom = (len(sides) * np.sum(noise**2) - np.trace(response.products[1:, 1:])) / noise.shape[2]
        return cls(response, float(freedom), len(sides) * noise[..., 0].size)

    def effects(self, name: str, residuals: Floats) -> Floats:
        """(2, m, r): the noise that each row of a penalty takes off the risk if it is e times heavier, and its bias."""
        changes = -self.response.left[name]
        return 2 * np.array([np.mean(changes[..., 1:] ** 2, axis=-1), residuals * changes[..., 0]])

    @property
    def optimism(self) -> float:
        """How many times further off a held-out vector would be than a fitted one (Craven and Wahba, 1979)."""
        return 1 / max(1 - self.freedom / self.count, 0.1)


def balanced(
    penalties: PenaltyWeights, residuals: Mapping[str, Floats], influence: Influence, levels: Indices, is_no_slip: Mask
) -> tuple[PenaltyWeights, float]:
    """A step towards the least risk, and about how far it lowers that, in variances of a vector.

    residuals: (m, r), of each weighted group, over the noise. The prior's cells have these `levels` (m,), and the
    fluid `is_no_slip` (w,) to some of the walls' collocation points.
    """
    equations, walls = (influence.effects(name, residuals[name]).sum(axis=2) for name in ("equations", "walls"))
    fields, modes = influence.response.coefficients.shape[1:3]
    of_physics = equations.sum(axis=1) + walls[:, penalties.with_the_physics(is_no_slip)].sum(axis=1)
    physics, physics_gain = _stepped(penalties.physics, of_physics, _PHYSICS_RANGE, penalties.heading)
    slip_weight = _loosened(penalties.slip_weight, walls[1, ~is_no_slip].sum(), influence.freedom)

    by_field = (
        influence.effects("prior", residuals["prior"]).reshape(2, len(levels), -1, fields, modes).sum(axis=(2, 4))
    )
    labels = _prior_labels(levels, fields).ravel()
    by_level = [np.bincount(labels, part.ravel(), penalties.prior.size) for part in by_field]
    prior, prior_gain = _stepped(penalties.prior.ravel(), np.array(by_level), _PRIOR_RANGE)
    better = PenaltyWeights(
        float(physics), prior.reshape(-1, 2), slip_weight, float(np.log(physics / penalties.physics))
    )
    return better, physics_gain + prior_gain


def _loosened(slip_weight: float, bias: float, freedom: float) -> float:
    """The same weight, unless its bias exceeds all the noise that the fit keeps. Then one that balances the two."""
    return slip_weight if bias <= max(freedom, 0) else max(slip_weight * float(freedom / bias) ** 2, _LEAST_SLIP_WEIGHT)


def _stepped(
    values: Floats | float, effects: Floats, limits: tuple[float, float], heading: float = 0.0
) -> tuple[Floats, float]:
    noise, bias = effects
    # The noise falls about as the root of the penalty weight. Effects far below one variance are no reason to move.
    changes = 2 * np.log((noise + 0.05) / (np.maximum(bias, 0) + 0.05))
    if heading:
        # Where the last change fell short, this one is doubled. Where it overshot, the best lies between the two.
        changes *= np.where(changes * heading > 0, 2, abs(heading) / (abs(heading) + np.abs(changes)))
    better = np.clip(values * np.clip(np.exp(changes), 1 / _LONGEST_STEP, _LONGEST_STEP), *limits)
    return better, float(np.sum((noise - bias) * np.log(better / values))) / 2


def _prior_labels(levels: Indices, fields: int) -> Indices:
    """(m, k, 1). The components of the velocity share theirs."""
    return (2 * levels[:, None] + (np.arange(fields) == fields - 1))[..., None]
