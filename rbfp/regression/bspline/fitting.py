"""The order of a fit's steps: they refine the splines, reweigh the terms and move misplaced walls."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Progress
from rbfp.bases.cell_tree import CellTree
from rbfp.estimation.viscosity import ViscosityTest
from rbfp.numerics.partition import cell_means
from rbfp.numerics.statistics import rms
from rbfp.regression.bspline import error_samples as draws
from rbfp.regression.bspline import refinement
from rbfp.regression.bspline.bordering import (
    Bordered,
    better_calibration,
    better_placement,
    may_place_walls,
    try_other_viscosity,
)
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.discretisation import Setup
from rbfp.regression.bspline.domain import Scene
from rbfp.regression.bspline.penalty_weights import Firmness, Probing
from rbfp.regression.bspline.placement import Placement
from rbfp.regression.bspline.step import Step, take_step
from rbfp.regression.bspline.weights import LEAST_NOISE, VectorJudge

# In units of the vectors' noise: the nonlinearity that needs a further step.
_NONLINEAR = 0.05
# So many times that would show as residuals, which finer cells do not mend.
_ADRIFT = 5.0
# Without a velocity to linearise about, the equations start weak.
_FIRST_STRENGTH, _SECOND_STRENGTH = 1e-3, 0.1
_MOST_STEPS, _MOST_STALLS = 14, 2
_ALIKE = 20.0
_PLAINLY_LOOSER = 10.0
# The firmness is an estimate with a scatter of its own. It is followed for so many steps, while each takes this share
# off the error's variance.
_LEARNING_STEPS, _WORTH_LEARNING = 3, 0.03
# An iterated fit has only one probe, and so more scatter. Its closing step follows the firmness once more anyway.
_WORTH_AN_ITERATED_STEP = 0.1


@dataclass(frozen=True, eq=False)
class Fit:
    """The last step and probing, the errors' coefficients (splines, k, K, draws), and any test of the viscosity.

    It `is_cramped` if the memory did not allow the cells that it asked for. The `misfits` (frames,) and the
    `held_out_misfit` are the rms of a component, m/s.
    """

    step: Step
    probing: Probing
    errors: Floats
    converged: bool
    is_cramped: bool
    viscosity: ViscosityTest | None
    misfits: Floats
    held_out_misfit: float


def fit(scene: Scene, judge: VectorJudge, progress: Progress) -> Fit:
    descent = _Descent(scene, judge, progress)
    _scout(descent)
    calibration = descent.step.setup.calibration
    if scene.profiles is not None:
        calibration = better_calibration(scene, descent.step, descent.system)
    if descent.step.setup.placement.values.any() or np.ptp(calibration.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        descent.advance(replace(descent.proposal(), tree=descent.starting_tree, calibration=calibration))
        _scout(descent)
    _sharpen(descent)
    _learn(descent)
    if len(calibration.drift):
        # Only the walls tell a drift from a slope of the pressure, and iterations are slow to bring that out.
        descent.stop_iterating(descent.proposal())
    _settle(descent)
    step, system = descent.step, descent.system
    converged = bool(step.converged and step.nonlinearity < 4 * _NONLINEAR)
    assert step.probing
    errors = draws.errors(scene, step, system, descent.misplacement)
    viscosity = try_other_viscosity(scene, step, system)
    misfit = (scene.values - step.fitted)[step.believed]
    misfits = np.sqrt(cell_means(scene.frame[step.believed], misfit**2, len(scene.times)).mean(axis=1))
    held_out = rms(misfit) * step.probing.optimism
    return Fit(step, step.probing, errors, converged, descent.is_cramped, viscosity, misfits, held_out)


class _Descent:
    """The latest `step` of a fit, and its `system`."""

    def __init__(self, scene: Scene, judge: VectorJudge, progress: Progress) -> None:
        self.scene = scene
        self._judge = judge
        self._progress = progress
        self._taken = 0
        self.is_cramped = False
        self.misplacement: Floats | None = None
        placement = Placement.as_given(len(scene.problems[0].walls), scene.dimension)
        first = Setup(
            refinement.first_tree(scene),
            placement,
            Calibration.as_given(scene),
            _FIRST_STRENGTH,
            Firmness.loosest(scene.dimension),
            is_iterated=scene.modes.count > 1 or scene.dimension == 3,
            is_rough=True,
        )
        self.step, self.system = take_step(scene, judge, first, None)
        self._factorised = first
        self.starting_tree = self.affordable(refinement.second_tree(scene, self.step))
        self.advance(replace(first, tree=self.starting_tree, strength=_SECOND_STRENGTH))

    def affordable(self, tree: CellTree) -> CellTree:
        """This one, or else the latest."""
        if refinement.fits_in_memory(self.scene, tree, self.is_iterated_on(tree)):
            return tree
        self.is_cramped = True
        return self.step.setup.tree

    def is_iterated_on(self, tree: CellTree) -> bool:
        """Iterations that have stalled get another try, once a whole factor is no longer quick."""
        return self.step.setup.is_iterated or (self.scene.modes.count > 1 and not refinement.is_quick(tree))

    def advance(self, setup: Setup) -> None:
        self._taken += 1
        self._progress(min(self._taken, _MOST_STEPS - 1), _MOST_STEPS)
        stale = self.system.preconditioner if _is_alike(setup, self._factorised) else None
        self._factorised = self._factorised if stale else setup
        del self.system  # Two at once would double the memory.
        self.step, self.system = take_step(self.scene, self._judge, setup, self.step, stale)
        # Firm equations tie the modes of time together, and iterations then stall.
        if not self.step.converged and (refinement.is_quick(setup.tree) or not setup.is_rough):
            self.stop_iterating(setup)

    def stop_iterating(self, setup: Setup) -> None:
        """Take a step with the whole matrix factorised, if that can be done and was not."""
        if setup.is_iterated and refinement.may_be_whole(self.scene, setup.tree):
            self.advance(replace(setup, is_iterated=False))

    def better_placement(self) -> Placement | None:
        """None if the walls stay. What the flow asks of them all the same is kept as their `misplacement`."""
        if not may_place_walls(self.scene, self.step):
            return None
        self.misplacement = Bordered.of(self.scene, self.step, self.system).correction
        return better_placement(self.scene, self.step.setup.placement, self.misplacement)

    def proposal(self) -> Setup:
        """The latest setup, with the weights that its result suggests."""
        step = self.step
        # Between profiles, no vector can judge the firmness.
        firmness = step.better if self.scene.profiles is None and self.scene.dimension == 2 else step.setup.firmness
        return replace(step.setup, strength=1.0, firmness=firmness)


def _is_alike(setup: Setup, other: Setup) -> bool:
    """Whether a few iterations with the other's factor cost less than a new one. In a plane they never do."""
    if setup.tree.dimension == 2:
        return False
    is_as_firm = setup.firmness is other.firmness
    return is_as_firm and setup.is_laid_out_like(other) and 1 / _ALIKE < setup.strength / other.strength < _ALIKE


def _scout(descent: _Descent) -> None:
    """Refine, and move the walls, until neither helps."""
    for _ in range(_MOST_STEPS):
        _free_the_walls(descent)
        if descent.step.nonlinearity > _ADRIFT * _NONLINEAR:
            descent.advance(replace(descent.step.setup, firmness=descent.proposal().firmness))
        tree = descent.affordable(refinement.finer_tree(descent.scene, descent.step))
        if refinement.is_worth_a_step(descent.step.setup.tree, tree):
            descent.advance(replace(descent.proposal(), tree=tree, is_iterated=descent.is_iterated_on(tree)))
        elif placement := descent.better_placement():
            descent.advance(replace(descent.proposal(), placement=placement))
        else:
            return


def _free_the_walls(descent: _Descent) -> None:
    """Loosen walls with slip while the vectors plainly deny them. Finer cells would only follow the contradiction."""
    while (grip := descent.step.better.grip) < descent.step.setup.firmness.grip / _PLAINLY_LOOSER:
        setup = descent.step.setup
        descent.advance(replace(setup, strength=1.0, firmness=replace(setup.firmness, grip=grip)))


def _sharpen(descent: _Descent) -> None:
    tree = descent.affordable(refinement.sharper_tree(descent.scene, descent.step))
    if refinement.is_worth_a_step(descent.step.setup.tree, tree):
        descent.advance(replace(descent.proposal(), tree=tree))


def _learn(descent: _Descent) -> None:
    """Follow the firmness, until that would gain little."""
    if descent.step.setup.is_iterated and descent.step.setup.strength < 1:
        descent.advance(descent.proposal())
    for _ in range(_LEARNING_STEPS):
        step = descent.step
        setup = descent.proposal()
        worth = _WORTH_AN_ITERATED_STEP if setup.is_iterated else _WORTH_LEARNING
        if setup.firmness is not step.better or step.gain < worth * step.freedom:
            return
        descent.advance(setup)


def _settle(descent: _Descent) -> None:
    """Go on closely, until a further step would change little, or its iterations keep stalling."""
    stalls = 0
    for _ in range(_MOST_STEPS):
        calibration = better_calibration(descent.scene, descent.step, descent.system)
        setup = replace(descent.proposal(), calibration=calibration, is_rough=False)
        if _is_settled(descent.scene, descent.step, setup) or stalls == _MOST_STALLS:
            return
        descent.advance(setup)
        stalls += not descent.step.converged


def _is_settled(scene: Scene, step: Step, following: Setup) -> bool:
    if step.setup.strength < 1 or (step.setup.is_iterated and step.setup.is_rough):
        return False
    change = following.calibration.distance(step.setup.calibration, scene.speed)
    return step.converged and step.nonlinearity < _NONLINEAR and change < LEAST_NOISE
