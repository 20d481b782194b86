"""Which fit runs, and why. It follows from what was given, so two similar measurements get the same one."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbfp.checks import MIN_PARTICLES
from rbfp.errors import InputError
from rbfp.geometry.boundaries import WallBase, WallCondition
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.settings import CoupledSettings, Settings

# The paper's two stages; hierarchical B-splines; Gaussians; the lattice; or one of the last two, as a pilot fit
# decides.
Basis = Literal["paper", "bspline", "rbf", "spectral", "pilot"]
# A frame is fitted alone, differenced in a window of its neighbours, fitted in a time window of them, or pooled with
# all.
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
    """`tracked` is true if the frames are expected to have accelerations."""

    basis: Basis
    timing: Timing
    tracked: bool
    reason: str


def make_plan(
    frames: Sequence[Frame], walls: Collection[WallCondition], experiment: Experiment, request: Request
) -> Plan:
    """From the first usable `frames`, and the kinds of the declared `walls`."""
    tracked = any(frame.acceleration is not None for frame in frames)
    cause = _cause_to_pool(frames, bool(walls), tracked, experiment, request)
    if experiment.gas and request.clock:
        raise InputError("gas is for steady flow. Give one field, or take the mean of the frames with model rans.")
    if request.remove_shake and (cause or tracked or request.clock is None):
        raise InputError(
            "remove_shake needs a series of whole frames in their order, with dt, and with neither accelerations nor "
            "a period. Drop it."
        )
    if cause:
        return Plan("bspline", "pool", tracked, f"{cause}, so the vectors are pooled in time.")
    basis, why = _basis(bool(walls), tracked, experiment, request.settings)
    if basis in ("bspline", "pilot") and not experiment.gas and _is_a_mean_in_a_volume(frames, request):
        basis, why = (
            "spectral",
            "A turbulent mean in a volume does not resolve its layers, so any wall is only a position.",
        )
    elif any(condition is not WallCondition.NO_SLIP for condition in walls):
        _require_bsplines(basis, why)
    timing, how = _timing(basis, tracked, request)
    return Plan(basis, timing, tracked, f"{why} {how}".strip())


def wall_conditions(boundaries: Iterable[object]) -> list[WallCondition]:
    """Those of the walls among them."""
    return [boundary._condition for boundary in boundaries if isinstance(boundary, WallBase)]


def is_sparse(counts: Sequence[int], dimension: int) -> bool:
    """Whether frames with so many vectors are too sparse to be fitted without their neighbours."""
    return bool(np.median(counts) < _SPARSE[dimension])


def _basis(walled: bool, tracked: bool, experiment: Experiment, settings: Settings) -> tuple[Basis, str]:
    for name in ("resolution", "gas"):
        if getattr(experiment, name) and (not isinstance(settings, CoupledSettings) or settings.describe_rbfs):
            raise InputError(f"{name} needs splines, but this method or these settings ask for Gaussians. Drop either.")
    if not isinstance(settings, CoupledSettings):
        if experiment.symmetry_axis is not None:
            raise InputError('method="poisson" has no axisymmetric form. Drop symmetry_axis, or use method="coupled".')
        return "paper", "The paper's method was asked for."
    if settings.describe_rbfs:
        return "rbf", "A setting describes Gaussians."
    if walled:
        return "bspline", "A wall is declared, so hierarchical B-splines carry the equations down to it."
    if experiment.gas:
        return "bspline", "The density of a gas varies, which only hierarchical B-splines allow for."
    if experiment.symmetry_axis is None and not (tracked and experiment.has_drag):
        return "pilot", "No wall is declared, so " + (
            "a resolution sets the lattice." if experiment.resolution else "the vectors choose the basis."
        )
    if experiment.resolution:
        return "bspline", "A resolution is given, and the lattice lacks a term of this balance."
    if experiment.symmetry_axis is not None:
        return "rbf", "The flow is axisymmetric and has no declared wall, so it gets Gaussians."
    return "rbf", "Accelerations with rotation or depth get Gaussians, which have those terms."


def _is_a_mean_in_a_volume(frames: Sequence[Frame], request: Request) -> bool:
    means = (frame for frame in frames if request.ensemble or frame.reynolds_stress is not None)
    return request.clock is None and any(frame.dimension == 3 for frame in means)


def _require_bsplines(basis: Basis, why: str) -> None:
    if basis != "bspline":
        raise InputError(
            f"slip and masks that move need hierarchical B-splines, which are not used here. {why} Drop either."
        )


def _timing(basis: Basis, tracked: bool, request: Request) -> tuple[Timing, str]:
    if request.clock is None:
        return "independent", ""
    if basis == "bspline":
        return "together", "Several frames are fitted at once."
    if not tracked:
        return "differenced", "Each frame is differenced with its neighbours."
    if basis == "pilot":
        return "together", ""
    if request.window:
        raise InputError(
            "window cannot act: with accelerations and this method, these settings, an axis, a rotation or a depth, "
            "each frame is fitted alone. Drop window."
        )
    return "independent", "Each frame has its own accelerations, and is fitted alone."


def _cause_to_pool(
    frames: Sequence[Frame], walled: bool, tracked: bool, experiment: Experiment, request: Request
) -> str | None:
    if request.clock is None:
        return None
    settings = request.settings
    may_pool = isinstance(settings, CoupledSettings) and not settings.describe_rbfs and request.window is None
    needs = {
        "A period folds the recording": request.period is not None,
        "Each vector has a time of its own": any(frame.stamps is not None for frame in frames),
        "The frames come in no order": not request.clock.is_ordered,
        "A wall or an axis is to hold between frames": request.between
        and (walled or experiment.symmetry_axis is not None),
    }
    for cause in filter(needs.get, needs):
        if not may_pool:
            raise InputError(
                "A period, vectors with times of their own and results between frames need the default method, which "
                "chooses its own window. Drop method, window and the settings."
            )
        return cause
    if not may_pool or len(frames) < 2:
        return None
    counts = [len(frame.points) for frame in frames]
    dimension = frames[0].dimension
    # With accelerations, a frame needs no neighbours.
    too_few = np.median(counts) < MIN_PARTICLES[dimension] if tracked else is_sparse(counts, dimension)
    return "A frame has too few vectors" if too_few else None
