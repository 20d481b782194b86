"""Vectors that are pooled in time, because each frame has too few, or because a period folds them into one cycle.

Where the equations are needed, groups of vectors stand in for the frames of a time window. Each vector keeps its own
time.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.checks import MIN_PARTICLES
from rbfp.errors import InputError, TooFewError
from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.geometry.boundaries import Boundary
from rbfp.measurement.frame import Frame
from rbfp.measurement.problem import Problem
from rbfp.methods.known_terms import with_the_body_force_apart
from rbfp.numerics.workers import Workers
from rbfp.regression.bspline import solver as bspline
from rbfp.regression.bspline.coordinates import POLYNOMIALS, Harmonics, Modes, Polynomials
from rbfp.regression.bspline.refinement import expected_bytes
from rbfp.regression.spectral import space_time
from rbfp.series.context import Series
from rbfp.series.period import HARMONICS, find_period
from rbfp.series.states import Failure, FrameState, usable
from rbfp.settings import CoupledSettings

# Enough to draw the highest harmonic smoothly.
_PHASES = 32
# This bounds the memory. More vectors hardly improve a phase average.
_MOST_VECTORS = 150_000
# The polynomials hold so many of the smallest patterns' lifetimes, or so many frames that are not sparse.
_LIFETIMES, _FULL_FRAMES = 1.4, 8


@dataclass(frozen=True)
class _Interval:
    """From `start` and for a `duration`, s, to be solved `at` these times: by the equations, or by a `covariance`."""

    start: float
    duration: float
    covariance: space_time.Covariance | None
    at: list[float]


@dataclass(frozen=True, eq=False)
class Pool:
    """`vectors` holds those of all frames, with their stamps. `owners` (n,) are their frames' indices.

    Each of those has its `boundaries`. `indices` lists every frame, and `left_out` those that cannot be used.
    """

    series: Series
    vectors: Frame
    stamps: Floats
    owners: Indices
    boundaries: dict[int, tuple[Boundary, ...]]
    period: float | None
    indices: list[int]
    left_out: list[FrameState]

    @classmethod
    def of(cls, series: Series, states: Iterable[FrameState]) -> "Pool":
        loaded = list(map(series.framed, states))
        frames = {index: _stamped(frame, series.clock.time(index)) for index, frame in usable(loaded).items()}
        vectors = Frame.joined(list(frames.values()))
        assert vectors.stamps is not None
        period = series.request.period
        return cls(
            replace(series, load=None),
            vectors,
            vectors.stamps,
            owners=np.repeat(list(frames), [len(frame.points) for frame in frames.values()]),
            boundaries={index: frame.boundaries for index, frame in frames.items()},
            period=find_period(vectors.points, vectors.velocity, vectors.stamps) if period == "auto" else period,
            indices=[state.index for state in loaded],
            left_out=[state for state in loaded if state.failed and not isinstance(state.content, TooFewError)],
        )

    def phases(self) -> Floats:
        """Evenly spread times in one period, s. Walls that move are known only at times that vectors have."""
        assert self.period is not None
        even = self.period * np.arange(_PHASES) / _PHASES
        first, *others = self.boundaries.values()
        moving = any(boundaries != first for boundaries in others)
        return np.unique(self._times[list(map(self._row_at, even))]) if moving else even

    def frame_at(self, time: float) -> int:
        """The index of the frame whose walls stand for those at this time, s."""
        return int(self.owners[self._row_at(time)])

    def solve(self, at: Sequence[float]) -> Iterator[Field | Failure]:
        """The fields at these times, s, from intervals that each serve their middle half."""
        self._require_within(at)
        first, last = self.stamps.min(), self.stamps.max()
        duration, covariance = (self.period, None) if self.period else self._learnt()

        def start(time: float) -> float:
            position = first + np.floor((time - first) / duration * 2 - 0.5) * duration / 2
            return 0.0 if self.period else max(min(position, last - duration), first)

        intervals = [_Interval(position, duration, covariance, list(times)) for position, times in groupby(at, start)]
        dimension = self.vectors.dimension
        needed = expected_bytes(len(self.stamps) // len(intervals), dimension, POLYNOMIALS[dimension])
        with Workers(self, len(intervals) > 1, bytes_each=needed) as workers:
            yield from chain.from_iterable(workers.map(Pool._solved, intervals))

    @cached_property
    def _times(self) -> Floats:
        """(n,), the stamps, folded by any period."""
        return self.stamps if self.period is None else np.round(self.stamps / self.period % 1, 9) % 1 * self.period

    def _row_at(self, time: float) -> int:
        return int(np.abs(self._times - (time if self.period is None else time % self.period)).argmin())

    def _require_within(self, at: Sequence[float]) -> None:
        moments = np.unique(self.stamps)
        if len(moments) < 2:
            raise InputError("All vectors have the same time. Give frames at several times.")
        margin = 1e-6 * np.ptp(moments) + np.diff(moments).max()
        if not self.period and not moments[0] - margin <= min(at) <= max(at) <= moments[-1] + margin:
            raise InputError(
                f"The vectors go from {moments[0]:.6g} to {moments[-1]:.6g} s. Ask for times between those."
            )

    def _learnt(self) -> tuple[float, space_time.Covariance | None]:
        """The duration of an interval, s, and the covariance if that alone is to fit it."""
        dimension = self.vectors.dimension
        whole = float(np.ptp(self.stamps))
        moments = np.unique(self.stamps)
        if not self.series.plan.sparse:
            return min(_FULL_FRAMES * float(np.median(np.diff(moments))), whole), None
        rows = np.argsort(np.abs(self.stamps - np.median(self.stamps)), kind="stable")
        problem = self._problem(rows[: space_time.VALUES_TO_LEARN // dimension], rows[0])
        covariance = space_time.Covariance.learnt(problem)
        if self.series.plan.solver == "spectral":
            return whole * min(space_time.MOST_VALUES / dimension / len(rows), 1), covariance
        shortest = whole * POLYNOMIALS[dimension] * max(2 * MIN_PARTICLES[dimension] / len(rows), 1 / len(moments))
        return min(max(_LIFETIMES * min(covariance.times), shortest), whole), None

    def _problem(self, rows: Indices, row: int) -> Problem:
        """Of some rows, at the time and with the walls of one further row."""
        frame = replace(self.vectors.take(rows), stamps=self._times[rows], boundaries=self.boundaries[self.owners[row]])
        return self.series.problem(frame, self._times[row])

    def _solved(self, interval: _Interval) -> list[Field | Failure]:
        outcome = FrameState(0, interval).then(self._fields)
        return [outcome.content] * len(interval.at) if outcome.failed else outcome.content

    def _fields(self, interval: _Interval) -> list[Field]:
        start = interval.start
        stop = interval.start + interval.duration
        dimension = self.vectors.dimension
        rows = np.flatnonzero(np.abs(self._times - (start + stop) / 2) <= 0.500001 * interval.duration)
        if len(rows) < MIN_PARTICLES[dimension]:
            raise TooFewError(f"There are only {len(rows)} vectors from {start:.6g} to {stop:.6g} s.")
        most = _MOST_VECTORS if interval.covariance is None else space_time.MOST_VALUES * 5 // 4 // dimension
        rows = np.random.default_rng(0).permutation(rows)[:most]
        rows = rows[np.argsort(self._times[rows], kind="stable")]
        if interval.covariance is None:
            return self._by_the_equations(rows, interval)
        problem = self._problem(rows, rows[0])
        return [
            make_field(problem, solution) for solution in space_time.solve(problem, interval.covariance, interval.at)
        ]

    def _by_the_equations(self, rows: Indices, interval: _Interval) -> list[Field]:
        """The `rows` are in the order of their times."""
        most_groups = min(len(np.unique(self._times[rows])), len(rows) // MIN_PARTICLES[self.vectors.dimension])
        modes = self._modes(self._times[rows], interval, most_groups)
        groups = np.array_split(rows, min(modes.count + 3, most_groups))
        middles = np.array([group[len(group) // 2] for group in groups])
        if self.period is None:  # The equations hold up to the interval's ends.
            middles[[0, -1]] = rows[[0, -1]]
        times = self._times[middles]
        at = [time % self.period if self.period else time for time in interval.at]
        shown = [self._problem(groups[np.abs(times - time).argmin()], self._row_at(time)) for time in at]
        settings = self.series.request.settings
        assert isinstance(settings, CoupledSettings)
        frames = list(map(with_the_body_force_apart, map(self._problem, groups, middles)))
        return list(map(make_field, shown, bspline.solve(times, frames, modes, zip(at, shown, strict=True), settings)))

    def _modes(self, times: Floats, interval: _Interval, most: int) -> Modes:
        """For vectors at these ascending times."""
        modes: Modes = Polynomials(
            interval.start, interval.start + interval.duration, min(POLYNOMIALS[self.vectors.dimension], most)
        )
        if self.period is not None:
            # A harmonic needs a vector in each of its half cycles.
            widest_gap = np.diff(times, append=times[0] + self.period).max() / self.period
            modes = Harmonics(self.period, 1 + 2 * min(HARMONICS, (most - 1) // 2, int(0.499 / widest_gap)))
        if modes.count < 2:
            raise InputError("The vectors cover too few times or phases to tell how the flow changes. Give more.")
        return modes


def _stamped(frame: Frame, time: float) -> Frame:
    return frame if frame.stamps is not None else replace(frame, stamps=np.full(len(frame.points), time))
