"""The entry point for recordings."""

import warnings
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.errors import InputError, TrustWarning
from rbfp.fields.field import Field
from rbfp.geometry.boundaries import Boundary
from rbfp.geometry.moving_wall import MovingWall, WallSnapshot
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.plan import Clock, Request, make_plan, wall_conditions
from rbfp.methods.reconstruct import as_frame, listed, warned
from rbfp.series.context import Series
from rbfp.series.recording import Recording
from rbfp.series.states import FrameState, usable
from rbfp.settings import make_settings


def reconstruct_series(
    frames: Iterable[Any],
    *,
    dt: float | None = None,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary | MovingWall] | None = None,
    method: str = "coupled",
    solver: str = "auto",
    gravity: ArrayLike | None = None,
    window: int | None = None,
    symmetry_axis: ArrayLike | None = None,
    rotation: ArrayLike | None = None,
    rotation_centre: ArrayLike | None = None,
    depth: float | None = None,
    resolution: float | None = None,
    times: Sequence[ArrayLike] | None = None,
    at: ArrayLike | None = None,
    period: float | Literal["auto"] | None = None,
    remove_shake: bool = False,
    **settings: Any,
) -> Iterator[Field | None]:
    """Reconstruct the instantaneous fields of a recording, one by one.

    Parameters
    ----------
    frames : iterable
        Each is (points, velocity), (points, velocity, acceleration), what `read` returns, or a dictionary with the
        names that `reconstruct` has for its arrays. A generator keeps the memory constant, unless the frames are sparse
        or phase-averaged.
    dt : float, optional
        The time between the frames, s. Give it or `times`.
    density : float
        kg/m³. It may be 0, for Stokes flow.
    viscosity : float
        The dynamic viscosity, Pa·s. It may be 0, for inviscid flow.
    boundaries : iterable of Wall, MovingWall, Opening and Taps, optional
        With walls, several frames are fitted at once, in space and time.
    method, solver, gravity, symmetry_axis, rotation, rotation_centre, depth, resolution
        As in `reconstruct`.
    window : int, optional
        The number of frames that give each ∂u/∂t. By default it is as many as the data support.
    times : sequence, optional
        For each frame its time, s, or an array (n,) with the time of each vector.
    at : array_like, shape (k,), optional
        Ascending times, s, at which to give the fields instead of at the frames.
    period : float or "auto", optional
        s. The fields are then phase averages, by default at 32 times from 0 to the period.
    remove_shake : bool
        Fit a uniform offset of the velocity in each frame, as a shaking camera makes one, and take it out.
    **settings
        As in `reconstruct`.

    Yields
    ------
    Field or None
        A frame that cannot be used gives None, with a `TrustWarning`.

    Raises
    ------
    InputError
        If an argument cannot be used. The message names the cause and the remedy.

    Warns
    -----
    TrustWarning
        If there is reason to doubt the result.

    Examples
    --------
    Water that speeds up by 2 m/s²:

    >>> points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    >>> frames = [(points, points * [1, -1] + [2 * time, 0]) for time in (-0.01, 0, 0.01)]
    >>> fields = list(rbfp.reconstruct_series(frames, dt=0.01, density=1000, viscosity=1e-3))
    >>> round(fields[1].pressure_gradient([0, 0])[0], -2).item()
    -2000.0
    """
    experiment = Experiment(
        density, viscosity, gravity, None, symmetry_axis, rotation, rotation_centre, depth, resolution
    )
    stamps = _checked_times(dt, times)
    wanted = _checked_moments(at)
    clock = Clock(check.number("dt", dt, strict=True)) if stamps is None else _clock_of(stamps)
    if not isinstance(remove_shake, bool | np.bool_):
        raise InputError(f"remove_shake must be True or False, but is {remove_shake!r}.")
    chosen = make_settings(method, settings, solver)
    request = Request(chosen, clock, check.window(window), _checked_period(period), bool(wanted), bool(remove_shake))
    source = _Source(experiment, _timed(listed(boundaries), dt, bool(wanted)), stamps)
    if isinstance(frames, Sized):
        source.require_length(len(frames))
    # What can be refused without a frame is refused now, and not at the first result.
    make_plan([], wall_conditions(source.boundaries), experiment, request)
    return _fields(source, frames, request, wanted)


@dataclass(frozen=True, eq=False)
class _Source:
    """What each frame gets beside its vectors: its boundaries, and any `stamps`, s, of its vectors."""

    experiment: Experiment
    boundaries: tuple[Boundary | MovingWall, ...]
    stamps: list[Floats] | None
    # The first frame decides whether a line is a plate, since a wall must keep its points.
    _as_first_seen: dict[int, MovingWall] = field(default_factory=dict)

    def states(self, frames: Iterable[Any]) -> Iterator[FrameState]:
        count = 0
        for count, given in enumerate(frames, 1):
            self.require_length(count, so_far=True)
            yield self._state(count - 1, given)
        self.require_length(count)

    def require_length(self, count: int, so_far: bool = False) -> None:
        lengths = [("A MovingWall", len(wall)) for wall in self.boundaries if isinstance(wall, MovingWall)]
        for name, length in lengths + ([] if self.stamps is None else [("times", len(self.stamps))]):
            if count > length or (count < length and not so_far):
                found = "more" if so_far else count
                raise InputError(f"{name} has {length} frames, but the series has {found}. Give it for every frame.")

    def _state(self, index: int, given: Any) -> FrameState:
        return FrameState(index, given).then(lambda vectors: self._frame(index, vectors))

    def _frame(self, index: int, given: Any) -> Frame:
        stamps = self.stamps[index].ravel().squeeze() if self.stamps and self.stamps[index].ndim else None
        frame = as_frame(given, self.experiment, stamps=stamps)
        boundaries = list(self.boundaries)
        for number, wall in enumerate(self.boundaries):
            if isinstance(wall, MovingWall):
                if number not in self._as_first_seen and check.is_particle_array(frame.points):
                    self._as_first_seen[number] = wall._as_seen_by(frame.points, index)
                boundaries[number] = self._as_first_seen.get(number, wall)._facing(index, frame.points)
        return replace(frame, boundaries=tuple(boundaries))  # type: ignore[arg-type]


def _fields(source: _Source, frames: Iterable[Any], request: Request, at: list[float] | None) -> Iterator[Field | None]:
    states = source.states(frames)
    first = list(islice(states, request.frames_to_see))
    plan = make_plan(list(usable(first).values()), wall_conditions(source.boundaries), source.experiment, request)
    recording = Recording(Series(plan, request, source.experiment), chain(first, states))
    for state in recording.pool.left_out if recording.pool else []:
        warnings.warn(f"Frame {state.index} is left out: {state.content}", TrustWarning, stacklevel=2)
    if recording.pool and recording.pool.period:
        at = at or recording.pool.phases().tolist()
    for state in recording.at(at) if at else recording.by_frame():
        if state.failed:
            warnings.warn(f"Frame {state.index} has no result: {state.content}", TrustWarning, stacklevel=2)
        yield None if state.failed else warned(state.content)


def _checked_times(dt: float | None, times: Sequence[ArrayLike] | None) -> list[Floats] | None:
    if (dt is None) == (times is None):
        raise InputError("Give either dt, the seconds between the frames, or their times.")
    if times is None:
        return None
    if not isinstance(times, Sized):
        raise InputError("times must list a time for each frame, or an array of them for its vectors.")
    return [check.finite_array("times", stamps) for stamps in times]


def _clock_of(stamps: list[Floats]) -> Clock:
    """A frame whose vectors have times of their own is at their mean."""
    times = [float(part.sum() / max(part.size, 1)) for part in stamps]
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    return Clock(step if step > 0 else 1.0, dict(enumerate(times)))


def _checked_moments(at: ArrayLike | None) -> list[float] | None:
    moments = None if at is None else check.finite_array("at", at).ravel().tolist()
    if moments is not None and (not moments or moments != sorted(moments)):
        raise InputError("at must hold one time or more, in ascending order.")
    return moments


def _checked_period(period: Any) -> float | Literal["auto"] | None:
    if period is None or (isinstance(period, str) and period == "auto"):
        return period  # type: ignore[return-value]
    return check.number("period", period, strict=True)


def _timed(boundaries: tuple[Any, ...], dt: float | None, between: bool) -> tuple[Boundary | MovingWall, ...]:
    """With the velocity of each wall that moves."""
    boundaries = tuple(edge.motion if isinstance(edge, WallSnapshot) else edge for edge in boundaries)
    moving = [boundary for boundary in boundaries if isinstance(boundary, MovingWall)]
    if moving and between:
        raise InputError("A MovingWall is known only at the frames' times. Drop at.")
    if dt is None and any(wall.velocity is None for wall in moving):
        raise InputError("With uneven times, a MovingWall needs its velocity. Give it, or give dt.")
    return tuple(
        edge._timed(dt) if dt and isinstance(edge, MovingWall) else edge for edge in boundaries if edge is not None
    )
