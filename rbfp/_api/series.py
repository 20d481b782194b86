"""The entry point for recordings."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._api.reconstruct import frame_arrays, warned
from rbfp._errors import InputError, NumericalError, TooFewError, TrustWarning
from rbfp._models.between import at_times
from rbfp._models.known import with_measured_terms
from rbfp._models.period import find_period
from rbfp._models.pooled import Pool, can_pool, is_sparse, require_poolable
from rbfp._models.series import tune
from rbfp._problem.boundaries import Boundary, Wall
from rbfp._problem.inputs import make_problem
from rbfp._problem.moving_wall import MovingWall
from rbfp._problem.problem import Problem
from rbfp._problem.settings import make_settings
from rbfp._problem.surroundings import with_surroundings
from rbfp._result.field import Field
from rbfp._solvers import dispatch
from rbfp._types import Floats, Indices

# The frames that tell whether a recording is sparse.
_FIRST_FRAMES = 5


def reconstruct_series(
    frames: Iterable[Any],
    *,
    dt: float | None = None,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary | MovingWall] | None = None,
    method: str = "coupled",
    gravity: ArrayLike | None = None,
    window: int | None = None,
    symmetry_axis: ArrayLike | None = None,
    rotation: ArrayLike | None = None,
    rotation_centre: ArrayLike | None = None,
    depth: float | None = None,
    times: Sequence[ArrayLike] | None = None,
    at: ArrayLike | None = None,
    period: float | Literal["auto"] | None = None,
    **settings: Any,
) -> Iterator[Field | None]:
    """The instantaneous fields of a recording, one by one: by default, one for each frame.

    frames: each (points, velocity), (points, velocity, acceleration), or what `rbfp.read` returns. A generator keeps
    memory constant, unless the frames are sparse or folded.
    dt: s, between the frames. Or else `times`: s, for each frame a number, or an array (n,) with one for each vector.
    at: (k,), ascending times, s, at which to give the fields instead.
    period: s, or "auto" to find it. The fields are then phase averages, by default at 32 times from 0 to the period.
    boundaries: may hold a `MovingWall`. With walls, several frames are fitted at once, in space and time.
    window: the number of frames that give each ∂u/∂t. By default, as many as the data support.
    A frame that cannot be used gives None and a `TrustWarning`. The rest is as in `reconstruct`.

    Water that speeds up by 2 m/s²:

    >>> points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    >>> frames = [(points, points * [1, -1] + [2 * time, 0]) for time in (-0.01, 0, 0.01)]
    >>> fields = list(rbfp.reconstruct_series(frames, dt=0.01, density=1000, viscosity=1e-3))
    >>> round(fields[1].pressure_gradient([0, 0])[0], -2).item()
    -2000.0
    """
    chosen, window = make_settings(method, settings), check.window(window)
    clock = _Clock.of(dt, times)
    check.number("density", density)
    check.number("viscosity", viscosity)
    if period is not None and not (isinstance(period, str) and period == "auto"):
        period = check.number("period", period, strict=True)
    wanted = None if at is None else check.finite_array("at", at).ravel().tolist()
    if wanted is not None and (not wanted or wanted != sorted(wanted)):
        raise InputError("at must hold one time or more, in ascending order.")
    several = isinstance(boundaries, Iterable) and not isinstance(boundaries, MovingWall)
    given: list[Any] = [edge for edge in (boundaries if several else [boundaries]) if edge is not None]  # type: ignore[union-attr]
    moving = [edge for edge in given if isinstance(edge, MovingWall)]
    if moving and wanted:
        raise InputError("A MovingWall is known only at the frames' times. Drop at.")
    if not clock.is_even and any(edge.velocity is None for edge in moving):
        raise InputError("With uneven times, a MovingWall needs its velocity. Give it, or give dt.")
    edges = [edge._timed(clock.dt) if isinstance(edge, MovingWall) and clock.is_even else edge for edge in given]
    counts = {"A MovingWall": {len(edge) for edge in moving}, "times": set() if times is None else {len(times)}}
    if isinstance(frames, Sized):
        _require_frames(counts, len(frames), True)
    walled = any(isinstance(edge, Wall | MovingWall) for edge in edges)
    if pooled := period is not None or clock.is_scattered or bool(wanted and (walled or symmetry_axis is not None)):
        require_poolable(chosen, window)

    def build(vectors: _Vectors, index: int) -> Problem:
        points, velocity, swirl, acceleration, spread, acceleration_spread = vectors
        own = [edge._facing(index, points) if isinstance(edge, MovingWall) else edge for edge in edges]
        problem = make_problem(points, velocity, density, viscosity, own, gravity, spread, None, symmetry_axis, swirl)
        problem = with_surroundings(problem, rotation, rotation_centre, depth)
        dispatch.require_solvable(problem, chosen)
        problem = with_measured_terms(problem, acceleration, None, acceleration_spread)
        return problem if clock.is_even else replace(problem, time=clock.time(index))

    def read(frame: Any) -> _Vectors:
        points, velocity, swirl, acceleration = frame_arrays(frame, "the frame", symmetry_axis)
        spreads = [getattr(frame, name, None) for name in ("uncertainty", "acceleration_uncertainty")]
        spreads = [s if s is not None and method == "coupled" and np.all(s > 0) else None for s in spreads]
        return points, velocity, swirl, acceleration, spreads[0], None if acceleration is None else spreads[1]

    def load(item: tuple[int, Any]) -> tuple[Problem, None]:
        return build(read(item[1]), item[0]), None

    def in_order() -> Iterator[Field | None]:
        numbered = _numbered(frames, counts)
        head = list(islice(numbered, _FIRST_FRAMES * can_pool(chosen, window)))
        items = chain(head, numbered)
        results: Iterator[tuple[int, object]]
        if pooled or _look_sparse([frame for _, frame in head], read):
            results = _pooled(items, read, build, clock, period, wanted, bool(moving))
        else:
            recording, rest = tune(((item[0], item) for item in items), load, chosen, clock.dt, window)
            results = ((own.index, own.result) for own in recording.solve(rest, time_of=clock.time))
            if wanted:
                fields = ((clock.time(index), own) for index, own in results if _usable(index, own))
                outside = InputError("Its time is outside the frames that have a result.")
                results = enumerate(own or outside for own in at_times(fields, wanted))  # type: ignore[arg-type]
        for index, result in results:
            yield warned(result) if _usable(index, result) else None  # type: ignore[arg-type]

    return in_order()


# Points, velocity, and any swirl, acceleration, uncertainty and uncertainty of the acceleration.
_Vectors = tuple[Floats, Floats, Floats | None, Floats | None, Floats | None, Floats | None]


@dataclass(frozen=True)
class _Clock:
    """The usual step between frames, s, and if it is not even, each frame's time or those of its vectors."""

    dt: float
    stamps: list[Floats] | None = None

    @classmethod
    def of(cls, dt: float | None, times: Sequence[ArrayLike] | None) -> "_Clock":
        if (dt is None) == (times is None):
            raise InputError("Give either dt, the seconds between the frames, or their times.")
        if times is None:
            return cls(check.number("dt", dt, strict=True))
        if not isinstance(times, Sized):
            raise InputError("times must list a time for each frame, or an array of them for its vectors.")
        stamps = [check.finite_array("times", own) if np.size(own) else np.empty(0) for own in times]
        clock = cls(1.0, stamps)
        return clock if clock.is_scattered else cls(float(np.median(np.diff(stamps))), stamps)

    @property
    def is_even(self) -> bool:
        return self.stamps is None

    @property
    def is_scattered(self) -> bool:
        """Whether the vectors have times of their own, or the frames come in no order."""
        own = self.stamps
        return own is not None and (any(part.ndim for part in own) or len(own) < 2 or np.diff(own).min() <= 0)

    def time(self, index: int) -> float:
        return (
            self.dt * index
            if self.stamps is None
            else float(self.stamps[index].sum() / max(self.stamps[index].size, 1))
        )

    def of_vectors(self, index: int, count: int) -> Floats:
        own = self.time(index) if self.stamps is None else self.stamps[index].ravel().squeeze()
        return check.broadcast(f"times[{index}]", own, (count,))


def _pooled(
    frames: Iterable[tuple[int, Any]],
    read: Callable[[Any], _Vectors],
    build: Callable[[_Vectors, int], Problem],
    clock: _Clock,
    period: float | str | None,
    wanted: list[float] | None,
    moving: bool,
) -> Iterator[tuple[int, Field | InputError | NumericalError]]:
    parts, count = {}, 0
    for count, (index, frame) in enumerate(frames, 1):  # noqa: B007
        try:
            parts[index] = read(frame)
        except TooFewError:
            continue
        except InputError as error:
            warnings.warn(f"Frame {index} is left out: {error}", TrustWarning, stacklevel=3)
    if len({(own[0].shape[1], *(part is None for part in own)) for own in parts.values()}) != 1:
        raise InputError("frames must hold vectors, all of one dimension and kind.")
    columns: Any = [None if own[0] is None else np.concatenate(own) for own in zip(*parts.values(), strict=True)]
    stamps = np.concatenate([clock.of_vectors(index, len(own[0])) for index, own in parts.items()])
    owners = np.repeat(list(parts), [len(own[0]) for own in parts.values()])

    def some(rows: Indices, row: int) -> Problem:
        vectors: Any = [None if own is None else own[rows] for own in columns]
        return build(vectors, int(owners[row]))

    period = find_period(columns[0], columns[1], stamps) if isinstance(period, str) else period
    pool = Pool(stamps, some, columns[0].shape[1], period, moving)
    own_times = [clock.time(index) for index in range(count)]
    return enumerate(pool.solve(wanted or (pool.phases().tolist() if period else own_times)))


def _look_sparse(frames: list[Any], read: Callable[[Any], _Vectors]) -> bool:
    seen = []
    for frame in frames:
        with suppress(InputError):
            seen.append(read(frame))
    if len(seen) < 2 or seen[0][0].shape[1] not in (2, 3):
        return False
    return is_sparse([len(own[0]) for own in seen], seen[0][0].shape[1], seen[0][3] is not None)


def _numbered(frames: Iterable[Any], counts: dict[str, set[int]]) -> Iterator[tuple[int, Any]]:
    index = -1
    for index, frame in enumerate(frames):
        _require_frames(counts, index + 1, False)
        # Frames are read ahead, and a generator may fill the same arrays again.
        yield index, deepcopy(frame) if isinstance(frame, tuple | list) else frame
    _require_frames(counts, index + 1, True)


def _require_frames(counts: dict[str, set[int]], count: int, whole: bool) -> None:
    for name, own in ((name, own) for name, some in counts.items() for own in some):
        if count > own or (whole and count < own):
            raise InputError(
                f"{name} has {own} frames, but the series has {count if whole else 'more'}. Give it for every frame."
            )


def _usable(index: int, result: object) -> bool:
    if not isinstance(result, Field):
        warnings.warn(f"Frame {index} has no result: {result}", TrustWarning, stacklevel=3)
    return isinstance(result, Field)
