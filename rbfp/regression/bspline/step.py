"""One Gauss–Newton step on hierarchical B-splines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.estimation import gauss_newton
from rbfp.estimation.robust import cauchy_weights
from rbfp.numerics.neighbours import local_means
from rbfp.numerics.partition import cell_means
from rbfp.numerics.statistics import relative_spread
from rbfp.physics.terms import SLOPES, VALUE
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.collocation import CollocationPoints, no_slip
from rbfp.regression.bspline.coordinates import Harmonics, Sites
from rbfp.regression.bspline.discretisation import Discretisation, Setup
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.penalty_weights import PROBES, Influence, PenaltyWeights, balanced
from rbfp.regression.bspline.preconditioner import Preconditioner
from rbfp.regression.bspline.prior import Roughness
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.space import Space
from rbfp.regression.bspline.stresses import fitted_stresses
from rbfp.regression.bspline.system import (
    BRIEFLY,
    CLOSELY,
    HASTILY,
    ROUGHLY,
    LeastSquaresSystem,
    SplineFlow,
    StoppingRule,
)
from rbfp.regression.bspline.weights import VectorNoise, VectorWeights
from rbfp.regression.stresses import StressDivergence

# Settles the coefficients that no term reaches, and is too small to bias the others.
_RIDGE = 1e-6
# As a fraction of the speed. A smaller residual is spread evenly: an equation that gave way would gather it in one
# position.
_HARMLESS = 0.01
# The widest cell that holds a boundary layer, in units of its viscous length: in general, and where the equations are
# met.
_TURBULENT_CELL, LAMINAR_CELL = 3.0, 15.0
# Between profiles, continuity weighs so much more and never gives way, and momentum the root of it: what they
# disagree in must show as a misfit.
_ONE_FLOW_RATE = 30.0


@dataclass(frozen=True, eq=False)
class Step:
    """A solved flow, and how well it meets its terms.

    fitted: (n, d), at the vectors. equations: (m, d + 1), the residuals at the fluid's collocation points, and slips
    (w, d) those on the walls, at the least penalty weight. nonlinearity: the rms of what the linearisation left out,
    over the noise.
    residuals: (m, r), those of each weighted group, as it was solved.
    robust_weights: (m, d + 1), the equations' weights. The `better` penalty weight would lower the risk by `gain`
    variances. A step that had nothing to learn keeps the last one's `influence`, if there was any.
    """

    setup: Setup
    discretisation: Discretisation
    flow: SplineFlow
    fitted: Floats
    vectors: VectorWeights
    residuals: dict[str, Floats]
    equations: Floats
    slips: Floats
    robust_weights: Floats
    nonlinearity: float
    stresses: Callable[[float], StressDivergence] | None
    converged: bool
    influence: Influence | None
    better: PenaltyWeights
    gain: float

    @property
    def freedom(self) -> float:
        """How many of the measured values the fit takes up."""
        return self.influence.freedom if self.influence else 0.0

    @property
    def inliers(self) -> Mask:
        """The vectors (n,) that are in the fluid, and no outliers."""
        return self.discretisation.used & ~self.vectors.outliers

    def violation_at(self, sites: Sites) -> Floats:
        """The mean square (m, d + 1) of each equation's residual nearby, over the variance of a vector."""
        fluid = self.discretisation.fluid.sites
        by_position = cell_means(fluid.position, self.equations**2 / self.vectors.variance, len(fluid.positions))
        return local_means(fluid.positions, by_position, sites.positions, 4 * sites.points.shape[1])[sites.position]

    def roughness_at(self, points: Floats) -> Floats:
        """The same (m, k, K) for the roughness of each field."""
        roughness = self.discretisation.roughness
        scores = np.mean(roughness(self.flow) ** 2, axis=1) / self.vectors.variance
        scores[:, :-1] = scores[:, :-1].mean(axis=1, keepdims=True)
        return local_means(roughness.points, scores, points, 3 ** points.shape[1])

    def acceleration_scores(self, domain: Domain) -> Floats:
        """The mean square (n,) by which each vector's acceleration is missed, over its variance; 0 without one."""
        accelerations = objective.accelerations(domain)
        if accelerations is None:
            return np.zeros(len(domain.points))
        misfit = accelerations.residuals(self.flow.derivatives(domain.sites))
        return np.mean((misfit / _acceleration_noise(domain, misfit)) ** 2, axis=1) * self.discretisation.used

    def wall_units(self, domain: Domain, sites: Sites) -> Floats:
        """The viscous lengths (m,) in one metre, at positions on the walls."""
        slopes = np.linalg.norm(self.flow.derivatives(sites, 1)[:, :-1, SLOPES], axis=(1, 2))
        return np.sqrt(domain.fluid.density * slopes / (domain.fluid.viscosity or np.inf))

    def resolves(self, domain: Domain, sites: Sites, widths: Floats) -> Mask:
        """At which positions (m,) on the walls cells of these widths hold the viscous layer."""
        # In a volume, only walls with a thick laminar layer hold the fluid, and no cell there meets the equations.
        laminar = domain.dimension == 3 or self.violation_at(sites).max(axis=1) < 0.5
        return self.wall_units(domain, sites) * widths <= np.where(laminar, LAMINAR_CELL, _TURBULENT_CELL)

    def resolved_fraction(self, domain: Domain) -> float:
        """Of the walls that are in view. One with slip has no layer."""
        walls = self.discretisation.walls
        resolved = self.resolves(domain, walls.sites, walls.width) & no_slip(domain, walls, self.discretisation.outline)
        return float(resolved.sum() / max(len(resolved), 1))


def take_step(
    domain: Domain, vector_noise: VectorNoise, setup: Setup, last: Step | None, stale: Preconditioner | None = None
) -> tuple[Step, LeastSquaresSystem]:
    """Linearise about the `last` step, solve, and measure what is left."""
    discretisation = (
        last.discretisation if last and setup.is_laid_out_like(last.setup) else Discretisation.of(domain, setup)
    )
    start, probes = _starts(setup, discretisation.space, last)
    earlier = last.flow if last else None
    if start is not None and not discretisation.space.basis.jumps:
        earlier = SplineFlow(discretisation.space, start[..., 0], domain.level)
    at_rest = np.zeros((len(discretisation.fluid.points), domain.dimension + 1, domain.dimension + 3))
    about = earlier.derivatives(discretisation.fluid.sites, 1) if earlier else at_rest
    stresses = _stresses(domain, setup, discretisation, last, about[:, :-1, VALUE]) if last else None
    known = objective.known_accelerations(domain, discretisation.fluid, stresses)
    equations = objective.equations(domain, discretisation.fluid, about, known)
    held = objective.walls(domain, discretisation.walls, discretisation.outline)
    robust_weights = _robust_weights(domain, setup, discretisation.fluid, last)
    robust_weights = robust_weights * discretisation.regularity(discretisation.fluid.sites.points)[:, None]
    penalties = setup.penalties.physics if setup.continuation == 1 else setup.continuation
    is_no_slip = no_slip(domain, discretisation.walls, discretisation.outline)
    groups = {
        "equations": equations.weighted(robust_weights * discretisation.fluid.weight[:, None]),
        "walls": held.weighted(setup.penalties.of_walls(is_no_slip) if setup.continuation == 1 else penalties),
        **{
            name: group.weighted(penalties if name == "taps" else 1.0)
            for name, group in discretisation.conditions.items()
        },
        **_measurements(domain, setup, discretisation, last.vectors if last else vector_noise(None), earlier),
    }
    prior = np.sqrt(_prior(domain, setup, discretisation.roughness, last)) * discretisation.roughness.scales[..., None]
    system = LeastSquaresSystem(
        discretisation.space, groups, domain.modes.count, _ridge(domain, setup.continuation), prior, stale
    )
    solved = system.solved(domain.level, start, _stopping_rule(setup))

    flow = SplineFlow(discretisation.space, solved.coefficients[..., 0].astype(float), domain.level)
    residuals = {name: -left[..., 0] for name, left in solved.left.items()}
    fitted = setup.calibration.read(flow.values(domain.sites)[:, :-1])
    vectors = vector_noise(fitted, shows_the_bias=setup.continuation == 1)
    deviation = np.sqrt(vectors.variance)
    influence, better, gain = last.influence if last else None, setup.penalties, 0.0
    converged = solved.converged or setup.continuation < 1
    if _learns(domain, setup, last):
        relative = {name: values / deviation for name, values in residuals.items()}
        noise = vector_noise.unit_noise(1 if setup.is_iterated else PROBES, np.random.default_rng(0))
        influence = Influence.of(system, relative, noise, probes, HASTILY if domain.dimension == 2 else BRIEFLY)
        better, gain = balanced(setup.penalties, relative, influence, discretisation.roughness.levels, is_no_slip)
        converged &= influence.response.converged or setup.continuation < 1

    in_fluid = flow.derivatives(discretisation.fluid.sites)
    missed = objective.equations(domain, discretisation.fluid, in_fluid, known).residuals(in_fluid)
    neglected = (missed - equations.residuals(in_fluid)) * np.sqrt(np.minimum(robust_weights, _ONE_FLOW_RATE))
    nonlinearity = gauss_newton.nonlinearity(neglected, deviation)
    slips = residuals["walls"] / np.sqrt(penalties)
    outcome = residuals, missed, slips, robust_weights, nonlinearity, stresses, converged, influence, better, gain
    return Step(setup, discretisation, flow, fitted, vectors, *outcome), system


def _learns(domain: Domain, setup: Setup, last: Step | None) -> bool:
    """Where that takes iterations, closing steps do not, and weak ones only to see whether a wall with slip holds."""
    may_slip = last is not None and not domain.is_no_slip.all()
    return not setup.is_iterated or (setup.is_rough and (setup.continuation == 1 or may_slip))


def _stopping_rule(setup: Setup) -> StoppingRule:
    if setup.continuation < 1:
        return HASTILY
    return ROUGHLY if setup.is_rough else CLOSELY[setup.tree.dimension]


def _starts(setup: Setup, space: Space, last: Step | None) -> tuple[Floats | None, Floats | None]:
    """The last step's flow and its responses to the probes, as coefficients (splines, k, K, s) of this step."""
    if last is None or not setup.tree.refines(last.setup.tree):
        return None, None
    flow = last.flow.coefficients[..., None]
    if not (last.influence and setup.is_iterated and setup.is_rough):
        return space.carried(last.flow.space, flow), None
    columns = space.carried(
        last.flow.space, np.concatenate([flow, last.influence.response.coefficients[..., :2]], axis=3)
    )
    return columns[..., :1], columns[..., 1:]


def _robust_weights(domain: Domain, setup: Setup, fluid: CollocationPoints, last: Step | None) -> Floats:
    """The weight (m, d + 1) of each equation at each collocation point.

    Where they are missed by more than the noise, as in a wake that leaves the plane, they give way to the vectors.
    """
    if last is None or setup.continuation < 1:
        return np.full((len(fluid.points), domain.dimension + 1), setup.continuation)
    tolerance = max(1, (_HARMLESS * domain.speed) ** 2 / last.vectors.variance)
    robust_weights = setup.penalties.physics / (1 + last.violation_at(fluid.sites) / tolerance)
    if domain.profiles is not None:
        robust_weights[:, :-1] *= np.sqrt(_ONE_FLOW_RATE)
        robust_weights[:, -1] = _ONE_FLOW_RATE
    return robust_weights


def _prior(domain: Domain, setup: Setup, roughness: Roughness, last: Step | None) -> Floats:
    """The weights (m, k, K). A cell may be as rough as the last step was nearby, so layers and cores stay sharp."""
    penalties = setup.penalties.of_cells(roughness.levels, roughness.scales.shape[1])
    if last is None:
        return 0.1 * np.repeat(penalties, domain.modes.count, axis=2)
    nearby = last.roughness_at(roughness.points)
    # Without a floor, a position that was smooth by chance would have to stay so.
    return penalties / (nearby + 0.3 * np.median(nearby, axis=0) + 1e-4)


def _ridge(domain: Domain, continuation: float) -> Floats:
    """The weight (d + 1,) of each field's squared coefficients. It only settles those that no term reaches."""
    return _RIDGE * np.append(np.ones(domain.dimension), 0.01 * continuation / domain.pressure_scale(domain.size) ** 2)


def _stresses(
    domain: Domain, setup: Setup, discretisation: Discretisation, last: Step, velocity: Floats
) -> Callable[[float], StressDivergence] | None:
    """`velocity` (m, d) is the last step's at the fluid's collocation points."""
    measured = [problem.stress for problem in domain.problems]
    folded = isinstance(domain.modes, Harmonics)
    if not folded and all(stress is None for stress in measured):
        return None
    samples = domain.gathered(measured, missing=0.0, shape=(domain.dimension,) * 2)
    if folded:  # What differs from the phase average is turbulence.
        turbulence = (domain.values - last.fitted) * last.inliers[:, None]
        samples = samples + turbulence[:, :, None] * turbulence[:, None]
    return fitted_stresses(domain, discretisation, samples, velocity)


def _measurements(
    domain: Domain, setup: Setup, discretisation: Discretisation, vectors: VectorWeights, earlier: SplineFlow | None
) -> dict[str, Group]:
    groups = {
        "vectors": objective.vectors(domain, setup.calibration).weighted(vectors.weights * discretisation.used[:, None])
    }
    accelerations = objective.accelerations(domain)
    if accelerations is not None and earlier is not None:
        listed = earlier.derivatives(domain.sites)
        noise = _acceleration_noise(domain, accelerations.residuals(listed))
        weights = vectors.variance / noise**2 * cauchy_weights((accelerations.residuals(listed) / noise) ** 2)
        if len(domain.times) > 1:  # Momentum ties the friction to the velocity already, so the last step's will do.
            accelerations = replace(accelerations, terms=[accelerations.terms[0].in_the_pressure(listed)])
        groups["accelerations"] = accelerations.weighted(weights * discretisation.used[:, None])
    return groups


def _acceleration_noise(domain: Domain, misfit: Floats) -> Floats:
    """(n, d), m/s²: the usual `misfit` (n, d) of the accelerations, in the proportions of their stated uncertainty."""
    stated = domain.gathered([frame.acceleration_uncertainty for frame in domain.problems], 1.0, (domain.dimension,))
    spread = relative_spread(stated)
    return spread * (1.48 * np.median(np.abs(misfit / spread)[misfit != 0]) if misfit.any() else np.inf)
