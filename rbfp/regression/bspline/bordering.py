"""Corrections to walls, profiles and the viscosity. They border a step's matrix, as a Schur complement."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.estimation.viscosity import SIGNIFICANT_GAIN, ViscosityTest
from rbfp.numerics.partition import cell_means
from rbfp.physics.terms import SLOPES, VALUE
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.calibration import Calibration, drift_modes
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.placement import Placement
from rbfp.regression.bspline.step import Step
from rbfp.regression.bspline.system import BRIEFLY, ROUGHLY, LeastSquaresSystem, Response, Sides, SplineFlow

# In spacings of the vectors. The bias of PIV in a boundary layer can mimic a misplacement up to the first, so a smaller
# one is left alone. The next are the longest step of a wall, and the step at which it has arrived.
_PLAINLY_MISPLACED, _LONGEST_STEP, _ARRIVED = 0.22, 0.7, 0.04
# Across one spacing from a wall that has a layer, the velocity changes by this fraction of the speed or more.
_LEAST_SHEAR = 0.1
# Of a significant gain from moving a wall, the vectors must show this fraction.
_OF_THE_VECTORS = 1 / 3
# By this fraction, a profile's flow rate may well be off.
_USUAL_GAIN = 0.1


@dataclass(frozen=True, eq=False)
class Bordered:
    """A step's `response` to a move of each of the walls' P values, and their `covariance` (P, P) over the noise.

    The step's own residuals ask the walls to move by `correction` (P,).
    """

    response: Response
    covariance: Floats
    correction: Floats

    @classmethod
    def of(cls, domain: Domain, step: Step, system: LeastSquaresSystem) -> "Bordered":
        """A few iterations find most of a misplacement. Only where that matters do they go on."""
        placement = step.setup.placement
        slips = {"walls": slips_per_move(step, system)}
        brief = cls._given(domain, step, system.response(slips, BRIEFLY))
        is_suspect = placement.moved | (_distances(domain, placement, brief.correction) > _PLAINLY_MISPLACED / 2)
        if brief.response.converged or not is_suspect.any():
            return brief
        return cls._given(domain, step, system.response(slips, ROUGHLY, brief.response.coefficients))

    @classmethod
    def _given(cls, domain: Domain, step: Step, response: Response) -> "Bordered":
        values = step.setup.placement.values.ravel()
        # An outline is expected to be right to about a spacing.
        prior = step.vectors.variance / domain.spacing**2
        covariance = np.linalg.inv(response.products + prior * np.eye(len(values)))
        pull = -_along(response, step.residuals) - prior * values
        correction = covariance @ pull
        # The cells' own error pulls at the walls too, so the vectors must gain as well.
        misfit = step.residuals["vectors"]
        gain = np.sum(misfit**2) - np.sum((misfit + response.left["vectors"] @ correction) ** 2)
        is_plain = min(correction @ pull, gain / _OF_THE_VECTORS) > SIGNIFICANT_GAIN * step.vectors.variance
        return cls(
            response, covariance, correction * np.repeat(_have_layers(domain, step), domain.dimension + 1) * is_plain
        )

    def moves(self, errors: Sides) -> Floats:
        """Those (P, s) that s errors in the terms would ask for."""
        return self.covariance @ _along(self.response, errors)


def _along(response: Response, sides: Sides) -> Floats:
    """The products (P, …) of what a response has left with other sides (m, r, …)."""
    return np.sum([np.tensordot(response.left[name], side, ([0, 1], [0, 1])) for name, side in sides.items()], axis=0)


def _have_layers(domain: Domain, step: Step) -> Mask:
    """(walls,). Only shear shows where a wall is: without it, a small error of its velocity would move it far."""
    walls, outline = step.discretisation.walls, step.discretisation.outline
    gradient = step.flow.derivatives(walls.sites, 1)[:, :-1, SLOPES]
    shear = np.linalg.norm(gradient + gradient.swapaxes(1, 2), axis=(1, 2))
    owner = outline.owner[walls.rows]
    excess = np.bincount(owner, shear * domain.spacing - _LEAST_SHEAR * domain.speed, len(domain.wall_factors))
    return domain.is_no_slip & (excess > 0)


def may_move_walls(step: Step) -> bool:
    """In a volume, what is left of a moved wall would take too many iterations."""
    return bool(len(step.discretisation.walls.points)) and step.setup.tree.dimension == 2


def may_place_walls(domain: Domain, step: Step) -> bool:
    """That takes several frames. A layer that the splines cannot hold would push its wall away."""
    return may_move_walls(step) and len(domain.times) > 1 and step.resolved_fraction(domain) >= 0.8


def better_placement(domain: Domain, placement: Placement, correction: Floats) -> Placement | None:
    """With plainly misplaced walls a step along their `correction` (P,). None if all have arrived."""
    distances = _distances(domain, placement, correction)
    loose = placement.moved | (distances > _PLAINLY_MISPLACED)
    furthest = (distances * loose).max()
    if furthest < _ARRIVED:
        return None
    moves = correction.reshape(placement.values.shape) * loose[:, None]
    return Placement(placement.values + moves * min(1, _LONGEST_STEP / furthest))


def _distances(domain: Domain, placement: Placement, correction: Floats) -> Floats:
    """How far (walls,) a `correction` (P,) moves each surface, in spacings of the vectors."""
    return Placement(correction.reshape(placement.values.shape)).sizes(domain.outline) / domain.spacing


def better_calibration(domain: Domain, step: Step, system: LeastSquaresSystem) -> Calibration:
    """The gains of the profiles and the offsets of the frames, after one more step."""
    drift = step.setup.calibration.drift
    if len(drift):
        drift = _estimated(step, system, _per_drift(domain), drift, 1.0)[0]
    return Calibration(_better_gains(domain, step, system), (drift_modes(domain) @ drift)[domain.frame], drift)


def drift_errors(
    domain: Domain, step: Step, system: LeastSquaresSystem, count: int, rng: np.random.Generator
) -> Floats | float:
    """Samples (n, d, count) of what the error of the fitted drift does to the weighted vectors."""
    drift = step.setup.calibration.drift
    if not len(drift):
        return 0.0
    covariance = _estimated(step, system, _per_drift(domain), drift, 1.0)[1]
    return _on_the_vectors(system, _per_drift(domain)) @ rng.multivariate_normal(0 * drift, covariance, count).T


def _per_drift(domain: Domain) -> Floats:
    return drift_modes(domain)[domain.frame]


def _on_the_vectors(system: LeastSquaresSystem, changes: Floats) -> Floats:
    """The weighted residuals (n, d, P) that changes (n, d, P) of the velocity at the vectors cause."""
    return system.groups["vectors"].changes(np.pad(changes[..., None], [(0, 0)] * 3 + [(0, changes.shape[1] + 2)]))


def _estimated(
    step: Step, system: LeastSquaresSystem, changes: Floats, values: Floats, usual: float
) -> tuple[Floats, Floats]:
    """Better `values` (P,), and their covariance. Each `changes` the vectors (n, d, P), and has the `usual` size."""
    sensitivities = _on_the_vectors(system, changes)
    prior = step.vectors.variance / usual**2
    response = system.response({"vectors": sensitivities}, ROUGHLY)
    inverse = np.linalg.inv(response.products + prior * np.eye(len(values)))
    slopes = _along(response, step.residuals) + prior * values
    return values - inverse @ slopes, step.vectors.variance * inverse


def _better_gains(domain: Domain, step: Step, system: LeastSquaresSystem) -> Floats:
    """The factors (n, 1) by which each profile's vectors are off. The fit has one flow rate, so another stands out."""
    labels = domain.profiles
    gains = step.setup.calibration.gains
    if labels is None:
        return gains
    count = labels.max() + 1
    changes = (step.fitted / gains**2)[..., None] * np.eye(count)[labels, None]
    errors, covariance = _estimated(step, system, changes, cell_means(labels, gains, count)[:, 0] - 1, _USUAL_GAIN)
    errors -= np.median(errors)
    # What all profiles share is unknown, but takes no part in their differences.
    centring = np.eye(count) - 1 / count
    plain = errors**2 > 9 * (centring @ covariance @ centring).diagonal()
    return 1 + (errors * plain)[labels, None]


def try_other_viscosity(domain: Domain, step: Step, system: LeastSquaresSystem) -> ViscosityTest | None:
    """For steady flow. None where the viscosity only scales the pressure, as in Stokes flow, and cannot be tested."""
    if len(domain.times) > 1 or not (domain.fluid.is_steady and domain.fluid.density) or step.stresses:
        return None
    fluid = step.discretisation.fluid
    listed = step.flow.derivatives(fluid.sites)
    friction = replace(domain.fluid, density=0.0, viscosity=1.0, drag=None, free_stream=None)
    velocity_alone = listed * (np.arange(listed.shape[1]) < domain.dimension)[:, None]
    per_viscosity = objective.equations(domain, fluid, listed, 0 * fluid.points, friction).weighted(step.robust_weights)
    sensitivity = per_viscosity.residuals(velocity_alone)
    sensitivity[:, -1] = 0
    response = system.response({"equations": sensitivity[..., None]}, ROUGHLY)
    left = response.products.item()
    if left <= 1e-6 * np.sum(sensitivity**2):
        return None
    correction = -_along(response, step.residuals).item() / left
    before = step.residuals["vectors"]
    after = before + correction * response.left["vectors"][..., 0]
    change = SplineFlow(step.flow.space, correction * response.coefficients[..., 0], step.flow.level)
    spreads = [flow.values(domain.sites)[:, -1].std() for flow in (change, step.flow)]
    return ViscosityTest(
        domain.fluid.viscosity + correction,
        float(np.sum(before**2 - after**2)) / step.vectors.variance,
        float(spreads[0] / (spreads[1] + 1e-300)),
    )


def slips_per_move(step: Step, system: LeastSquaresSystem) -> Floats:
    """The weighted slip (w, d, P) that each of the walls' values causes, by moving them in the flow's gradient."""
    walls, outline = step.discretisation.walls, step.discretisation.outline
    moves = step.setup.placement.modes(outline.normals[walls.frame, walls.rows], outline.owner[walls.rows])
    changes = np.zeros((*moves.shape, moves.shape[1] + 3))
    changes[..., VALUE] = step.flow.derivatives(walls.sites, 1)[:, :-1, SLOPES] @ moves
    return system.groups["walls"].changes(changes)
