"""How firmly the physics and each level of the prior are held, learnt from the vectors.

A penalty that is held more firmly keeps more of the noise out of the fit, and may bias it. The risk in predicting a
vector (Stein, 1981) is least where the two effects balance, and both follow from a step's own matrix. Only the
vectors judge: the likelihood of the equations would also rise if the whole flow were shrunk to nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.cell_tree import MOST_LEVELS
from rbfp.regression.bspline.system import Effort, Response, System

# A fit that is iterated has so many unknowns that one sample tells their sum.
PROBES = 4
# The physics is never looser than its stated weights, since a bias of the vectors near a wall would ask for that.
_PHYSICS_RANGE = (1.0, 300.0)
# In a volume it is not learnt. The cells are too wide to meet the equations as closely as the vectors, and a firmer
# hold spreads what they miss at a wall over the whole field.
_PHYSICS_IN_A_VOLUME = 0.1
# As a share of the weight at which a cell's roughness would count as one standard deviation.
_PRIOR_RANGE = (0.01, 1.0)
_LONGEST_STEP = 10.0
# The outline of a wall with slip is rough, and fluid may pass over it. So the vectors may all but overrule it.
_LEAST_GRIP = 1e-5


@dataclass(frozen=True, eq=False)
class Firmness:
    """A factor on the equations and the walls, and those (levels, 2) of the velocity's and the pressure's prior.

    grip: the factor on walls with slip instead, once it is below 1.
    heading: the logarithm of the first one's last change.
    """

    physics: float
    prior: Floats
    grip: float = 1.0
    heading: float = 0.0

    @classmethod
    def loosest(cls, dimension: int) -> "Firmness":
        return cls(1.0 if dimension == 2 else _PHYSICS_IN_A_VOLUME, np.full((MOST_LEVELS, 2), _PRIOR_RANGE[0]))

    def with_the_physics(self, sticks: Mask) -> Mask:
        """Which stations of walls (w,) are as firm as the equations, given those to which the fluid `sticks`."""
        return sticks | (self.grip == 1)

    def of_walls(self, sticks: Mask) -> Floats:
        """(w, 1)."""
        return np.where(self.with_the_physics(sticks), self.physics, self.grip)[:, None]

    def of_cells(self, levels: Indices, fields: int) -> Floats:
        """The prior's, (m, k, 1), for cells of these levels."""
        return self.prior.ravel()[_prior_labels(levels, fields)]


@dataclass(frozen=True, eq=False)
class Probing:
    """A step's `response` to the measured misfit over the noise, and then to samples of unit noise.

    Of the `count` measured values, the fit takes up `freedom`.
    """

    response: Response
    freedom: float
    count: int

    @classmethod
    def of(
        cls, system: System, residuals: Mapping[str, Floats], noise: Floats, start: Floats | None, effort: Effort
    ) -> "Probing":
        """residuals: (m, r), of each group, over the noise. noise: (n, d, samples)."""
        # Accelerations have noise of their own.
        probes = {"vectors": noise, "accelerations": noise[::-1]}
        sides = {name: np.dstack([-residuals[name], probes[name]]) for name in probes if name in residuals}
        response = system.response(sides, effort, start)
        # The trace of the influence matrix (Hutchinson, 1989).
        freedom = (len(sides) * np.sum(noise**2) - np.trace(response.products[1:, 1:])) / noise.shape[2]
        return cls(response, float(freedom), len(sides) * noise[..., 0].size)

    def effects(self, name: str, residuals: Floats) -> Floats:
        """(2, m, r): the noise that each row of a penalty takes off the risk if it is e times firmer, and its bias."""
        changes = -self.response.left[name]
        return 2 * np.array([np.mean(changes[..., 1:] ** 2, axis=-1), residuals * changes[..., 0]])

    @property
    def optimism(self) -> float:
        """How many times further off a held-out vector would be than a fitted one (Craven and Wahba, 1979)."""
        return 1 / max(1 - self.freedom / self.count, 0.1)


def balanced(
    firmness: Firmness, residuals: Mapping[str, Floats], probing: Probing, levels: Indices, sticks: Mask
) -> tuple[Firmness, float]:
    """A step towards the least risk, and about how far it lowers that, in variances of a vector.

    residuals: (m, r), of each weighted group, over the noise. The prior's cells have these `levels` (m,), and the
    fluid `sticks` (w,) to some of the walls' stations.
    """
    equations, walls = (probing.effects(name, residuals[name]).sum(axis=2) for name in ("equations", "walls"))
    fields, modes = probing.response.coefficients.shape[1:3]
    of_physics = equations.sum(axis=1) + walls[:, firmness.with_the_physics(sticks)].sum(axis=1)
    physics, physics_gain = _stepped(firmness.physics, of_physics, _PHYSICS_RANGE, firmness.heading)
    grip = _loosened(firmness.grip, walls[1, ~sticks].sum(), probing.freedom)

    by_field = probing.effects("prior", residuals["prior"]).reshape(2, len(levels), -1, fields, modes).sum(axis=(2, 4))
    labels = _prior_labels(levels, fields).ravel()
    by_level = [np.bincount(labels, part.ravel(), firmness.prior.size) for part in by_field]
    prior, prior_gain = _stepped(firmness.prior.ravel(), np.array(by_level), _PRIOR_RANGE)
    better = Firmness(float(physics), prior.reshape(-1, 2), grip, float(np.log(physics / firmness.physics)))
    return better, physics_gain + prior_gain


def _loosened(grip: float, bias: float, freedom: float) -> float:
    """The same grip, unless its bias exceeds all the noise that the fit keeps. Then one that balances the two."""
    return grip if bias <= max(freedom, 0) else max(grip * float(freedom / bias) ** 2, _LEAST_GRIP)


def _stepped(
    values: Floats | float, effects: Floats, limits: tuple[float, float], heading: float = 0.0
) -> tuple[Floats, float]:
    noise, bias = effects
    # The noise falls about as the root of the firmness. Effects far below one variance are no reason to move.
    changes = 2 * np.log((noise + 0.05) / (np.maximum(bias, 0) + 0.05))
    if heading:
        # Where the last change fell short, this one is doubled. Where it overshot, the best lies between the two.
        changes *= np.where(changes * heading > 0, 2, abs(heading) / (abs(heading) + np.abs(changes)))
    better = np.clip(values * np.clip(np.exp(changes), 1 / _LONGEST_STEP, _LONGEST_STEP), *limits)
    return better, float(np.sum((noise - bias) * np.log(better / values))) / 2


def _prior_labels(levels: Indices, fields: int) -> Indices:
    """(m, k, 1). The components of the velocity share theirs."""
    return (2 * levels[:, None] + (np.arange(fields) == fields - 1))[..., None]
