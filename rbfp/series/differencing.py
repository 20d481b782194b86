"""Frames that are smoothed one by one, and differenced with their neighbours."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import chain, islice
from typing import Any

from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.measurement.problem import Problem
from rbfp.methods.coupled import fit, with_settings
from rbfp.numerics.temporal import Wander
from rbfp.numerics.threads import serial
from rbfp.numerics.workers import Workers
from rbfp.series.context import Series, is_small
from rbfp.series.independent import repeating
from rbfp.series.snapshots import Smoother, Snapshot
from rbfp.series.states import Slot, Wanted, usable, with_neighbours
from rbfp.series.time_derivative import Differencing, Window, window_of
from rbfp.settings import CoupledSettings, Settings

# Frames on each side: the window is looked for within the first, and then within the next while it fills them.
_REACHES, _REACHES_OF_GAUSSIANS = (4, 10, 30), (4, 10)
# For a recording that has too few usable frames to learn from.
_PLAIN = Differencing("none", 3, Wander(1, 1.0, 1.0, 1.0))


@dataclass(frozen=True, eq=False)
class Windows:
    series: Series
    settings: Settings
    small: bool
    smoother: Smoother
    differencing: Differencing = _PLAIN

    @classmethod
    def tuned(cls, series: Series, first: Slot, rest: Iterator[Slot]) -> tuple["Windows", Iterator[Slot]]:
        """The solver, and the slots with the work that was done on them. The `first` has its problem."""
        solver, done = cls._differenced(series, first, rest)
        return solver._with_repeated_settings(done), chain(done, rest)

    @classmethod
    def problem_of(cls, series: Series, slots: Iterable[Slot], index: int) -> Problem:
        """The frame with this index, with its ∂u/∂t as a known term."""
        rest = (series.posed(slot).or_raise() for slot in slots)
        solver, done = cls._differenced(series, next(rest), rest)
        (slot,) = solver._windows(map(solver._smoothed, chain(done, rest)), index.__eq__)
        return slot.or_raise().content.problem()

    @classmethod
    def _differenced(cls, series: Series, first: Slot, rest: Iterator[Slot]) -> tuple["Windows", list[Slot]]:
        settings = series.request.settings
        small = is_small(first.content)
        with serial(small):
            solver = cls(series, settings, small, Smoother.tuned(first.content, _thin(settings)))
        differencing, done = solver._learnt(chain([first], rest))
        return replace(solver, differencing=differencing), done

    @classmethod
    def resumed(cls, series: Series, first: Problem, tuning: dict[str, Any]) -> "Windows":
        settings = type(series.request.settings)(**tuning["settings"])
        gaussians = tuning["smoother"] and CoupledSettings(**tuning["smoother"])
        with serial(is_small(first)):
            smoother = Smoother(first, gaussians, thin=_thin(settings))
        wander = Wander(**tuning["differencing"]["wander"])
        return cls(
            series, settings, is_small(first), smoother, Differencing(**tuning["differencing"] | {"wander": wander})
        )

    @property
    def reach(self) -> int:
        return self.differencing.window + 1

    @property
    def tuning(self) -> dict[str, Any]:
        parts = {"settings": self.settings, "smoother": self.smoother.gaussians, "differencing": self.differencing}
        return {name: part and asdict(part) for name, part in parts.items()}

    def solve(self, slots: Iterator[Slot], wanted: Wanted) -> Iterator[Slot]:
        with Workers(self, self.small) as workers:
            yield from workers.map(Windows._solved, self._windows(workers.map(Windows._smoothed, slots), wanted))

    def _smoothed(self, slot: Slot) -> Slot:
        """With its `Snapshot`."""
        if isinstance(slot.content, Snapshot):
            return slot
        return self.series.posed(slot).then(lambda problem: self.smoother(slot.index, problem, self.series.clock.dt))

    def _windows(self, smoothed: Iterable[Slot], wanted: Wanted) -> Iterator[Slot]:
        """Each wanted slot, with its `Window`."""
        for slot, near in with_neighbours(smoothed, self.reach, self._fill_its_window):
            if wanted(slot.index):
                yield self._in_window(slot, near)

    def _in_window(self, slot: Slot, near: list[Slot]) -> Slot:
        snapshots = list(usable(near).values())
        return slot.then(lambda current: window_of(current, snapshots, self.series.clock.dt, self.differencing))

    def _fill_its_window(self, slot: Slot, near: list[Slot]) -> bool:
        indices = usable(near).keys()
        size = self.differencing.window
        return slot.failed or (len(indices) >= size and sum(index > slot.index for index in indices) >= size // 2)

    def _solved(self, slot: Slot) -> Slot:
        return slot.then(self._field)

    def _field(self, window: Window) -> Field:
        if self._is_integrated(window.current):
            field = make_field(window.current.problem, window.integrated())
        else:
            field = fit(window.problem(), self.series.plan.basis, self.settings)
        about = replace(field.diagnostics, warnings=(*window.doubts(), *field.diagnostics.warnings))
        return with_settings(replace(field, diagnostics=about), frames=len(window.views))

    def _is_integrated(self, snapshot: Snapshot) -> bool:
        """Whether its pressure is just the integral of its forces, with no further fit."""
        return snapshot.on_lattice is not None and self.series.plan.basis == "surveyed"

    def _learnt(self, slots: Iterator[Slot]) -> tuple[Differencing, list[Slot]]:
        """How the frames are best differenced, and the smoothed slots that it took to find out."""
        window = self.series.request.window
        reaches = _REACHES_OF_GAUSSIANS if self.smoother.gaussians else _REACHES
        done: list[Slot] = []
        with Workers(self, self.small, patience=5.0) as workers:
            for reach in reaches if window is None else [window // 2]:
                count = 2 * reach + 1
                done += workers.map(Windows._smoothed, islice(slots, max(count - len(done), 0)))
                while len(usable(done)) < 3 and (slot := next(slots, None)):
                    done += workers.map(Windows._smoothed, [slot])
                if len(usable(done)) < 2:
                    return _PLAIN, done
                with serial(self.small):
                    learnt = Differencing.learnt(list(usable(done).values()), self.series.clock.dt, reach)
                if learnt.window < count or len(done) < count:
                    break
        return replace(learnt, window=window or learnt.window), done

    def _with_repeated_settings(self, smoothed: list[Slot]) -> "Windows":
        good = [slot for slot in smoothed if not slot.failed]
        if len(good) < 2 or self._is_integrated(good[0].content):
            return self
        with serial(self.small):
            trial = self._solved(self._in_window(good[len(good) // 2], good))
        return replace(self, settings=repeating(self.settings, trial))


def _thin(settings: Settings) -> bool:
    return not isinstance(settings, CoupledSettings) or settings.thin
