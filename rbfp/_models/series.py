"""A recording: tune on its first frames, then solve every frame on all cores, in order and in constant memory."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from typing import Any, cast

import numpy as np

from rbfp._basis.revolved import Revolved
from rbfp._basis.temporal import Wander
from rbfp._errors import InputError, NumericalError, TooFewError, raise_if_passing
from rbfp._linalg.threads import serial
from rbfp._models import between
from rbfp._models.frames import Timing, Window, window_of
from rbfp._models.snapshots import Smoother, Snapshot
from rbfp._models.spans import LONGEST, REMEMBERED, Loaded, Span, Spans
from rbfp._models.together import ABOVE_NOISE, can_remember, down_to_the_walls, goes_together, with_memory
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._runtime.workers import PATIENCE, Workers
from rbfp._solvers import dispatch
from rbfp._solvers.gaussians.fitting import frozen

Failure = InputError | NumericalError
# From whatever stands for a frame to its problem, and anything that the caller wants back with the result.
Loader = Callable[[Any], tuple[Problem, Any]]
# Frames on each side: the window is looked for within the first, and then within the next while it fills them.
_REACHES, _REACHES_OF_GAUSSIANS = (4, 10, 30), (4, 10)
# Larger frames keep all cores busy on their own, and one at a time is all that the memory should hold.
_SMALL_FRAME = 100_000


@dataclass(frozen=True, eq=False)
class FrameResult:
    """A frame's field, or why it has none."""

    index: int
    result: Field | Failure
    tag: Any = None

    def __post_init__(self) -> None:
        raise_if_passing(self.result)

    @property
    def blends(self) -> bool:
        field = self.result
        return isinstance(field, Field) and not field._walls and not isinstance(field._flow, Revolved)


@dataclass(frozen=True, eq=False)
class Recording:
    """What is fixed for all frames.

    Frames are fitted together in `spans`, or differenced with a `smoother` and a `timing`, or else each stands alone.
    """

    load: Loader
    settings: Settings
    small: bool
    dt: float = 1.0
    smoother: Smoother | None = None
    timing: Timing | None = None
    spans: Spans | None = None

    @property
    def reach(self) -> int:
        """The frames on each side that a result may depend on."""
        own = 2 * self.spans.length if self.spans else self.timing.window + 1 if self.timing else 0
        return own and own + between.REACH

    @property
    def tuning(self) -> dict[str, Any]:
        """Plain values, from which `resumed` makes the same recording."""
        gaussians = self.smoother and self.smoother.gaussians
        parts = {"settings": self.settings, "smoother": gaussians, "timing": self.timing, "spans": self.spans}
        return {name: part and asdict(part) for name, part in parts.items()}

    @classmethod
    def resumed(
        cls, load: Loader, first: Problem, settings: Settings, dt: float, tuning: dict[str, Any]
    ) -> "Recording":
        """`first` is the frame that the tuning started from."""
        recording = cls(load, type(settings)(**tuning["settings"]), len(first.points) < _SMALL_FRAME, dt)
        if spans := tuning.get("spans"):
            return replace(recording, spans=Spans(**spans))
        if not (timing := tuning["timing"]):
            return recording
        with serial(recording.small):
            smoother = Smoother(
                first, tuning["smoother"] and CoupledSettings(**tuning["smoother"]), thin=_thin(settings)
            )
        return replace(recording, smoother=smoother, timing=Timing(**timing | {"wander": Wander(**timing["wander"])}))

    def solve(
        self,
        frames: Iterable[Any],
        wanted: Callable[[int], bool] = lambda _: True,
        time_of: Callable[[int], float] | None = None,
    ) -> Iterator[FrameResult]:
        """`frames` holds pairs of an index and an item, or what `tune` has left of them.

        With `time_of` an index, s, frames that have too few vectors are filled in.
        """
        near = range(-between.REACH, between.REACH + 1) if self.timing and time_of else [0]
        results = self._solved(frames, lambda index: any(wanted(index + step) for step in near))
        return (own for own in (_filled(results, time_of) if self.reach and time_of else results) if wanted(own.index))

    def _solved(self, frames: Iterable[Any], wanted: Callable[[int], bool]) -> Iterator[FrameResult]:
        with Workers(self, self.small, 0.0 if self.spans else PATIENCE) as workers:
            if self.spans:
                yield from chain.from_iterable(
                    workers.map(Recording._in_span, self.spans.over(map(self._loaded, frames), wanted))
                )
            elif self.timing is None:
                yield from workers.map(Recording._alone, (frame for frame in frames if _is_wanted(frame, wanted)))
            else:
                snapshots = workers.map(Recording._snapshot, frames)
                yield from workers.map(Recording._in_window, _windows(snapshots, self.timing.window, wanted))

    def _loaded(self, frame: Any) -> Loaded:
        if isinstance(frame, Loaded | FrameResult):
            return frame if isinstance(frame, Loaded) else Loaded(frame.index, cast(Failure, frame.result))
        try:
            return Loaded(frame[0], *self.load(frame[1]))
        except (InputError, NumericalError) as error:
            return Loaded(frame[0], error)

    def _in_span(self, span: Span) -> list[FrameResult]:
        problems = {frame.index: frame.problem for frame in span.frames if isinstance(frame.problem, Problem)}
        tags = {frame.index: frame.tag for frame in span.frames if frame.index in problems}
        usable = set(problems)
        edges = [own.conditions.points for own in problems.values() if goes_together(own, self.settings)]
        # Between walls at rest, the fit holds at any time.
        if edges and all(np.array_equal(own, edges[0]) for own in edges):
            scant = [own.index for own in span.frames if isinstance(own.problem, TooFewError)]
            usable |= {index for index in scant if min(problems) < index < max(problems)}
        served = [index for index in span.served if index in usable]
        results: dict[int, Field | Failure]
        try:
            results = dict(
                zip(served, solve_together(problems, served, self.dt, self.settings) if served else [], strict=True)
            )
        except (InputError, NumericalError) as error:
            results = dict.fromkeys(served, error)
        return [
            FrameResult(
                frame.index,
                results.get(frame.index, cast(Failure, frame.problem)),
                tags.get(frame.index, next(iter(tags.values()), None)),
            )
            for frame in span.frames
            if frame.index in span.served
        ]

    def _alone(self, frame: Any) -> FrameResult:
        if isinstance(frame, FrameResult):
            return frame
        try:
            problem, tag = self.load(frame[1])
            return FrameResult(frame[0], dispatch.solve(problem, self.settings), tag)
        except (InputError, NumericalError) as error:
            return FrameResult(frame[0], error)

    def _snapshot(self, frame: Any) -> Snapshot | FrameResult:
        if isinstance(frame, Snapshot | FrameResult):
            return frame
        assert self.smoother is not None
        try:
            return self.smoother(frame[0], *self.load(frame[1]), dt=self.dt)
        except (InputError, NumericalError) as error:
            return FrameResult(frame[0], error)

    def _in_window(self, window: Window | FrameResult) -> FrameResult:
        if isinstance(window, FrameResult):
            return window
        assert self.timing is not None
        try:
            return FrameResult(
                window.current.view.index, window.solve(self.dt, self.timing, self.settings), window.current.tag
            )
        except (InputError, NumericalError) as error:
            return FrameResult(window.current.view.index, error)


def solve_together(
    problems: dict[int, Problem], served: list[int], dt: float, settings: Settings
) -> list[Field | Failure]:
    """The `served` frames of a span. Where its fit leaves the vectors unexplained, separate frames get a turn."""
    if not goes_together(next(iter(problems.values())), settings):
        return [*(with_memory(problems, served, dt) or (dispatch.solve(problems[own], settings) for own in served))]
    fields, explained = down_to_the_walls(problems, served, dt)
    if explained or not problems.keys() >= set(served):
        return list(fields)
    apart, rest = tune(problems.items(), _as_it_is, settings, dt, together=False)
    others = [outcome.result for outcome in apart.solve(rest, served.__contains__)]
    misfits = [own.diagnostics.held_out_misfit or np.inf if isinstance(own, Field) else np.inf for own in others]
    return others if np.median(misfits) * ABOVE_NOISE < (fields[0].diagnostics.held_out_misfit or 0) else list(fields)


def _filled(results: Iterable[FrameResult], time_of: Callable[[int], float]) -> Iterator[FrameResult]:
    """A frame with too few vectors gets its field from its neighbours, unless a wall or an axis would be lost."""
    held: list[FrameResult] = []
    done = -np.inf
    for latest in chain(results, [None]):
        held += [latest] if latest else []
        for own in [own for own in held if own.index > done]:
            if isinstance(own.result, TooFewError):
                if latest and latest.index < own.index + between.REACH:
                    break
                near = [other for other in held if abs(other.index - own.index) <= between.REACH and other.blends]
                if near and near[0].index < own.index < near[-1].index:
                    known = [(time_of(other.index), cast(Field, other.result)) for other in near]
                    own = FrameResult(own.index, between.between(time_of(own.index), known), near[0].tag)
            done = own.index
            yield own
        held = [own for own in held if own.index > done - between.REACH]


def _as_it_is(problem: Problem) -> tuple[Problem, None]:
    return problem, None


def tune(
    frames: Iterable[tuple[int, Any]],
    load: Loader,
    settings: Settings,
    dt: float | None,
    window: int | None = None,
    together: bool = True,
) -> tuple[Recording, Iterator[Any]]:
    """The recording, and all its frames for `solve`, with the work that was done on the first ones.

    Without `dt`, each frame stands alone. `window` fixes the number of frames that are differenced or, with
    walls, fitted `together`.
    """
    remaining = iter(frames)
    done: list[Any] = []
    for index, item in remaining:
        try:
            first, tag = load(item)
            small = len(first.points) < _SMALL_FRAME
            if dt is not None and together and goes_together(first, settings):
                recording = Recording(load, settings, small, dt)
                more = islice(remaining, 0 if window else LONGEST - 1)
                loaded = [*map(recording._loaded, done), Loaded(index, first, tag), *map(recording._loaded, more)]
                spans = Spans(loaded[0].index, window) if window else Spans.learnt(loaded)
                return replace(recording, spans=spans), chain(loaded, remaining)
            with serial(small):
                if dt is None or first.acceleration is not None:
                    field = dispatch.solve(first, settings)
                    if dt is not None and together and can_remember(field):
                        recording = Recording(load, settings, small, dt, spans=Spans(index, REMEMBERED))
                        return recording, chain(done, [Loaded(index, first, tag)], remaining)
                    return Recording(load, _fixed(settings, field), small), chain(
                        done, [FrameResult(index, field, tag)], remaining
                    )
                recording = Recording(load, settings, small, dt, Smoother.tuned(first, _thin(settings)))
        except (InputError, NumericalError) as error:
            done.append(FrameResult(index, error))
        else:
            recording = _timed(recording, chain([(index, item)], remaining), done, window)
            return recording, chain(done, remaining)
    return Recording(load, settings, True), iter(done)


def _timed(recording: Recording, frames: Iterator[tuple[int, Any]], done: list[Any], window: int | None) -> Recording:
    """With its timing and its solver's settings. The frames that this takes are added to `done`."""
    assert recording.smoother is not None
    reaches, taken = _REACHES_OF_GAUSSIANS if recording.smoother.gaussians else _REACHES, 0
    with Workers(recording, recording.small, patience=5.0) as workers:
        for reach in reaches if window is None else [max(window // 2, 1)]:
            done += workers.map(Recording._snapshot, islice(frames, 2 * reach + 1 - taken))
            snapshots, taken = [part for part in done if isinstance(part, Snapshot)], 2 * reach + 1
            while len(snapshots) < 3 and (more := list(workers.map(Recording._snapshot, islice(frames, 1)))):
                done += more
                snapshots += [part for part in more if isinstance(part, Snapshot)]
            if len(snapshots) < 2:
                return replace(recording, timing=Timing("none", 3, Wander(1, 1.0, 1.0, 1.0)))
            with serial(recording.small):
                timing = Timing.learnt(snapshots, recording.dt, reach)
            if timing.window < taken or len(done) < taken:
                break
    recording = replace(recording, timing=replace(timing, window=window or timing.window))
    if snapshots[0].on_lattice and not getattr(recording.settings, "describe_gaussians", False):
        return recording
    with serial(recording.small):
        trial = recording._in_window(window_of(len(snapshots) // 2, snapshots, window or timing.window)).result
    return replace(recording, settings=_fixed(recording.settings, trial)) if isinstance(trial, Field) else recording


def _windows(
    snapshots: Iterable[Snapshot | FrameResult], size: int, wanted: Callable[[int], bool]
) -> Iterator[Window | FrameResult]:
    """Each wanted frame in turn, once all that it may need have arrived."""
    held: list[Snapshot] = []
    waiting: list[Snapshot | FrameResult] = []
    for latest in chain(snapshots, [None]):
        if latest is not None:
            waiting.append(latest)
            held += [latest] if isinstance(latest, Snapshot) else []
        while waiting:
            head = waiting[0]
            if isinstance(head, Snapshot):
                position = held.index(head)
                usable_before = sum(head.view.index - other.view.index <= size + 1 for other in held[:position])
                full = len(held) - position > max(size // 2, size - 1 - usable_before)
                if not (latest is None or full or _index(latest) > head.view.index + size):
                    break
                if wanted(head.view.index):
                    yield window_of(position, held, size)
                del held[: max(position - size, 0)]
            elif wanted(head.index):
                yield head
            waiting.pop(0)


def _index(frame: Any) -> int:
    return (
        frame.view.index if isinstance(frame, Snapshot) else frame.index if isinstance(frame, FrameResult) else frame[0]
    )


def _is_wanted(frame: Any, wanted: Callable[[int], bool]) -> bool:
    return wanted(_index(frame))


def _thin(settings: Settings) -> bool:
    return not isinstance(settings, CoupledSettings) or settings.thin


def _fixed(settings: Settings, field: Field) -> Settings:
    """One frame's choice of the Gaussians' width and weights serves all."""
    chosen = field.diagnostics.settings
    return frozen(settings, chosen) if isinstance(settings, CoupledSettings) else settings
