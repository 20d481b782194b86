"""The order of a fit's steps: they refine the splines, reweigh the terms and move misplaced walls."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._basis.cell_tree import CellTree
from rbfp._solvers.nested import draws, refinement
from rbfp._solvers.nested.borders import better_calibration, better_placement, try_other_viscosity
from rbfp._solvers.nested.calibration import Calibration
from rbfp._solvers.nested.layout import Setup
from rbfp._solvers.nested.learning import Firmness
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import Step, take_step
from rbfp._solvers.nested.weights import LEAST_NOISE, VectorJudge
from rbfp._solvers.viscosity import ViscosityTest
from rbfp._types import Floats, Progress

# In units of the vectors' noise: the nonlinearity that needs a further step.
_NONLINEAR = 0.05
# So many times that would show as residuals, which finer cells do not mend.
_ADRIFT = 5.0
# Without a velocity to linearise about, the equations start weak.
_FIRST_STRENGTH, _SECOND_STRENGTH = 1e-3, 0.1
_MOST_STEPS = 14
_ALIKE = 20.0
_PLAINLY_LOOSER = 10.0
# The firmness is an estimate with a scatter of its own. It is followed for so many steps, while each takes this share
# off the error's variance.
_LEARNING_STEPS, _WORTH_LEARNING = 3, 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """The last step, the coefficients (splines, k, K, draws) of its errors, and what a test of the viscosity found.

    It `is_cramped` if the memory did not allow the cells that it asked for.
    """

    step: Step
    errors: Floats
    converged: bool
    is_cramped: bool
    viscosity: ViscosityTest | None


def fit(scene: Scene, judge: VectorJudge, progress: Progress) -> Fit:
    descent = _Descent(scene, judge, progress)
    _scout(descent)
    calibration = better_calibration(scene, descent.step, descent.system)
    if descent.step.setup.placement.values.any() or np.ptp(calibration.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        descent.advance(replace(descent.proposal(), tree=descent.starting_tree, calibration=calibration))
        _scout(descent)
    _learn(descent)
    _settle(descent)
    step, system = descent.step, descent.system
    converged = bool(step.nonlinearity < 4 * _NONLINEAR)
    return Fit(
        step, draws.errors(scene, step, system), converged, descent.is_cramped, try_other_viscosity(scene, step, system)
    )


class _Descent:
    """The latest `step` of a fit, and its `system`.

    It `is_reweighed` if that step took its weights from one with the same cells and the same strength.
    """

    def __init__(self, scene: Scene, judge: VectorJudge, progress: Progress) -> None:
        self.scene = scene
        self._judge = judge
        self._progress = progress
        self._taken = 0
        self.is_cramped = False
        self.is_reweighed = False
        # In a plane, the cells, the walls and the firmness are found with half the modes of time, at a quarter of the
        # cost. In a volume, one factor serves all the steps if the modes stay.
        modes = scene.modes.count
        modes = max(min(modes, 3), (modes + 1) // 2) if scene.dimension == 2 else modes
        placement = Placement.as_given(len(scene.problems[0].walls), scene.dimension)
        calibration = Calibration.as_given(scene)
        firmness = Firmness.loosest(scene.dimension)
        first = Setup(refinement.first_tree(scene), modes, placement, calibration, _FIRST_STRENGTH, firmness)
        self.step, self.system = take_step(scene, judge, first, None)
        self._factorised = first
        self.starting_tree = self.affordable(refinement.second_tree(scene, self.step))
        self.advance(replace(first, tree=self.starting_tree, strength=_SECOND_STRENGTH))

    def affordable(self, tree: CellTree) -> CellTree:
        """This one, or else the latest."""
        if refinement.fits_in_memory(self.scene, tree):
            return tree
        self.is_cramped = True
        return self.step.setup.tree

    def advance(self, setup: Setup) -> None:
        self._taken += 1
        self._progress(min(self._taken, _MOST_STEPS - 1), _MOST_STEPS)
        stale = self.system.preconditioner if _is_alike(setup, self._factorised) and not self.system.is_direct else None
        self._factorised = self._factorised if stale else setup
        self.is_reweighed = setup.tree is self.step.setup.tree and setup.strength == self.step.setup.strength
        del self.system  # Two at once would double the memory.
        self.step, self.system = take_step(self.scene, self._judge, setup, self.step, stale)

    def proposal(self) -> Setup:
        """The latest setup, with the weights that its result suggests."""
        step = self.step
        # Between profiles, no vector can judge the firmness.
        firmness = step.better if self.scene.profiles is None and self.system.is_direct else step.setup.firmness
        return replace(step.setup, strength=1.0, firmness=firmness)


def _is_alike(setup: Setup, other: Setup) -> bool:
    """Whether a few iterations with the other's factor cost less than a new one."""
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
            descent.advance(replace(descent.proposal(), tree=tree))
        elif placement := better_placement(descent.scene, descent.step, descent.system):
            descent.advance(replace(descent.proposal(), placement=placement))
        else:
            return


def _free_the_walls(descent: _Descent) -> None:
    """Loosen walls with slip while the vectors plainly deny them. Finer cells would only follow the contradiction."""
    while (grip := descent.step.better.grip) < descent.step.setup.firmness.grip / _PLAINLY_LOOSER:
        setup = descent.step.setup
        descent.advance(replace(setup, strength=1.0, firmness=replace(setup.firmness, grip=grip)))


def _learn(descent: _Descent) -> None:
    """Follow the firmness, until that would gain little."""
    for _ in range(_LEARNING_STEPS):
        step = descent.step
        setup = descent.proposal()
        if setup.firmness is not step.better or step.gain < _WORTH_LEARNING * step.probing.freedom:
            return
        descent.advance(setup)


def _settle(descent: _Descent) -> None:
    """Go on with all the modes of time, until a further step would change little."""
    for _ in range(_MOST_STEPS):
        calibration = better_calibration(descent.scene, descent.step, descent.system)
        setup = replace(descent.proposal(), modes=descent.scene.modes.count, calibration=calibration)
        # In a plane, learning the firmness has reweighed the terms.
        if _is_settled(descent.scene, descent.step, setup) and (descent.is_reweighed or descent.system.is_direct):
            return
        descent.advance(setup)


def _is_settled(scene: Scene, step: Step, following: Setup) -> bool:
    if (step.setup.modes, step.setup.strength) != (following.modes, following.strength):
        return False
    change = following.calibration.distance(step.setup.calibration, scene.speed)
    return step.nonlinearity < _NONLINEAR and change < LEAST_NOISE
