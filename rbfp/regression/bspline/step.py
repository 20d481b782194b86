"""One Gauss–Newton step on nested splines."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.estimation.robust import yielding
from rbfp.numerics.neighbours import local_means
from rbfp.numerics.partition import cell_means
from rbfp.numerics.statistics import relative_spread, rms
from rbfp.physics.terms import SLOPES, VALUE
from rbfp.regression.bspline import objective
from rbfp.regression.bspline.collocation import Stations, no_slip
from rbfp.regression.bspline.coordinates import Harmonics, Sites
from rbfp.regression.bspline.discretisation import Layout, Setup
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.penalty_weights import PROBES, Firmness, Probing, balanced
from rbfp.regression.bspline.preconditioner import Preconditioner
from rbfp.regression.bspline.prior import Roughness
from rbfp.regression.bspline.rows import Group
from rbfp.regression.bspline.stresses import fitted_stresses
from rbfp.regression.bspline.system import BRIEFLY, CLOSELY, HASTILY, ROUGHLY, Effort, Flow, System
from rbfp.regression.bspline.weights import VectorJudge, VectorWeights
from rbfp.regression.stresses import StressDivergence

_RIDGE = 1e-6
# As a share of the speed. A smaller residual is spread evenly: an equation that gave way would gather it in one place.
_HARMLESS = 0.01
# The widest cell that holds a wall layer, in units of its viscous length: in general, and where the equations are met.
_TURBULENT_CELL, LAMINAR_CELL = 3.0, 15.0
# Between profiles, continuity weighs so much more and never gives way, and momentum the root of it: what they
# disagree in must show as a misfit.
_ONE_FLOW_RATE = 30.0


@dataclass(frozen=True, eq=False)
class Step:
    """A solved flow, and how well it meets its terms.

    fitted: (n, d), at the vectors. equations: (m, d + 1), the residuals at the fluid's stations, and slips (w, d) those
    on the walls, at the least firmness. nonlinearity: the rms of what the linearisation left out, over the noise.
    residuals: (m, r), those of each weighted group, as it was solved.
    trust: (m, d + 1), the equations' weights. The `better` firmness would lower the risk by `gain` variances.
    A step that had nothing to learn keeps the last one's `probing`, if there was any.
    """

    setup: Setup
    layout: Layout
    flow: Flow
    fitted: Floats
    vectors: VectorWeights
    residuals: dict[str, Floats]
    equations: Floats
    slips: Floats
    trust: Floats
    nonlinearity: float
    stresses: Callable[[float], StressDivergence] | None
    converged: bool
    probing: Probing | None
    better: Firmness
    gain: float

    @property
    def freedom(self) -> float:
        """How many of the measured values the fit takes up."""
        return self.probing.freedom if self.probing else 0.0

    @property
    def believed(self) -> Mask:
        """The vectors (n,) that are in the fluid, and no outliers."""
        return self.layout.used & ~self.vectors.outliers

    def violation_at(self, sites: Sites) -> Floats:
        """The mean square (m, d + 1) of each equation's residual nearby, over the variance of a vector."""
        fluid = self.layout.fluid.sites
        by_place = cell_means(fluid.place, self.equations**2 / self.vectors.variance, len(fluid.places))
        return local_means(fluid.places, by_place, sites.places, 4 * sites.points.shape[1])[sites.place]

    def roughness_at(self, points: Floats) -> Floats:
        """The same (m, k, K) for the roughness of each field."""
        roughness = self.layout.roughness
        scores = np.mean(roughness(self.flow) ** 2, axis=1) / self.vectors.variance
        scores[:, :-1] = scores[:, :-1].mean(axis=1, keepdims=True)
        return local_means(roughness.points, scores, points, 3 ** points.shape[1])

    def acceleration_scores(self, scene: Scene) -> Floats:
        """The mean square (n,) by which each vector's acceleration is missed, over its variance; 0 without one."""
        accelerations = objective.accelerations(scene)
        if accelerations is None:
            return np.zeros(len(scene.points))
        misfit = accelerations.residuals(self.flow.derivatives(scene.sites))
        return np.mean((misfit / _acceleration_noise(scene, misfit)) ** 2, axis=1) * self.layout.used

    def wall_units(self, scene: Scene, sites: Sites) -> Floats:
        """The viscous lengths (m,) in one metre, at places on the walls."""
        slopes = np.linalg.norm(self.flow.derivatives(sites, 1)[:, :-1, SLOPES], axis=(1, 2))
        return np.sqrt(scene.fluid.density * slopes / (scene.fluid.viscosity or np.inf))

    def resolves(self, scene: Scene, sites: Sites, widths: Floats) -> Mask:
        """At which places (m,) on the walls cells of these widths hold the viscous layer."""
        # In a volume, only walls with a thick laminar layer hold the fluid, and no cell there meets the equations.
        laminar = scene.dimension == 3 or self.violation_at(sites).max(axis=1) < 0.5
        return self.wall_units(scene, sites) * widths <= np.where(laminar, LAMINAR_CELL, _TURBULENT_CELL)

    def resolved_share(self, scene: Scene) -> float:
        """Of the walls that are in view. One with slip has no layer."""
        walls = self.layout.walls
        resolved = self.resolves(scene, walls.sites, walls.width) & no_slip(scene, walls, self.layout.outline)
        return float(resolved.sum() / max(len(resolved), 1))


def take_step(
    scene: Scene, judge: VectorJudge, setup: Setup, last: Step | None, stale: Preconditioner | None = None
) -> tuple[Step, System]:
    """Linearise about the `last` step, solve, and measure what is left."""
    layout = last.layout if last and setup.is_laid_out_like(last.setup) else Layout.of(scene, setup)
    start, probes = _starts(setup, last)
    earlier = last.flow if last else None
    if start is not None:
        earlier = Flow(layout.space, start[..., 0], scene.level)
    at_rest = np.zeros((len(layout.fluid.points), scene.dimension + 1, scene.dimension + 3))
    about = earlier.derivatives(layout.fluid.sites, 1) if earlier else at_rest
    stresses = _stresses(scene, setup, layout, last, about[:, :-1, VALUE]) if last else None
    known = objective.known_accelerations(scene, layout.fluid, stresses)
    equations = objective.equations(scene, layout.fluid, about, known)
    held = objective.walls(scene, layout.walls, layout.outline)
    trust = _trust(scene, setup, layout.fluid, last)
    firmness = setup.firmness.physics if setup.strength == 1 else setup.strength
    sticks = no_slip(scene, layout.walls, layout.outline)
    groups = {
        "equations": equations.weighted(trust * layout.fluid.weight[:, None]),
        "walls": held.weighted(setup.firmness.of_walls(sticks) if setup.strength == 1 else firmness),
        **{name: group.weighted(firmness if name == "taps" else 1.0) for name, group in layout.conditions.items()},
        **_measurements(scene, setup, layout, last.vectors if last else judge(None), earlier),
    }
    prior = np.sqrt(_prior(scene, setup, layout.roughness, last)) * layout.roughness.scales[..., None]
    system = System(layout.space, groups, scene.modes.count, _ridge(scene, setup.strength), prior, stale)
    solved = system.solved(scene.level, start, _effort(setup))

    flow = Flow(layout.space, solved.coefficients[..., 0].astype(float), scene.level)
    residuals = {name: -left[..., 0] for name, left in solved.left.items()}
    fitted = setup.calibration.read(flow.values(scene.sites)[:, :-1])
    vectors = judge(fitted)
    deviation = np.sqrt(vectors.variance)
    probing, better, gain = last.probing if last else None, setup.firmness, 0.0
    converged = solved.converged or setup.strength < 1
    if _learns(scene, setup, last):
        relative = {name: values / deviation for name, values in residuals.items()}
        noise = judge.unit_noise(1 if setup.is_iterated else PROBES, np.random.default_rng(0))
        probing = Probing.of(system, relative, noise, probes, HASTILY if scene.dimension == 2 else BRIEFLY)
        better, gain = balanced(setup.firmness, relative, probing, layout.roughness.levels, sticks)
        converged &= probing.response.converged or setup.strength < 1

    in_fluid = flow.derivatives(layout.fluid.sites)
    missed = objective.equations(scene, layout.fluid, in_fluid, known).residuals(in_fluid)
    neglected = (missed - equations.residuals(in_fluid)) * np.sqrt(np.minimum(trust, _ONE_FLOW_RATE))
    nonlinearity = rms(neglected) / deviation
    slips = residuals["walls"] / np.sqrt(firmness)
    outcome = residuals, missed, slips, trust, nonlinearity, stresses, converged, probing, better, gain
    return Step(setup, layout, flow, fitted, vectors, *outcome), system


def _learns(scene: Scene, setup: Setup, last: Step | None) -> bool:
    """Where that takes iterations, closing steps do not, and weak ones only to see whether a wall with slip holds."""
    may_slip = last is not None and not scene.sticks.all()
    return not setup.is_iterated or (setup.is_rough and (setup.strength == 1 or may_slip))


def _effort(setup: Setup) -> Effort:
    if setup.strength < 1:
        return HASTILY
    return ROUGHLY if setup.is_rough else CLOSELY[setup.tree.dimension]


def _starts(setup: Setup, last: Step | None) -> tuple[Floats | None, Floats | None]:
    """The last step's flow and its responses to the probes, as coefficients (splines, k, K, s) of this step."""
    if last is None or not setup.tree.refines(last.setup.tree):
        return None, None
    flow = last.flow.coefficients[..., None]
    if not (last.probing and setup.is_iterated and setup.is_rough):
        return setup.tree.carried(last.setup.tree, flow), None
    columns = setup.tree.carried(
        last.setup.tree, np.concatenate([flow, last.probing.response.coefficients[..., :2]], axis=3)
    )
    return columns[..., :1], columns[..., 1:]


def _trust(scene: Scene, setup: Setup, fluid: Stations, last: Step | None) -> Floats:
    """The weight (m, d + 1) of each equation at each station.

    Where they are missed by more than the noise, as in a wake that leaves the plane, they give way to the vectors.
    """
    if last is None or setup.strength < 1:
        return np.full((len(fluid.points), scene.dimension + 1), setup.strength)
    tolerance = max(1, (_HARMLESS * scene.speed) ** 2 / last.vectors.variance)
    trust = setup.firmness.physics / (1 + last.violation_at(fluid.sites) / tolerance)
    if scene.profiles is not None:
        trust[:, :-1] *= np.sqrt(_ONE_FLOW_RATE)
        trust[:, -1] = _ONE_FLOW_RATE
    return trust


def _prior(scene: Scene, setup: Setup, roughness: Roughness, last: Step | None) -> Floats:
    """The weights (m, k, K). A cell may be as rough as the last step was nearby, so layers and cores stay sharp."""
    firmness = setup.firmness.of_cells(roughness.levels, roughness.scales.shape[1])
    if last is None:
        return 0.1 * np.repeat(firmness, scene.modes.count, axis=2)
    nearby = last.roughness_at(roughness.points)
    # Without a floor, a place that was smooth by chance would have to stay so.
    return firmness / (nearby + 0.3 * np.median(nearby, axis=0) + 1e-4)


def _ridge(scene: Scene, strength: float) -> Floats:
    """The weight (d + 1,) of each field's squared coefficients. It only settles those that no term reaches."""
    return _RIDGE * np.append(np.ones(scene.dimension), 0.01 * strength / scene.pressure_scale(scene.size) ** 2)


def _stresses(
    scene: Scene, setup: Setup, layout: Layout, last: Step, velocity: Floats
) -> Callable[[float], StressDivergence] | None:
    """`velocity` (m, d) is the last step's at the fluid's stations."""
    measured = [problem.stress for problem in scene.problems]
    folded = isinstance(scene.modes, Harmonics)
    if not folded and all(stress is None for stress in measured):
        return None
    samples = scene.gathered(measured, missing=0.0, shape=(scene.dimension,) * 2)
    if folded:  # What differs from the phase average is turbulence.
        turbulence = (scene.values - last.fitted) * last.believed[:, None]
        samples = samples + turbulence[:, :, None] * turbulence[:, None]
    return fitted_stresses(scene, layout, samples, velocity)


def _measurements(
    scene: Scene, setup: Setup, layout: Layout, vectors: VectorWeights, earlier: Flow | None
) -> dict[str, Group]:
    groups = {"vectors": objective.vectors(scene, setup.calibration).weighted(vectors.weights * layout.used[:, None])}
    accelerations = objective.accelerations(scene)
    if accelerations is not None and earlier is not None:
        listed = earlier.derivatives(scene.sites)
        noise = _acceleration_noise(scene, accelerations.residuals(listed))
        weights = vectors.variance / noise**2 * yielding((accelerations.residuals(listed) / noise) ** 2)
        if len(scene.times) > 1:  # Momentum ties the friction to the velocity already, so the last step's will do.
            accelerations = replace(accelerations, terms=[accelerations.terms[0].in_the_pressure(listed)])
        groups["accelerations"] = accelerations.weighted(weights * layout.used[:, None])
    return groups


def _acceleration_noise(scene: Scene, misfit: Floats) -> Floats:
    """(n, d), m/s²: the usual `misfit` (n, d) of the accelerations, in the proportions of their stated uncertainty."""
    stated = scene.gathered([frame.acceleration_uncertainty for frame in scene.problems], 1.0, (scene.dimension,))
    spread = relative_spread(stated)
    return spread * (1.48 * np.median(np.abs(misfit / spread)[misfit != 0]) if misfit.any() else np.inf)
