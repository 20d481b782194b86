"""Which fit runs, and why. It follows from what was given, so two similar measurements get the same one."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbfp.checks import MIN_PARTICLES
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Grip, Gripping
from rbfp.measurement.experiment import Apparatus
from rbfp.measurement.frame import Frame
from rbfp.settings import CoupledSettings, Settings

# The paper's two stages; nested splines; Gaussians; the lattice; or one of the last two, as a survey decides.
Basis = Literal["paper", "nested", "gaussians", "lattice", "surveyed"]
# A frame is fitted alone, differenced in a window of its neighbours, fitted in a span of them, or pooled with all.
Timing = Literal["alone", "window", "span", "pool"]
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


def make_plan(frames: Sequence[Frame], walls: Collection[Grip], apparatus: Apparatus, request: Request) -> Plan:
    """From the first usable `frames`, and the kinds of the declared `walls`."""
    tracked = any(frame.acceleration is not None for frame in frames)
    cause = _cause_to_pool(frames, bool(walls), tracked, apparatus, request)
    if apparatus.gas and request.clock:
        raise InputError("gas is for steady flow. Give one field, or take the mean of the frames with model rans.")
    if request.remove_shake and (cause or tracked or request.clock is None):
        raise InputError(
            "remove_shake needs a series of whole frames in their order, with dt, and with neither accelerations nor "
            "a period. Drop it."
        )
    if cause:
        return Plan("nested", "pool", tracked, f"{cause}, so the vectors are pooled in time.")
    basis, why = _basis(bool(walls), tracked, apparatus, request.settings)
    if basis in ("nested", "surveyed") and not apparatus.gas and _is_a_mean_in_a_volume(frames, request):
        basis, why = "lattice", "A turbulent mean in a volume does not resolve its layers, so any wall is only a place."
    elif any(grip is not Grip.NO_SLIP for grip in walls):
        _require_nested(basis, why)
    timing, how = _timing(basis, tracked, request)
    return Plan(basis, timing, tracked, f"{why} {how}".strip())


def grips_of(boundaries: Iterable[object]) -> list[Grip]:
    """Those of the walls among them."""
    return [boundary._grip for boundary in boundaries if isinstance(boundary, Gripping)]


def is_sparse(counts: Sequence[int], dimension: int) -> bool:
    """Whether frames with so many vectors are too sparse to be fitted without their neighbours."""
    return bool(np.median(counts) < _SPARSE[dimension])


def _basis(walled: bool, tracked: bool, apparatus: Apparatus, settings: Settings) -> tuple[Basis, str]:
    for name in ("resolution", "gas"):
        if getattr(apparatus, name) and (not isinstance(settings, CoupledSettings) or settings.describe_gaussians):
            raise InputError(f"{name} needs splines, but this method or these settings ask for Gaussians. Drop either.")
    if not isinstance(settings, CoupledSettings):
        if apparatus.symmetry_axis is not None:
            raise InputError('method="poisson" has no axisymmetric form. Drop symmetry_axis, or use method="coupled".')
        return "paper", "The paper's method was asked for."
    if settings.describe_gaussians:
        return "gaussians", "A setting describes Gaussians."
    if walled:
        return "nested", "A wall is declared, so nested splines carry the equations down to it."
    if apparatus.gas:
        return "nested", "The density of a gas varies, which only nested splines allow for."
    if apparatus.symmetry_axis is None and not (tracked and apparatus.has_drag):
        return "surveyed", "No wall is declared, so " + (
            "a resolution sets the lattice." if apparatus.resolution else "the vectors choose the basis."
        )
    if apparatus.resolution:
        return "nested", "A resolution is given, and the lattice lacks a term of this balance."
    if apparatus.symmetry_axis is not None:
        return "gaussians", "The flow is axisymmetric and has no declared wall, so it gets Gaussians."
    return "gaussians", "Accelerations with rotation or depth get Gaussians, which have those terms."


def _is_a_mean_in_a_volume(frames: Sequence[Frame], request: Request) -> bool:
    means = (frame for frame in frames if request.ensemble or frame.reynolds_stress is not None)
    return request.clock is None and any(frame.dimension == 3 for frame in means)


def _require_nested(basis: Basis, why: str) -> None:
    if basis != "nested":
        raise InputError(f"slip and masks that move need nested splines, which are not used here. {why} Drop either.")


def _timing(basis: Basis, tracked: bool, request: Request) -> tuple[Timing, str]:
    if request.clock is None:
        return "alone", ""
    if basis == "nested":
        return "span", "Several frames are fitted at once."
    if not tracked:
        return "window", "Each frame is differenced with its neighbours."
    if basis == "surveyed":
        return "span", ""
    if request.window:
        raise InputError(
            "window cannot act: with accelerations and this method, these settings, an axis, a rotation or a depth, "
            "each frame is fitted alone. Drop window."
        )
    return "alone", "Each frame has its own accelerations, and is fitted alone."


def _cause_to_pool(
    frames: Sequence[Frame], walled: bool, tracked: bool, apparatus: Apparatus, request: Request
) -> str | None:
    if request.clock is None:
        return None
    settings = request.settings
    may_pool = isinstance(settings, CoupledSettings) and not settings.describe_gaussians and request.window is None
    needs = {
        "A period folds the recording": request.period is not None,
        "Each vector has a time of its own": any(frame.stamps is not None for frame in frames),
        "The frames come in no order": not request.clock.is_ordered,
        "A wall or an axis is to hold between frames": request.between
        and (walled or apparatus.symmetry_axis is not None),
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
