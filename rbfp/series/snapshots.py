"""Each frame's velocity, fitted to continuity alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.smooth import Smooth
from rbfp.errors import InputError
from rbfp.estimation.observations import Observations
from rbfp.measurement.problem import Problem
from rbfp.methods.solver_choice import SolverName
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.statistics import sample_rows
from rbfp.regression.rbf import solver as rbf
from rbfp.regression.rbf.fitting import frozen
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.regression.spectral.recording import FrameFit, SeriesFitter
from rbfp.series.paths import FrameView
from rbfp.settings import CoupledSettings


@dataclass(frozen=True, eq=False)
class Snapshot:
    """noise: the rms per component, m/s. `spectral_fit` is there if the frame was fitted so."""

    problem: Problem
    view: FrameView
    noise: float
    spectral_fit: FrameFit | None


class FrameFitter:
    """The first frame fixes the basis. `gaussians` holds their settings, and is None for the spectral solver."""

    def __init__(self, first: Problem, gaussians: CoupledSettings | None, thin: bool) -> None:
        pilot = PilotFit(Observations.velocity_of(first), windows=thin)
        self.gaussians = gaussians
        self._thin = thin
        self._axes = pilot.cloud.axes
        self._margin = pilot.cloud.spacing / 2 * pilot.box.length
        self._series_fitter = None if gaussians else SeriesFitter(pilot, first.regions.bridges)
        self._regions = first.regions if pilot.cloud.indices is not None else None
        self._count = len(first.points)

    @classmethod
    def tuned(cls, first: Problem, solver: SolverName | None, thin: bool) -> "FrameFitter":
        """With the settings that this solver chooses for the first frame."""
        if solver == "spectral":
            return cls(first, None, thin)
        settings = CoupledSettings(thin=thin)
        return cls(first, frozen(settings, rbf.solve(Observations.velocity_of(first), settings).settings), thin)

    def __call__(self, index: int, problem: Problem, dt: float) -> Snapshot:
        if problem.points.shape[1] != len(self._axes):
            raise InputError("The frame has a different dimension from the others.")
        velocity, noise, spectral_fit = self._fitted(problem)
        # A few vectors more or less do not change how the grid hangs together.
        if self._regions is not None and abs(len(problem.points) / self._count - 1) < 0.02:
            problem = replace(problem, known_regions=self._regions)
        mean_flow = velocity.derivatives(problem.points[:: 1 + len(problem.points) // 1000])[0].mean(axis=0)
        turned = self._axes @ problem.points.T
        low, high = turned.min(axis=1) - self._margin, turned.max(axis=1) + self._margin
        view = FrameView(index, problem.time / dt, velocity, mean_flow, self._axes, low, high)
        return Snapshot(problem, view, noise, spectral_fit)

    def _fitted(self, problem: Problem) -> tuple[Smooth, float, FrameFit | None]:
        """The velocity, the noise, and the whole fit if it is by the spectral solver."""
        if self._series_fitter is None:
            solution = rbf.solve(Observations.velocity_of(problem), self.gaussians or CoupledSettings())
            return solution.flow, solution.noise, None
        observed = Observations(
            problem.points,
            problem.velocity,
            problem.wetted_conditions,
            problem.points[:0],
            problem.uncertainty,
            True,
            resolution=problem.resolution,
        )
        fit = self._series_fitter(observed) or SeriesFitter(
            PilotFit(observed, self._thin), problem.regions.bridges
        ).fit(observed)
        return fit.velocity.in_single_precision(), fit.noise, fit


def uncovered(current: Snapshot, other: Snapshot) -> float:
    """The fraction of the current frame near which the other has no vectors."""
    one = current.spectral_fit
    two = other.spectral_fit
    if one and two and one.inside.shape == two.inside.shape and one.gridded:
        return float(np.mean(~two.inside[one.inside]))
    points: Floats = current.problem.points[sample_rows(len(current.problem.points), 1000)]
    tree = KDTree(other.problem.points, balanced_tree=False)
    distance, nearest = tree.query(points)
    return float(np.mean(distance > 1.5 * sampling_reach(tree, tree.data[nearest])))
