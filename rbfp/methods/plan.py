"""The plan: which solver runs, how it uses time, and why. It is made once, and nothing later changes it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbfp.checks import MIN_PARTICLES
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Opening, WallBase, WallCondition
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.solver_choice import Given, SolverName, for_unsteady_flow, obstacle, require_able, suitable_solver
from rbfp.settings import CoupledSettings, Settings

# A frame is fitted by itself, differenced with its neighbours, fitted together with a time window of them, or pooled.
Timing = Literal["independent", "differenced", "together", "pool"]
# A frame with fewer vectors does not determine its own velocity.
_SPARSE = {2: 150, 3: 400}


@dataclass(frozen=True, eq=False)
class Clock:
    """The usual step `dt` between frames, s, and their `times` by index, s, where those are known in advance."""

    dt: float
    times: Mapping[int, float] | None = None

    def time(self, index: int) -> float:
        return self.dt * index if self.times is None else self.times[index]

    @property
    def is_ordered(self) -> bool:
        return self.times is None or bool(np.all(np.diff(list(self.times.values())) > 0))


@dataclass(frozen=True, eq=False)
class Request:
    """What is asked for. Without a `clock`, frames have no times. `between` is true for results between frames.

    In an `ensemble`, the frame holds the vectors of many snapshots, and the result is their mean flow.
    """

    settings: Settings
    clock: Clock | None = None
    window: int | None = None
    period: float | Literal["auto"] | None = None
    between: bool = False
    remove_shake: bool = False
    ensemble: bool = False

    @property
    def frames_to_see(self) -> int:
        """How many of the first frames a plan needs."""
        return min(5, self.window or 5)


@dataclass(frozen=True)
class Plan:
    """The `solver`, its use of time, and the `reason`.

    tracked: whether the frames are expected to have accelerations. sparse: whether they have few vectors each.
    frame_solver: where frames are differenced, the solver that fits each one's velocity beforehand.
    """

    solver: SolverName
    timing: Timing
    reason: str
    tracked: bool = False
    sparse: bool = False
    frame_solver: SolverName | None = None


def make_plan(
    frames: Sequence[Frame], walls: Collection[WallCondition], experiment: Experiment, request: Request
) -> Plan:
    """From the first usable `frames`, and the conditions of the declared `walls`."""
    settings = request.settings
    thin = not isinstance(settings, CoupledSettings) or settings.thin
    given = Given(frames, walls, experiment, request.clock is not None, request.ensemble, thin)
    cause = _cause_to_pool(given, request)
    if experiment.gas and request.clock:
        raise InputError("gas is for steady flow. Give one field, or take the mean of the frames with model rans.")
    if request.remove_shake and (cause or given.tracked or request.clock is None):
        raise InputError(
            "remove_shake needs a series of whole frames in their order, with dt, and with neither accelerations nor "
            "a period. Drop it."
        )
    if request.remove_shake and not set(walls) - {WallCondition.CUTOUT}:
        raise InputError(
            "remove_shake needs a wall: without one, a shake of the camera cannot be told from an acceleration of the "
            "whole fluid. Declare a wall, or pool the frames of a steady flow with model steady."
        )
    if cause:
        plan = _pooled(given, request, cause)
    else:
        plan = _with_timing(given, request, *(_asked_for(given, settings) or suitable_solver(given)))
    if request.remove_shake and plan.solver != "bspline":
        if _asked_for(given, settings):
            raise InputError("remove_shake needs the B-spline solver, which fits the drift. Drop method and solver.")
        plan = _with_timing(given, request, "bspline", "Only hierarchical B-splines fit the drift of a shaking camera.")
    if getattr(settings, "interrogation_window", None) and plan.solver != "bspline":
        raise InputError(
            f"interrogation_window cannot act, since only the B-spline solver allows for it. {plan.reason} Drop it, "
            "or set solver=bspline."
        )
    return plan


def wall_conditions(boundaries: Iterable[object]) -> list[WallCondition]:
    """Those of the walls among them."""
    return [boundary._condition for boundary in boundaries if isinstance(boundary, WallBase)]


def _asked_for(given: Given, settings: Settings) -> tuple[SolverName, str] | None:
    """The solver that the method or its settings name, if any, and the reason."""
    if not isinstance(settings, CoupledSettings):
        require_able("poisson", given, 'method="poisson"')
        return "poisson", "The paper's method was asked for."
    if settings.describe_rbfs:
        require_able("rbf", given, "The RBF solver, which these settings ask for,")
        return "rbf", "A setting describes RBFs."
    if settings.solver == "auto":
        return None
    require_able(settings.solver, given, f"solver={settings.solver}")
    return settings.solver, f"solver={settings.solver} was asked for."  # type: ignore[return-value]


def _with_timing(given: Given, request: Request, solver: SolverName, why: str) -> Plan:
    tracked = given.tracked
    if request.clock is None:
        return Plan(solver, "independent", why, tracked)
    if solver == "bspline":
        reason = f"{why} Several frames are fitted at once."
        return Plan(solver, "together", reason, tracked)
    if not tracked:
        reason = f"{why} Each frame is differenced with its neighbours."
        return Plan(solver, "differenced", reason, frame_solver=_frame_solver(given, request.settings, solver))
    if solver == "spectral":
        return Plan(solver, "together", why, tracked)
    if not request.window:
        return Plan(solver, "independent", f"{why} Each frame has its own accelerations, and is fitted alone.", tracked)
    if _asked_for(given, request.settings) or obstacle("spectral", given):
        raise InputError(
            "window cannot act: with accelerations and this method, these settings, an axis, a rotation or a depth, "
            "each frame is fitted alone. Drop window."
        )
    return Plan("spectral", "together", "A window is given, which the spectral solver's smoother uses.", tracked)


def _frame_solver(given: Given, settings: Settings, solver: SolverName) -> SolverName:
    """The paper's method and the RBFs' settings concern only the fit that has ∂u/∂t already."""
    is_free = not isinstance(settings, CoupledSettings) or (settings.describe_rbfs and settings.solver == "auto")
    return for_unsteady_flow(given)[0] if is_free and not obstacle("spectral", given) else solver


def _pooled(given: Given, request: Request, cause: str) -> Plan:
    """A space–time Gaussian process fits sparse vectors, and nothing else. Anything more needs the equations."""
    assert isinstance(request.settings, CoupledSettings)
    frames, experiment = given.frames, given.experiment
    sparse = bool(frames) and _is_sparse(frames)
    openings = [edge for frame in frames for edge in frame.boundaries if isinstance(edge, Opening)]
    needs = {
        "a period": request.period is not None,
        "walls": bool(given.walls),
        "known derivatives at an opening": any(edge.normal_derivative is not None for edge in openings),
        "an axis of symmetry": experiment.symmetry_axis is not None,
        "a resolution": experiment.resolution is not None,
        "accelerations": given.tracked,
        "Reynolds stresses": any(frame.reynolds_stress is not None for frame in frames),
        "a body force": any(frame.body_force is not None for frame in frames),
        "so many vectors at one time": bool(frames) and not sparse,
    }
    need = next(filter(needs.get, needs), None)
    reason = f"{cause}, so the vectors are pooled in time."
    if need and request.settings.solver == "spectral":
        raise InputError(f"{reason} solver=spectral cannot then serve {need}. Drop it.")
    if need or request.settings.solver == "bspline":
        return Plan("bspline", "pool", reason, given.tracked, sparse)
    return Plan("spectral", "pool", f"{reason} A space–time Gaussian process fits them.", sparse=sparse)


def _is_sparse(frames: Sequence[Frame]) -> bool:
    """Whether the vectors of one instant are too few to be fitted without those of others."""
    stamps = [np.zeros(len(frame.points)) if frame.stamps is None else frame.stamps for frame in frames]
    counts = np.concatenate([np.unique(times, return_counts=True)[1] for times in stamps])
    return bool(np.median(counts) < _SPARSE[frames[0].dimension])


def _cause_to_pool(given: Given, request: Request) -> str | None:
    if request.clock is None:
        return None
    frames, settings = given.frames, request.settings
    takes_splines = isinstance(settings, CoupledSettings) and not settings.describe_rbfs and settings.solver != "rbf"
    may_pool = takes_splines and request.window is None
    has_conditions = bool(given.walls) or given.experiment.symmetry_axis is not None
    needs = {
        "A period folds the recording": request.period is not None,
        "Each vector has a time of its own": any(frame.stamps is not None for frame in frames),
        "The frames come in no order": not request.clock.is_ordered,
        "A wall or an axis is to hold between frames": request.between and has_conditions,
    }
    for cause in filter(needs.get, needs):
        if not may_pool:
            raise InputError(
                "A period, vectors with times of their own and results between frames need the default method, which "
                "chooses its own window, and cannot use RBFs. Drop method, solver, window and the settings."
            )
        return cause
    if not may_pool or len(frames) < 2:
        return None
    # With accelerations, a frame needs no neighbours.
    fewest = (MIN_PARTICLES if given.tracked else _SPARSE)[frames[0].dimension]
    return "A frame has too few vectors" if np.median([len(frame.points) for frame in frames]) < fewest else None
