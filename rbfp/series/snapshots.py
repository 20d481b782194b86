"""Each frame's velocity, fitted to continuity alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.smooth import Smooth
from rbfp.errors import InputError
from rbfp.estimation.observations import Target
from rbfp.measurement.problem import Problem
from rbfp.methods import choice
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.statistics import sample_rows
from rbfp.regression.rbf.fitting import frozen
from rbfp.regression.spectral.pilot import Survey
from rbfp.regression.spectral.recording import FrameFit, Recorder
from rbfp.series.paths import View
from rbfp.settings import CoupledSettings

# On a grid of this many vectors the lattice is about as good as Gaussians, and a hundred times quicker.
QUICK_GRID = 2000


@dataclass(frozen=True, eq=False)
class Snapshot:
    """noise: the rms per component, m/s. `on_lattice` is there if the frame was fitted so."""

    problem: Problem
    view: View
    noise: float
    on_lattice: FrameFit | None


class Smoother:
    """The first frame fixes the basis. `gaussians` holds their settings, and is None for the lattice."""

    def __init__(
        self, first: Problem, gaussians: CoupledSettings | None, survey: Survey | None = None, thin: bool = True
    ) -> None:
        survey = survey or Survey(Target.velocity_of(first), windows=thin)
        self.gaussians = gaussians
        self._thin = thin
        self._axes = survey.cloud.axes
        self._margin = survey.cloud.spacing / 2 * survey.box.length
        self._recorder = None if gaussians else Recorder(survey, first.regions.bridges)
        self._regions = first.regions if survey.cloud.indices is not None else None
        self._count = len(first.points)

    @classmethod
    def tuned(cls, first: Problem, thin: bool) -> "Smoother":
        survey = Survey(Target.velocity_of(first), windows=thin)
        quick = survey.cloud.indices is not None and len(first.points) >= QUICK_GRID
        if first.resolution or (
            first.momentum.axis is None and not first.layers and (quick or choice.fills_the_field(survey))
        ):
            return cls(first, None, survey)
        chosen = choice.surveyed(survey.target, CoupledSettings(thin=thin)).settings
        return cls(
            first, frozen(CoupledSettings(thin=thin), chosen) if chosen["basis"] == "gaussians" else None, survey
        )

    def __call__(self, index: int, problem: Problem, dt: float) -> Snapshot:
        if problem.points.shape[1] != len(self._axes):
            raise InputError("The frame has a different dimension from the others.")
        velocity, noise, on_lattice = self._fitted(problem)
        # A few vectors more or less do not change how the grid hangs together.
        if self._regions is not None and abs(len(problem.points) / self._count - 1) < 0.02:
            problem = replace(problem, known_regions=self._regions)
        stream = velocity.jet(problem.points[:: 1 + len(problem.points) // 1000])[0].mean(axis=0)
        turned = self._axes @ problem.points.T
        low, high = turned.min(axis=1) - self._margin, turned.max(axis=1) + self._margin
        view = View(index, problem.time / dt, velocity, stream, self._axes, low, high)
        return Snapshot(problem, view, noise, on_lattice)

    def _fitted(self, problem: Problem) -> tuple[Smooth, float, FrameFit | None]:
        """The velocity, the noise, and the whole fit if it is on the lattice."""
        if self._recorder is None:
            solution = choice.surveyed(Target.velocity_of(problem), self.gaussians or CoupledSettings())
            return solution.flow, solution.noise, None
        target = Target(
            problem.points,
            problem.velocity,
            problem.conditions,
            problem.points[:0],
            problem.uncertainty,
            True,
            resolution=problem.resolution,
        )
        fit = self._recorder(target) or Recorder(Survey(target, self._thin), problem.regions.bridges).fit(target)
        return fit.velocity.in_single_precision(), fit.noise, fit


def uncovered(current: Snapshot, other: Snapshot) -> float:
    """The share of the current frame near which the other has no vectors."""
    one = current.on_lattice
    two = other.on_lattice
    if one and two and one.inside.shape == two.inside.shape and one.gridded:
        return float(np.mean(~two.inside[one.inside]))
    points: Floats = current.problem.points[sample_rows(len(current.problem.points), 1000)]
    tree = KDTree(other.problem.points, balanced_tree=False)
    distance, nearest = tree.query(points)
    return float(np.mean(distance > 1.5 * sampling_reach(tree, tree.data[nearest])))
