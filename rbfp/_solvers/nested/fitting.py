"""The order of a fit's steps: they refine the splines, reweigh the terms and move misplaced walls."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._solvers.nested import draws, refinement
from rbfp._solvers.nested.borders import better_calibration, better_placement, try_other_viscosity
from rbfp._solvers.nested.calibration import Calibration
from rbfp._solvers.nested.learning import Firmness
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import Setup, Step, take_step
from rbfp._solvers.nested.weights import LEAST_NOISE, VectorJudge
from rbfp._solvers.viscosity import ViscosityTest
from rbfp._types import Floats, Progress

# In units of the vectors' noise: the nonlinearity that needs a further step.
_NONLINEAR = 0.05
# Without a velocity to linearise about, the equations start weak.
_FIRST_STRENGTH, _SECOND_STRENGTH = 1e-3, 0.1
_MOST_STEPS = 14
# The firmness is an estimate with a scatter of its own. It is followed for so many steps, while each takes this share
# off the error's variance.
_LEARNING_STEPS, _WORTH_LEARNING = 3, 0.01


@dataclass(frozen=True, eq=False)
class Fit:
    """The last step, the coefficients (splines, k, K, draws) of its errors, and what a test of the viscosity found."""

    step: Step
    errors: Floats
    converged: bool
    viscosity: ViscosityTest | None


def fit(scene: Scene, judge: VectorJudge, progress: Progress) -> Fit:
    descent = _Descent(scene, judge, progress)
    _scout(descent)
    calibration = better_calibration(scene, descent.step, descent.system)
    if descent.step.setup.placement.values.any() or np.ptp(calibration.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        descent.advance(replace(descent.proposal(), tree=refinement.first_tree(scene), calibration=calibration))
        _scout(descent)
    _learn(descent)
    _settle(descent)
    step, system = descent.step, descent.system
    converged = bool(step.nonlinearity < 4 * _NONLINEAR)
    return Fit(step, draws.errors(scene, step, system), converged, try_other_viscosity(scene, step, system))


class _Descent:
    """The latest `step` of a fit, and its `system`."""

    def __init__(self, scene: Scene, judge: VectorJudge, progress: Progress) -> None:
        self.scene = scene
        self._judge = judge
        self._progress = progress
        self._taken = 0
        # The cells, the walls and the firmness are found with half the modes of time, at a quarter of the cost.
        modes = max(min(scene.modes.count, 3), (scene.modes.count + 1) // 2)
        placement = Placement.as_given(len(scene.problems[0].walls), scene.dimension)
        calibration = Calibration.as_given(scene)
        first = Setup(refinement.first_tree(scene), modes, placement, calibration, _FIRST_STRENGTH, Firmness.loosest())
        self.step, self.system = take_step(scene, judge, first, None)
        self.advance(replace(first, strength=_SECOND_STRENGTH))

    def advance(self, setup: Setup) -> None:
        self._taken += 1
        self._progress(min(self._taken, _MOST_STEPS - 1), _MOST_STEPS)
        del self.system  # Two at once would double the memory.
        self.step, self.system = take_step(self.scene, self._judge, setup, self.step)

    def proposal(self) -> Setup:
        """The latest setup, with the weights that its result suggests."""
        step = self.step
        # Between profiles, no vector can judge the firmness.
        firmness = step.better if self.scene.profiles is None else step.setup.firmness
        return replace(step.setup, strength=1.0, firmness=firmness)


def _scout(descent: _Descent) -> None:
    """Refine, and move the walls, until neither helps."""
    for _ in range(_MOST_STEPS):
        tree = refinement.finer_tree(descent.scene, descent.step)
        if refinement.is_worth_a_step(descent.step.setup.tree, tree):
            descent.advance(replace(descent.proposal(), tree=tree))
        elif placement := better_placement(descent.scene, descent.step, descent.system):
            descent.advance(replace(descent.proposal(), placement=placement))
        else:
            return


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
        if _is_settled(descent.scene, descent.step, setup):
            return
        descent.advance(setup)


def _is_settled(scene: Scene, step: Step, following: Setup) -> bool:
    if (step.setup.modes, step.setup.strength) != (following.modes, following.strength):
        return False
    change = following.calibration.distance(step.setup.calibration, scene.speed)
    return step.nonlinearity < _NONLINEAR and change < LEAST_NOISE
