"""The order of a fit's steps: they refine the splines, reweigh the terms and move misplaced walls."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._solvers.nested import draws, refinement
from rbfp._solvers.nested.borders import better_placement
from rbfp._solvers.nested.placement import Placement
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.step import Setup, Step, take_step
from rbfp._solvers.nested.weights import VectorJudge, profile_gains
from rbfp._types import Floats

# In units of the vectors' noise: the nonlinearity that needs a further step.
_NONLINEAR = 0.05
# Without a velocity to linearise about, the equations start weak.
_FIRST_STRENGTH, _SECOND_STRENGTH = 1e-3, 0.1
# The cells and the walls are found with so few modes of time, at a quarter of the cost of five.
_SCOUTING_MODES = 3
_MOST_STEPS = 14
_SETTLED_GAIN = 0.005


@dataclass(frozen=True, eq=False)
class Fit:
    """The last step, and the coefficients (splines, k, K, draws) of its errors."""

    step: Step
    errors: Floats
    converged: bool


def fit(scene: Scene) -> Fit:
    descent = _Descent(scene)
    _scout(descent)
    setup = descent.step.setup
    if setup.placement.values.any() or np.ptp(setup.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        descent.advance(replace(descent.proposal(), tree=refinement.first_tree(scene)))
        _scout(descent)
    _settle(descent)
    step = descent.step
    return Fit(step, draws.errors(scene, step, descent.system), step.nonlinearity < 4 * _NONLINEAR)


class _Descent:
    """The latest `step` of a fit, and its `system`."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._judge = VectorJudge(scene)
        modes = min(scene.modes.count, max(_SCOUTING_MODES, (scene.modes.count + 1) // 2))
        placement = Placement.as_given(len(scene.problems[0].walls), scene.dimension)
        gains = np.ones((len(scene.points), 1))
        first = Setup(refinement.first_tree(scene), modes, placement, gains, _FIRST_STRENGTH)
        self.step, self.system = take_step(scene, self._judge, first, None)
        self.advance(replace(first, strength=_SECOND_STRENGTH))

    def advance(self, setup: Setup) -> None:
        del self.system  # Two at once would double the memory.
        self.step, self.system = take_step(self.scene, self._judge, setup, self.step)

    def proposal(self) -> Setup:
        """The latest setup, with the weights that its result suggests."""
        step = self.step
        gains = profile_gains(self.scene, step.setup.gains, step.fitted, step.vectors.variance, step.believed)
        return replace(step.setup, gains=gains, strength=1.0)


def _scout(descent: _Descent) -> None:
    """Refine, and move the walls, until neither helps."""
    for _ in range(_MOST_STEPS):
        if tree := refinement.finer_tree(descent.scene, descent.step):
            descent.advance(replace(descent.proposal(), tree=tree))
        elif placement := better_placement(descent.scene, descent.step, descent.system):
            descent.advance(replace(descent.proposal(), placement=placement))
        else:
            return


def _settle(descent: _Descent) -> None:
    """Go on with all the modes of time, until a further step would change little."""
    for _ in range(_MOST_STEPS):
        setup = replace(descent.proposal(), modes=descent.scene.modes.count)
        if _is_settled(descent.step, setup):
            return
        descent.advance(setup)


def _is_settled(step: Step, following: Setup) -> bool:
    if (step.setup.modes, step.setup.strength) != (following.modes, following.strength):
        return False
    return step.nonlinearity < _NONLINEAR and np.abs(following.gains - step.setup.gains).max() < _SETTLED_GAIN
