"""The order of a fit's steps: they refine the splines, reweigh the terms and move misplaced walls."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Progress
from rbfp.bases.cell_tree import CellTree
from rbfp.estimation.gauss_newton import TOLERANCE, gauss_newton
from rbfp.estimation.viscosity import ViscosityTest
from rbfp.numerics.partition import cell_means
from rbfp.numerics.statistics import rms
from rbfp.regression.bspline import error_samples, refinement
from rbfp.regression.bspline.bordering import (
    Bordered,
    better_calibration,
    better_placement,
    may_place_walls,
    try_other_viscosity,
)
from rbfp.regression.bspline.calibration import Calibration
from rbfp.regression.bspline.discretisation import Setup
from rbfp.regression.bspline.domain import Domain
from rbfp.regression.bspline.penalty_weights import Influence, PenaltyWeights
from rbfp.regression.bspline.placement import Placement
from rbfp.regression.bspline.step import Step, take_step
from rbfp.regression.bspline.weights import LEAST_NOISE, VectorNoise

# So many times the tolerance of Gauss–Newton would show as residuals, which finer cells do not mend.
_STRONGLY_NONLINEAR = 5.0
# Without a velocity to linearise about, the equations start weak.
_FIRST_CONTINUATION, _SECOND_CONTINUATION = 1e-3, 0.1
# These bound the time of a fit that does not converge.
_MOST_STEPS, _MOST_STALLS = 14, 2
# A factor still preconditions well if the continuation parameter has changed by less than this ratio.
_ALIKE = 20.0
# A wall with slip is released at once only if the vectors ask for a weight so many times lower.
_PLAINLY_LOOSER = 10.0
# The penalty weight is an estimate with a scatter of its own. It is followed for so many steps, while each takes this
# fraction off the error's variance.
_LEARNING_STEPS, _WORTH_LEARNING = 3, 0.03
# An iterated fit has only one probe, and so more scatter. Its closing step follows the penalty weight once more anyway.
_WORTH_AN_ITERATED_STEP = 0.1


@dataclass(frozen=True, eq=False)
class BSplineFit:
    """The last step and influence, the errors' coefficients (splines, k, K, samples), and any test of the viscosity.

    It `is_memory_limited` if the cells that it asked for exceed the largest size of a fit. The `misfits` (frames,) and
    the `held_out_misfit` are the rms of a component, m/s.
    """

    step: Step
    influence: Influence
    errors: Floats
    converged: bool
    is_memory_limited: bool
    viscosity: ViscosityTest | None
    misfits: Floats
    held_out_misfit: float


def fit(domain: Domain, vector_noise: VectorNoise, progress: Progress) -> BSplineFit:
    """Refine the cells, learn the penalty weights, iterate to convergence, and sample the error."""
    iteration = _Iteration(domain, vector_noise, progress)
    _adapt(iteration)
    calibration = iteration.step.setup.calibration
    if domain.profiles is not None:
        calibration = better_calibration(domain, iteration.step, iteration.system)
    if iteration.step.setup.placement.values.any() or np.ptp(calibration.gains):
        # The cells that were halved to follow a misplaced wall, or a profile that is off, would now follow the noise.
        iteration.advance(replace(iteration.proposal(), tree=iteration.starting_tree, calibration=calibration))
        _adapt(iteration)
    _refine_at_walls(iteration)
    _learn(iteration)
    if len(calibration.drift):
        # Only the walls tell a drift from a slope of the pressure, and iterations are slow to bring that out.
        iteration.stop_iterating(iteration.proposal())
    _converge(iteration)
    step, system = iteration.step, iteration.system
    converged = bool(step.converged and step.nonlinearity < 4 * TOLERANCE)
    assert step.influence
    errors = error_samples.errors(domain, step, system, iteration.misplacement)
    viscosity = try_other_viscosity(domain, step, system)
    misfit = (domain.values - step.fitted)[step.inliers]
    misfits = np.sqrt(cell_means(domain.frame[step.inliers], misfit**2, len(domain.times)).mean(axis=1))
    held_out = rms(misfit) * step.influence.optimism
    return BSplineFit(
        step, step.influence, errors, converged, iteration.is_memory_limited, viscosity, misfits, held_out
    )


class _Iteration:
    """The latest `step` of a fit, and its `system`."""

    def __init__(self, domain: Domain, vector_noise: VectorNoise, progress: Progress) -> None:
        self.domain = domain
        self._vector_noise = vector_noise
        self._progress = progress
        self._taken = 0
        self.is_memory_limited = False
        self.misplacement: Floats | None = None
        placement = Placement.as_given(len(domain.problems[0].walls), domain.dimension)
        first = Setup(
            refinement.first_tree(domain),
            placement,
            Calibration.as_given(domain),
            _FIRST_CONTINUATION,
            PenaltyWeights.loosest(domain.dimension),
            is_iterated=domain.modes.count > 1 or domain.dimension == 3,
            is_rough=True,
        )
        self.step, self.system = take_step(domain, vector_noise, first, None)
        self._factorised = first
        self.starting_tree = self.affordable(refinement.second_tree(domain, self.step))
        self.advance(replace(first, tree=self.starting_tree, continuation=_SECOND_CONTINUATION))

    def affordable(self, tree: CellTree) -> CellTree:
        """This one, or else the latest."""
        if refinement.fits_in_memory(self.domain, tree, self.is_iterated_on(tree)):
            return tree
        self.is_memory_limited = True
        return self.step.setup.tree

    def is_iterated_on(self, tree: CellTree) -> bool:
        """Iterations that have stalled get another try, once a whole factor is no longer quick."""
        return self.step.setup.is_iterated or (self.domain.modes.count > 1 and not refinement.is_quick(tree))

    def advance(self, setup: Setup) -> None:
        self._taken += 1
        self._progress(min(self._taken, _MOST_STEPS - 1), _MOST_STEPS)
        stale = self.system.preconditioner if _is_alike(setup, self._factorised) else None
        self._factorised = self._factorised if stale else setup
        del self.system  # Two at once would double the memory.
        self.step, self.system = take_step(self.domain, self._vector_noise, setup, self.step, stale)
        # Heavily weighted equations tie the modes of time together, and iterations then stall.
        if not self.step.converged and (refinement.is_quick(setup.tree) or not setup.is_rough):
            self.stop_iterating(setup)

    def stop_iterating(self, setup: Setup) -> None:
        """Take a step with the whole matrix factorised, if that can be done and was not."""
        if setup.is_iterated and refinement.may_be_whole(self.domain, setup.tree):
            self.advance(replace(setup, is_iterated=False))

    def better_placement(self) -> Placement | None:
        """None if the walls stay. What the flow asks of them all the same is kept as their `misplacement`."""
        if not may_place_walls(self.domain, self.step):
            return None
        self.misplacement = Bordered.of(self.domain, self.step, self.system).correction
        return better_placement(self.domain, self.step.setup.placement, self.misplacement)

    def proposal(self) -> Setup:
        """The latest setup, with the weights that its result suggests."""
        step = self.step
        # Between profiles, no vector can judge the penalty weight.
        penalties = step.better if self.domain.profiles is None and self.domain.dimension == 2 else step.setup.penalties
        return replace(step.setup, continuation=1.0, penalties=penalties)


def _is_alike(setup: Setup, other: Setup) -> bool:
    """Whether a few iterations with the other's factor cost less than a new one. In a plane they never do."""
    if setup.tree.dimension == 2:
        return False
    has_same_penalties = setup.penalties is other.penalties
    return (
        has_same_penalties
        and setup.is_laid_out_like(other)
        and 1 / _ALIKE < setup.continuation / other.continuation < _ALIKE
    )


def _adapt(iteration: _Iteration) -> None:
    """Refine, and move the walls, until neither helps."""
    for _ in range(_MOST_STEPS):
        _free_the_walls(iteration)
        if iteration.step.nonlinearity > _STRONGLY_NONLINEAR * TOLERANCE:
            iteration.advance(replace(iteration.step.setup, penalties=iteration.proposal().penalties))
        tree = iteration.affordable(refinement.finer_tree(iteration.domain, iteration.step))
        if refinement.is_worth_a_step(iteration.step.setup.tree, tree):
            iteration.advance(replace(iteration.proposal(), tree=tree, is_iterated=iteration.is_iterated_on(tree)))
        elif placement := iteration.better_placement():
            iteration.advance(replace(iteration.proposal(), placement=placement))
        else:
            return


def _free_the_walls(iteration: _Iteration) -> None:
    """Loosen walls with slip while the vectors plainly deny them. Finer cells would only follow the contradiction."""
    while (
        slip_weight := iteration.step.better.slip_weight
    ) < iteration.step.setup.penalties.slip_weight / _PLAINLY_LOOSER:
        setup = iteration.step.setup
        iteration.advance(replace(setup, continuation=1.0, penalties=replace(setup.penalties, slip_weight=slip_weight)))


def _refine_at_walls(iteration: _Iteration) -> None:
    tree = iteration.affordable(refinement.sharper_tree(iteration.domain, iteration.step))
    if refinement.is_worth_a_step(iteration.step.setup.tree, tree):
        iteration.advance(replace(iteration.proposal(), tree=tree))


def _learn(iteration: _Iteration) -> None:
    """Follow the penalty weight, until that would gain little."""
    if iteration.step.setup.is_iterated and iteration.step.setup.continuation < 1:
        iteration.advance(iteration.proposal())
    for _ in range(_LEARNING_STEPS):
        step = iteration.step
        setup = iteration.proposal()
        worth = _WORTH_AN_ITERATED_STEP if setup.is_iterated else _WORTH_LEARNING
        if setup.penalties is not step.better or step.gain < worth * step.freedom:
            return
        iteration.advance(setup)


def _converge(iteration: _Iteration) -> None:
    """Go on closely, until a further step would change little, or its iterations keep stalling."""
    stalls = 0

    def closing_setup() -> Setup:
        calibration = better_calibration(iteration.domain, iteration.step, iteration.system)
        return replace(iteration.proposal(), calibration=calibration, is_rough=False)

    def step(setup: Setup) -> Setup:
        nonlocal stalls
        iteration.advance(setup)
        stalls += not iteration.step.converged
        return closing_setup()

    def error(following: Setup) -> float:
        return 0.0 if stalls == _MOST_STALLS else _linearisation_error(iteration.domain, iteration.step, following)

    gauss_newton(closing_setup(), step, error, _MOST_STEPS)


def _linearisation_error(domain: Domain, step: Step, following: Setup) -> float:
    """Infinite unless the step was solved closely, at full weight, and with the calibration that it asks for."""
    is_close = step.converged and step.setup.continuation == 1 and not (step.setup.is_iterated and step.setup.is_rough)
    change = following.calibration.distance(step.setup.calibration, domain.speed)
    return step.nonlinearity if is_close and change < LEAST_NOISE else np.inf
