"""Frames that are smoothed one by one, and differenced with their neighbours."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from typing import Any

from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import fit, with_settings
from rbfp.numerics.temporal import TimeCovariance
from rbfp.numerics.threads import serial
from rbfp.numerics.workers import Workers
from rbfp.series.context import Series, is_small
from rbfp.series.independent import repeating
from rbfp.series.snapshots import FrameFitter, Snapshot
from rbfp.series.states import FrameState, Wanted, usable, with_neighbours
from rbfp.series.time_derivative import DifferenceWindow, Differencing, window_of
from rbfp.settings import CoupledSettings, Settings

# Frames on each side: the window is looked for within the first, and then within the next while it fills them.
_REACHES, _REACHES_OF_GAUSSIANS = (4, 10, 30), (4, 10)
# For a recording that has too few usable frames to learn from.
_PLAIN = Differencing("none", 3, TimeCovariance(1, 1.0, 1.0, 1.0))


@dataclass(frozen=True, eq=False)
class DifferencedFrames:
    """Fits each frame's velocity, takes ∂u/∂t from its neighbours, and then finds its pressure."""

    series: Series
    settings: Settings
    small: bool
    smoother: FrameFitter
    differencing: Differencing = _PLAIN

    @classmethod
    def tuned(
        cls, series: Series, first: FrameState, rest: Iterator[FrameState]
    ) -> tuple["DifferencedFrames", Iterator[FrameState]]:
        """The solver, and the frames with the work that was done on them. The `first` has its problem."""
        solver, done = cls._differenced(series, first, rest)
        return solver._with_repeated_settings(done), chain(done, rest)

    @classmethod
    def problem_of(cls, series: Series, states: Iterable[FrameState], index: int) -> Problem:
        """The frame with this index, with its ∂u/∂t as a known term."""
        rest = (series.posed(state).or_raise() for state in states)
        solver, done = cls._differenced(series, next(rest), rest)
        (state,) = solver._windows(map(solver._smoothed, chain(done, rest)), index.__eq__)
        return state.or_raise().content.problem()

    @classmethod
    def _differenced(
        cls, series: Series, first: FrameState, rest: Iterator[FrameState]
    ) -> tuple["DifferencedFrames", list[FrameState]]:
        settings = series.request.settings
        small = is_small(first.content)
        with serial(small):
            solver = cls(
                series, settings, small, FrameFitter.tuned(first.content, series.plan.frame_solver, _thin(settings))
            )
        differencing, done = solver._learnt(chain([first], rest))
        return replace(solver, differencing=differencing), done

    @classmethod
    def resumed(cls, series: Series, first: Problem, tuning: dict[str, Any]) -> "DifferencedFrames":
        settings = type(series.request.settings)(**tuning["settings"])
        gaussians = tuning["smoother"] and CoupledSettings(**tuning["smoother"])
        with serial(is_small(first)):
            smoother = FrameFitter(first, gaussians, _thin(settings))
        time_covariance = TimeCovariance(**tuning["differencing"]["time_covariance"])
        return cls(
            series,
            settings,
            is_small(first),
            smoother,
            Differencing(**tuning["differencing"] | {"time_covariance": time_covariance}),
        )

    @property
    def reach(self) -> int:
        return self.differencing.window + 1

    @property
    def tuning(self) -> dict[str, Any]:
        parts = {"settings": self.settings, "smoother": self.smoother.gaussians, "differencing": self.differencing}
        return {name: part and asdict(part) for name, part in parts.items()}

    def solve(self, states: Iterator[FrameState], wanted: Wanted) -> Iterator[FrameState]:
        with Workers(self, self.small) as workers:
            yield from workers.map(
                DifferencedFrames._solved, self._windows(workers.map(DifferencedFrames._smoothed, states), wanted)
            )

    def _smoothed(self, state: FrameState) -> FrameState:
        """With its `Snapshot`."""
        if isinstance(state.content, Snapshot):
            return state
        return self.series.posed(state).then(lambda problem: self.smoother(state.index, problem, self.series.clock.dt))

    def _windows(self, smoothed: Iterable[FrameState], wanted: Wanted) -> Iterator[FrameState]:
        """Each wanted frame, with its `DifferenceWindow`."""
        for state, near in with_neighbours(smoothed, self.reach, self._fill_its_window):
            if wanted(state.index):
                yield self._in_window(state, near)

    def _in_window(self, state: FrameState, near: list[FrameState]) -> FrameState:
        snapshots = list(usable(near).values())
        return state.then(lambda current: window_of(current, snapshots, self.series.clock.dt, self.differencing))

    def _fill_its_window(self, state: FrameState, near: list[FrameState]) -> bool:
        indices = usable(near).keys()
        size = self.differencing.window
        return state.failed or (len(indices) >= size and sum(index > state.index for index in indices) >= size // 2)

    def _solved(self, state: FrameState) -> FrameState:
        return state.then(self._field)

    def _field(self, window: DifferenceWindow) -> Field:
        if self._is_integrated:
            field = make_field(window.current.problem, window.integrated())
        else:
            field = fit(window.problem(), self.series.plan.solver, self.settings)
        about = replace(field.diagnostics, warnings=(*window.diagnoses(), *field.diagnostics.warnings))
        return with_settings(replace(field, diagnostics=about), frames=len(window.views))

    @property
    def _is_integrated(self) -> bool:
        """Whether a pressure is just the integral of its momentum source, with no further fit."""
        return self.series.plan.solver == "spectral"

    def _learnt(self, states: Iterator[FrameState]) -> tuple[Differencing, list[FrameState]]:
        """How the frames are best differenced, and the smoothed frames that it took to find out."""
        window = self.series.request.window
        reaches = _REACHES_OF_GAUSSIANS if self.smoother.gaussians else _REACHES
        done: list[FrameState] = []
        with Workers(self, self.small, patience=5.0) as workers:
            for reach in reaches if window is None else [window // 2]:
                count = 2 * reach + 1
                done += workers.map(DifferencedFrames._smoothed, islice(states, max(count - len(done), 0)))
                while len(usable(done)) < 3 and (state := next(states, None)):
                    done += workers.map(DifferencedFrames._smoothed, [state])
                if len(usable(done)) < 2:
                    return _PLAIN, done
                with serial(self.small):
                    learnt = Differencing.learnt(list(usable(done).values()), self.series.clock.dt, reach)
                if learnt.window < count or len(done) < count:
                    break
        return replace(learnt, window=window or learnt.window), done

    def _with_repeated_settings(self, smoothed: list[FrameState]) -> "DifferencedFrames":
        good = [state for state in smoothed if not state.failed]
        if len(good) < 2 or self._is_integrated:
            return self
        with serial(self.small):
            trial = self._solved(self._in_window(good[len(good) // 2], good))
        return replace(self, settings=repeating(self.settings, trial))


def _thin(settings: Settings) -> bool:
    return not isinstance(settings, CoupledSettings) or settings.thin
