"""Gauss–Newton steps that also refine the splines, reweigh the terms and, where the flow asks for it, move walls."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cell_tree import CellTree
from rbfp._problem.outlines import Outline
from rbfp._problem.terms import SLOPES, VALUE
from rbfp._solvers.nested import draws, objective, refinement
from rbfp._solvers.nested.coordinates import Coordinates, Harmonics, Sites
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.stations import Stations, place
from rbfp._solvers.nested.stresses import fitted_stresses
from rbfp._solvers.nested.system import Flow, Group, System
from rbfp._solvers.nested.weights import VectorJudge, VectorWeights, equation_trust, profile_gains
from rbfp._solvers.stresses import StressDivergence
from rbfp._statistics import rms, sample_rows
from rbfp._types import Floats, Mask

# In spacings of the vectors: the coarsest cells, the finest, and the finest away from walls.
_COARSEST, _FINEST, _FINEST_APART = 4.0, 0.24, 1.9
# The most unknowns, and the share of them that the coarsest splines may take. They set the cost.
_UNKNOWNS, _COARSE_SHARE = 30_000, 0.55
# In units of the vectors' noise: the shortfall that gets a cell halved, and the nonlinearity that needs a further step.
_SHORTFALL, _NONLINEAR = 0.7, 0.05
# Without a velocity to linearise about, the equations start weak.
_FIRST_STRENGTHS = (1e-3, 0.1)
# The cells and the walls are found with so few modes of time, at a quarter of the cost of five.
_SCOUTING_MODES, _USUAL_MODES = 3, 5
_MOST_REFINEMENTS, _MOST_STEPS = 6, 8
_RIDGE = 1e-6
# The widest cell that holds a wall layer, in units of its viscous length: in general, and where the equations are met.
_WALL_UNITS = (3.0, 15.0)
# By this share of the vectors' distance, a layer that is not resolved may displace the flow, as a misplaced wall would.
_DISPLACEMENT = 0.25
# In spacings of the vectors. The bias of PIV in a wall layer can mimic a misplacement up to the first, so a smaller one
# is left alone. The next are the longest step of a wall, and the step at which it has arrived.
_PLAINLY_MISPLACED, _LONGEST_STEP, _ARRIVED = 0.22, 0.7, 0.04
# In variances of a vector: what a correction must take off the misfit. A flow that has no layer cannot place its wall.
_SIGNIFICANT = 30.0
# Between profiles, continuity weighs so much more and never gives way, and momentum the root of it: what they
# disagree in must show as a misfit.
_ONE_FLOW_RATE, _SETTLED_GAIN = 30.0, 0.005
_HIDDEN_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Step:
    """One solve, with the walls at this `outline`, and how well it meets its terms.

    fitted: (n, d), at the vectors, of which those in the fluid are `used` (n,). equations: (m, d + 1), the residuals
    at the `fluid` stations, and slips (w, d) those on the `walls`, before any loss of trust. `nonlinearity` is the rms
    of what the linearisation left out, in units of the noise. Each vector reads its `gains` (n, 1) times the flow.
    """

    tree: CellTree
    flow: Flow
    placement: Placement
    outline: Outline
    fluid: Stations
    walls: Stations
    fitted: Floats
    vectors: VectorWeights
    used: Mask
    equations: Floats
    slips: Floats
    nonlinearity: float
    gains: Floats
    stresses: Callable[[float], StressDivergence] | None


@dataclass(frozen=True, eq=False)
class Fit:
    """The last step, the coefficients (splines, k, K, DRAWS) of its errors, and the vectors (n,) that it left out."""

    step: Step
    errors: Floats
    hidden: Mask
    coordinates: Coordinates
    converged: bool


def fit(scene: Scene) -> Fit:
    fitter, modes = _Fitter(scene), scene.modes.count
    few = min(modes, max(_SCOUTING_MODES, (modes + 1) // 2))
    tree, placement, step = (
        fitter.first_tree(),
        Placement(np.zeros((len(scene.problems[0].walls), scene.dimension + 1))),
        None,
    )
    for strength in _FIRST_STRENGTHS:
        step = fitter.step(tree, placement, few, step, strength)
    assert step is not None
    weak, loose = step, np.zeros(len(placement.values), dtype=bool)
    step = _cells_and_walls(fitter, step, few, loose)
    if loose.any() or np.ptp(step.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        step = _cells_and_walls(fitter, fitter.step(tree, step.placement, few, step), few, loose)
    for count in range(_MOST_STEPS):
        if step.nonlinearity < _NONLINEAR and (count or (few == modes and step is not weak)):
            break
        step = fitter.step(step.tree, step.placement, modes, step)
    for _ in range(_MOST_STEPS):
        gains = profile_gains(scene, step.gains, step.fitted, step.vectors, step.used)
        if np.abs(gains - step.gains).max() < _SETTLED_GAIN:
            break
        step = fitter.step(step.tree, step.placement, modes, step, gains=gains)
    return Fit(step, fitter.errors(step, loose), fitter.hidden, fitter.coordinates, step.nonlinearity < 4 * _NONLINEAR)


def _cells_and_walls(fitter: "_Fitter", step: Step, modes: int, loose: Mask) -> Step:
    """Refine, and move the walls, until neither helps. `loose` (walls,) gains those that are plainly misplaced."""
    scene = fitter.scene
    for _ in range(_MOST_REFINEMENTS + _MOST_STEPS):
        finer, placement = fitter.refined(step) if len(step.tree.split) < _MOST_REFINEMENTS else None, step.placement
        if finer is None:
            movable = len(loose) and len(scene.times) > 1
            # A layer that the splines cannot hold would push its wall away.
            if not movable or resolved(scene, step, step.walls.sites, step.walls.width).mean() < 0.8:
                break
            correction = fitter.correction(step)
            loose |= correction.sizes(scene.outline) > _PLAINLY_MISPLACED * scene.spacing
            distance = (correction.sizes(scene.outline) * loose).max() / scene.spacing
            if distance < _ARRIVED:
                break
            change = correction.values * loose[:, None] * min(1, _LONGEST_STEP / distance)
            placement = Placement(placement.values + change)
        gains = profile_gains(scene, step.gains, step.fitted, step.vectors, step.used)
        step = fitter.step(finer or step.tree, placement, modes, step, gains=gains)
    return step


def resolved(scene: Scene, step: Step, sites: Sites, widths: Floats) -> Mask:
    """At which places (m,) on the walls cells of these widths hold the viscous layer."""
    slopes = np.linalg.norm(step.flow.derivatives(sites, 1)[:, :-1, SLOPES], axis=(1, 2))
    obeyed = equation_trust(step.fluid, step.equations**2 / step.vectors.variance, sites).min(axis=1) > 0.7
    most = np.where(obeyed, _WALL_UNITS[1], _WALL_UNITS[0])
    return scene.fluid.density * slopes * widths**2 <= most**2 * (scene.fluid.viscosity or np.inf)


class _Fitter:
    """What all steps on one scene share, and the system of the latest."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self._folded = scene, isinstance(scene.modes, Harmonics)
        self.coordinates = Coordinates.following(scene.outline, scene.times, scene.box, scene.modes)
        self._vectors = objective.vectors(scene, self.coordinates.sites(scene.points, scene.stamps))
        self._accelerations, self._judge = objective.accelerations(scene, self._vectors.sites), VectorJudge(scene)
        self.hidden = np.random.default_rng(0).uniform(size=len(scene.points)) < _HIDDEN_SHARE
        taps = scene.problems[0].conditions.taps
        self._level = np.append(scene.values.mean(axis=0), taps.values.mean() if len(taps) else 0.0)
        self._most = _UNKNOWNS // (len(self._level) * min(scene.modes.count, _USUAL_MODES))
        self._system: System

    def first_tree(self) -> CellTree:
        scene = self.scene
        corners = np.array(np.meshgrid(*np.linspace(scene.box[0], scene.box[1], 5).T)).reshape(scene.dimension, -1).T
        mapped = np.vstack([self.coordinates.mapped(corners, time) for time in scene.times])
        width = min(_COARSEST * scene.spacing, scene.size / 4)
        while (
            len((tree := CellTree.over(mapped.min(axis=0), mapped.max(axis=0), width)).roots)
            > _COARSE_SHARE * self._most
        ):
            width *= 1.05
        return tree

    def refined(self, step: Step) -> CellTree | None:
        shortfalls = refinement.shortfall(step.tree, step.fluid, step.equations, step.walls, step.slips)
        # Between profiles, the equations alone carry the flow.
        tolerance = _SHORTFALL * np.sqrt(step.vectors.variance) / (1 if self.scene.profiles is None else 2)
        # Detail below the vectors' spacing is determined only near a wall, where no slip pins it down.
        scene, (levels, cells) = self.scene, step.tree.leaves
        widths = step.tree.widths(levels)
        distance = KDTree(step.walls.sites.points).query(step.tree.corners(levels, cells) + widths[:, None] / 2)[0]
        finest = np.clip(
            distance / 3 - widths / 4, _FINEST * scene.spacing, min(_FINEST_APART * scene.spacing, scene.size / 40)
        )
        return refinement.refined(step.tree, shortfalls * (widths / 2 >= finest), tolerance, self._most)

    def step(
        self,
        tree: CellTree,
        placement: Placement,
        modes: int,
        last: Step | None,
        strength: float = 1.0,
        gains: Floats | None = None,
    ) -> Step:
        """`strength` weakens the equations and the walls."""
        scene, dimension = self.scene, self.scene.dimension
        vars(self).pop("_system", None)  # Two at once would double the memory.
        outline = placement.applied(scene.outline.finer(tree.widths(tree.leaves[0]).min() / 2.5))
        fluid, walls = place(scene, self.coordinates, tree, outline, modes)
        vectors = last.vectors if last else self._judge(None)
        used = ~np.concatenate([outline.behind(frame, own.data, own) for frame, own in enumerate(scene.vectors)])

        about = (
            np.zeros((len(fluid.leaf), dimension + 1, dimension + 3))
            if last is None
            else last.flow.derivatives(fluid.sites, 1)
        )
        known, stresses = objective.known_accelerations(scene, fluid), None
        if last and (self._folded or scene.problems[0].stress is not None):
            # In a folded recording, what differs from the phase average is turbulence.
            apart = (scene.values - last.fitted) * (used & ~last.vectors.outliers)[:, None]
            products = apart[:, :, None] * apart[:, None] if self._folded else scene.problems[0].stress
            stresses = fitted_stresses(
                scene, self.coordinates, tree, self._vectors.sites, products, fluid, walls, about[:, :-1, VALUE]
            )
            for frame in np.unique(fluid.frame):
                own = fluid.frame == frame
                known[own] += stresses(scene.times[frame]).at(fluid.points[own])
        equations, no_slip = objective.equations(scene, fluid, about, known), objective.walls(walls, outline)
        gains = (last.gains if last else np.ones((len(used), 1))) if gains is None else gains
        trust = np.full((len(fluid.leaf), dimension + 1), strength)
        if last and strength == 1:
            trust = equation_trust(last.fluid, last.equations**2 / vectors.variance, fluid.sites)
            if scene.profiles is not None:
                trust = np.column_stack([_ONE_FLOW_RATE**0.5 * trust[:, :-1], np.full(len(trust), _ONE_FLOW_RATE)])
        groups = [
            equations.times(np.sqrt(trust * fluid.weight[:, None])),
            no_slip.times(np.full(walls.points.shape, np.sqrt(strength))),
            objective.vectors(scene, self._vectors.sites, gains).times(
                np.sqrt(vectors.weights * (used & ~self.hidden)[:, None])
            ),
            *objective.conditions(scene, self.coordinates, tree.step),
            *self._weighted_accelerations(last, used),
        ]
        pressure = scene.size * float(scene.force_scale(np.array(scene.size)))
        ridge = _RIDGE * np.append(np.ones(dimension), 0.01 * strength / pressure**2)
        self._system = System(tree, groups, modes, self._level, ridge)

        flow = self._system.flow
        fitted, listed = gains * flow.derivatives(self._vectors.sites, 0)[:, :-1, VALUE], flow.derivatives(fluid.sites)
        residuals = objective.equations(scene, fluid, listed, known).residuals(listed)
        nonlinearity = rms((residuals - equations.residuals(listed)) * np.sqrt(trust / vectors.variance))
        slips, vectors = no_slip.residuals(flow.derivatives(walls.sites, 0)), self._judge(fitted)
        return Step(
            tree,
            flow,
            placement,
            outline,
            fluid,
            walls,
            fitted,
            vectors,
            used,
            residuals,
            slips,
            nonlinearity,
            gains,
            stresses,
        )

    def correction(self, step: Step) -> Placement:
        """The further one that would fit the latest step best."""
        return replace(step.placement, values=self._bordered(step, False)[1][:, 0].reshape(step.placement.values.shape))

    def errors(self, step: Step, loose: Mask) -> Floats:
        """Of the latest step, in which the `loose` (walls,) were fitted."""
        responses, corrections = self._bordered(step, True)
        # A misplacement that was too small to act on may be real, and so counts as an error.
        moves = np.repeat(loose, self.scene.dimension + 1)[:, None] * corrections[:, 1:]
        moves += 2.0 * corrections[:, :1] * np.random.default_rng(1).standard_normal(draws.DRAWS)
        if len(moves) and resolved(self.scene, step, step.walls.sites, step.walls.width).mean() < 0.5:
            vectors = self.scene.vectors[0]
            apart = np.median(vectors.query(vectors.data[sample_rows(vectors.n, 500)], k=[2])[0])
            moves += np.random.default_rng(2).normal(0, _DISPLACEMENT * apart, moves.shape)
        return responses[..., len(moves) + 1 :] - responses[..., : len(moves)] @ moves

    def _bordered(self, step: Step, drawn: bool) -> tuple[Floats, Floats]:
        """The responses to each of the walls' P values, to the residuals and to any random errors, and the corrections
        (P, 1 + draws) that the latter two ask for. The values border the matrix, and follow from its Schur complement.
        """
        groups, walls, count, rng = (
            self._system.groups,
            step.walls,
            step.placement.values.size,
            np.random.default_rng(0),
        )
        listed = [step.flow.derivatives(group.sites, 2 if group.terms[0].right.shape[1] > 1 else 1) for group in groups]
        sides = []
        for number, (group, own) in enumerate(zip(groups, listed, strict=True)):
            residuals = group.residuals(own)
            sides.append(np.zeros((*residuals.shape, count + 1 + drawn * draws.DRAWS)))
            sides[-1][..., count] = -residuals
            if drawn and number == 0:
                sides[-1][..., count + 1 :] = draws.of_equations(
                    group.points, residuals, step.vectors.variance**0.5, rng
                )
            elif drawn and number > 1:
                sides[-1][..., count + 1 :] = draws.of_readings(group.points, residuals, self.scene.spacing, rng)
        modes = step.placement.modes(step.outline.normals[walls.frame, walls.rows], step.outline.owner[walls.rows])
        sides[1][..., :count] = np.sqrt(objective.WALL_WEIGHT) * listed[1][:, :-1, SLOPES] @ modes
        responses, products = self._system.responses(sides)
        # An outline is expected to be right to about a spacing.
        prior = step.vectors.variance / self.scene.spacing**2
        products[:count, count] -= prior * step.placement.values.ravel()
        corrections = np.linalg.solve(products[:count, :count] + prior * np.eye(count), products[:count, count:])
        gain = corrections[:, 0] @ products[:count, count] / step.vectors.variance
        corrections[:, 0] *= gain > _SIGNIFICANT
        return responses, corrections

    def _weighted_accelerations(self, last: Step | None, used: Mask) -> list[Group]:
        """Their noise is what the last step left of them, in the proportions of their stated uncertainty."""
        if self._accelerations is None or last is None:
            return []
        spreads = [own.acceleration_uncertainty for own in self.scene.problems]
        shape = np.vstack(
            [1 + 0 * own.points if s is None else s for own, s in zip(self.scene.problems, spreads, strict=True)]
        )
        shape = np.maximum(shape, 0.2 * np.median(shape))
        misfit = self._accelerations.residuals(last.flow.derivatives(self._accelerations.sites)) / shape
        noise = 1.48 * np.median(np.abs(misfit[misfit != 0])) if misfit.any() else np.inf
        weights = used[:, None] * last.vectors.variance / (noise**2 + misfit**2 / 9)
        return [self._accelerations.times(np.sqrt(weights) / shape)]
