"""One Gauss–Newton step on nested splines."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._problem.outlines import Outline
from rbfp._problem.terms import SLOPES, VALUE
from rbfp._solvers.nested import objective
from rbfp._solvers.nested.coordinates import Harmonics, Sites
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import Stations, fluid_stations, wall_stations
from rbfp._solvers.nested.stresses import fitted_stresses
from rbfp._solvers.nested.system import Flow, Group, System
from rbfp._solvers.nested.weights import VectorJudge, VectorWeights, equation_trust
from rbfp._solvers.stresses import StressDivergence
from rbfp._statistics import rms
from rbfp._types import Floats, Mask

_RIDGE = 1e-6
# The widest cell that holds a wall layer, in units of its viscous length: in general, and where the equations are met.
_WALL_UNITS = (3.0, 15.0)
# Between profiles, continuity weighs so much more and never gives way, and momentum the root of it: what they
# disagree in must show as a misfit.
_ONE_FLOW_RATE = 30.0


@dataclass(frozen=True, eq=False)
class Setup:
    """What a step is solved with: the cells, the number of `modes` of time, and the corrections to the walls.

    Each vector reads its `gains` (n, 1) times the flow. A `strength` below 1 weakens the equations and the walls.
    """

    tree: CellTree
    modes: int
    placement: Placement
    gains: Floats
    strength: float


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a step's terms are. Of the vectors, those in the fluid are `used` (n,)."""

    outline: Outline
    fluid: Stations
    walls: Stations
    used: Mask

    @classmethod
    def of(cls, scene: Scene, setup: Setup) -> "Layout":
        outline = setup.placement.applied(scene.outline.finer(setup.tree.leaf_widths.min() / 2.5))
        walls = wall_stations(scene, setup.tree, outline)
        fluid = fluid_stations(scene, setup.tree, outline, walls, setup.modes)
        inside = [outline.behind(frame, vectors.data, vectors) for frame, vectors in enumerate(scene.vectors)]
        return cls(outline, fluid, walls, ~np.concatenate(inside))


@dataclass(frozen=True, eq=False)
class Step:
    """A solved flow, and how well it meets its terms.

    fitted: (n, d), at the vectors. equations: (m, d + 1), the residuals at the fluid's stations, and slips (w, d) those
    on the walls, before any loss of trust. nonlinearity: the rms of what the linearisation left out, over the noise.
    """

    setup: Setup
    layout: Layout
    flow: Flow
    fitted: Floats
    vectors: VectorWeights
    equations: Floats
    slips: Floats
    nonlinearity: float
    stresses: Callable[[float], StressDivergence] | None

    @property
    def believed(self) -> Mask:
        """The vectors (n,) that are in the fluid, and no outliers."""
        return self.layout.used & ~self.vectors.outliers

    def trust_at(self, sites: Sites) -> Floats:
        """In each equation, (m, d + 1)."""
        return equation_trust(self.layout.fluid, self.equations**2 / self.vectors.variance, sites)

    def resolves(self, scene: Scene, sites: Sites, widths: Floats) -> Mask:
        """At which places (m,) on the walls cells of these widths hold the viscous layer."""
        slopes = np.linalg.norm(self.flow.derivatives(sites, 1)[:, :-1, SLOPES], axis=(1, 2))
        obeyed = self.trust_at(sites).min(axis=1) > 0.7
        most = np.where(obeyed, _WALL_UNITS[1], _WALL_UNITS[0])
        return scene.fluid.density * slopes * widths**2 <= most**2 * (scene.fluid.viscosity or np.inf)

    def resolved_share(self, scene: Scene) -> float:
        """Of the walls."""
        walls = self.layout.walls
        return float(self.resolves(scene, walls.sites, walls.width).mean())


def take_step(scene: Scene, judge: VectorJudge, setup: Setup, last: Step | None) -> tuple[Step, System]:
    """Linearise about the `last` step, solve, and measure what is left."""
    layout = Layout.of(scene, setup)
    fluid = layout.fluid
    weights = last.vectors if last else judge(None)
    about = (last.flow if last else Flow.at_rest(scene.dimension)).derivatives(fluid.sites, 1)
    stresses = _stresses(scene, setup, layout, last, about[:, :-1, VALUE]) if last else None
    known = objective.known_accelerations(scene, fluid, stresses)
    equations = objective.equations(scene, fluid, about, known)
    no_slip = objective.walls(layout.walls, layout.outline)
    trust = _trust(scene, setup, fluid, last)
    groups = {
        "equations": equations.weighted(trust * fluid.weight[:, None]),
        "walls": no_slip.weighted(setup.strength),
        "vectors": objective.vectors(scene, setup.gains).weighted(
            weights.weights * (layout.used & ~scene.hidden)[:, None]
        ),
        **objective.conditions(scene, setup.tree.step),
        **_accelerations(scene, layout, last),
    }
    system = System(setup.tree, groups, setup.modes, scene.level, _ridge(scene, setup.strength))

    flow = system.flow
    fitted = setup.gains * flow.derivatives(scene.sites, 0)[:, :-1, VALUE]
    listed = flow.derivatives(fluid.sites)
    residuals = objective.equations(scene, fluid, listed, known).residuals(listed)
    nonlinearity = rms((residuals - equations.residuals(listed)) * np.sqrt(trust / weights.variance))
    slips = no_slip.residuals(flow.derivatives(layout.walls.sites, 0))
    return Step(setup, layout, flow, fitted, judge(fitted), residuals, slips, nonlinearity, stresses), system


def _trust(scene: Scene, setup: Setup, fluid: Stations, last: Step | None) -> Floats:
    """The weight (m, d + 1) of each equation at each station."""
    if last is None or setup.strength < 1:
        return np.full((len(fluid.points), scene.dimension + 1), setup.strength)
    trust = last.trust_at(fluid.sites)
    if scene.profiles is not None:
        trust[:, :-1] *= np.sqrt(_ONE_FLOW_RATE)
        trust[:, -1] = _ONE_FLOW_RATE
    return trust


def _ridge(scene: Scene, strength: float) -> Floats:
    """The weight (d + 1,) of each field's squared coefficients. It only settles those that no term reaches."""
    pressure = scene.size * scene.force_scale(scene.size)
    return _RIDGE * np.append(np.ones(scene.dimension), 0.01 * strength / pressure**2)


def _stresses(
    scene: Scene, setup: Setup, layout: Layout, last: Step, velocity: Floats
) -> Callable[[float], StressDivergence] | None:
    """`velocity` (m, d) is the last step's at the fluid's stations."""
    samples = scene.problems[0].stress
    if isinstance(scene.modes, Harmonics):
        # In a folded recording, what differs from the phase average is turbulence.
        turbulence = (scene.values - last.fitted) * last.believed[:, None]
        samples = turbulence[:, :, None] * turbulence[:, None]
    if samples is None:
        return None
    return fitted_stresses(scene, setup.tree, samples, layout.fluid, layout.walls, velocity)


def _accelerations(scene: Scene, layout: Layout, last: Step | None) -> dict[str, Group]:
    """Their noise is what the last step left of them, in the proportions of their stated uncertainty."""
    group = objective.accelerations(scene)
    if group is None or last is None:
        return {}
    spread = scene.gathered("acceleration_uncertainty", missing=1.0)
    spread = np.maximum(spread, 0.2 * np.median(spread))
    misfit = group.residuals(last.flow.derivatives(group.sites)) / spread
    noise = 1.48 * np.median(np.abs(misfit[misfit != 0])) if misfit.any() else np.inf
    weights = layout.used[:, None] * last.vectors.variance / (noise**2 + misfit**2 / 9)
    return {"accelerations": group.weighted(weights / spread**2)}
