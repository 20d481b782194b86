"""Vectors that are pooled in time, because each frame has too few, or because a period folds them into one cycle.

Where the equations are needed, groups of vectors stand in for the frames of a span. Each vector keeps its own time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby

import numpy as np

from rbfp._checks import MIN_PARTICLES
from rbfp._errors import InputError, NumericalError, TooFewError, raise_if_passing
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._result.reference import make_field
from rbfp._runtime.workers import Workers
from rbfp._solvers import drifting
from rbfp._solvers.nested import method as nested
from rbfp._solvers.nested.coordinates import Harmonics, Modes, Polynomials
from rbfp._types import Floats, Indices

PHASES = 32
# A frame with fewer vectors is sparse.
_SPARSE = {2: 150, 3: 400}
_POLYNOMIALS, _HARMONICS = 5, 4
_MOST_VECTORS = 150_000
# The polynomials hold so many of the smallest patterns' lifetimes, or so many frames that are not sparse.
_LIFETIMES, _FULL_FRAMES = 1.4, 8


def is_sparse(counts: Sequence[int], dimension: int, with_accelerations: bool = False) -> bool:
    """Whether frames with so many vectors must be pooled. With accelerations, a frame needs no neighbours."""
    return bool(np.median(counts) < (MIN_PARTICLES[dimension] if with_accelerations else _SPARSE[dimension]))


def can_pool(settings: Settings, window: int | None) -> bool:
    return isinstance(settings, CoupledSettings) and not settings.describe_gaussians and window is None


def require_poolable(settings: Settings, window: int | None) -> None:
    if not can_pool(settings, window):
        raise InputError(
            "A period, vectors with times of their own and results between frames need the default method, which "
            "chooses its own window. Drop method, window and the settings."
        )


@dataclass(frozen=True, eq=False)
class Pool:
    """stamps: (n,), the vectors' times, s. `build` makes the problem of some rows, with the walls of one further row.

    If those walls are `moving`, results can be had only at times that vectors have.
    """

    stamps: Floats
    build: Callable[[Indices, int], Problem]
    dimension: int
    period: float | None = None
    moving: bool = False

    @cached_property
    def times(self) -> Floats:
        """(n,), folded by any period."""
        return self.stamps if self.period is None else np.round(self.stamps / self.period % 1, 9) % 1 * self.period

    def phases(self) -> Floats:
        """Evenly spread times in one period, s."""
        assert self.period is not None
        even = self.period * np.arange(PHASES) / PHASES
        return np.unique(self.times[[self.row_at(own) for own in even]]) if self.moving else even

    def row_at(self, time: float) -> int:
        return int(np.abs(self.times - (time if self.period is None else time % self.period)).argmin())

    def solve(self, at: Sequence[float]) -> Iterator[Field | InputError | NumericalError]:
        """The fields at these times, s, from spans that each serve their middle half."""
        first, last = float(self.stamps.min()), float(self.stamps.max())
        if first == last:
            raise InputError("All vectors have the same time. Give frames at several times.")
        tiny = 1e-6 * (last - first) + np.diff(np.unique(self.stamps)).max()
        if not self.period and not first - tiny <= min(at) <= max(at) <= last + tiny:
            raise InputError(f"The vectors go from {first:.6g} to {last:.6g} s. Ask for times between those.")
        duration, covariance = (self.period, None) if self.period else self._learnt()

        def start(time: float) -> float:
            place = first + np.floor((time - first) / duration * 2 - 0.5) * duration / 2
            return 0.0 if self.period else max(min(place, last - duration), first)

        spans = [(place, duration, covariance, list(own)) for place, own in groupby(at, start)]
        with Workers(self, len(spans) > 1) as workers:
            yield from chain.from_iterable(workers.map(Pool._solved, spans))

    def _learnt(self) -> tuple[float, drifting.Covariance | None]:
        """The duration of a span, s, and the covariance if that alone is to fit it."""
        whole, (moments, counts) = float(np.ptp(self.stamps)), np.unique(self.stamps, return_counts=True)
        if not is_sparse(counts.tolist(), self.dimension):
            return min(_FULL_FRAMES * float(np.median(np.diff(moments))), whole), None
        rows = np.argsort(np.abs(self.stamps - np.median(self.stamps)), kind="stable")
        problem = self._problem(rows[: drifting.VALUES_TO_LEARN // self.dimension], rows[0])
        covariance = drifting.Covariance.learnt(problem)
        if drifting.suits(problem):
            return whole * min(drifting.MOST_VALUES / self.dimension / len(rows), 1), covariance
        fewest = 2 * MIN_PARTICLES[self.dimension] * _POLYNOMIALS / len(rows)
        shortest = whole * max(fewest, _POLYNOMIALS / len(moments))
        return min(max(_LIFETIMES * min(covariance.times), shortest), whole), None

    def _problem(self, rows: Indices, row: int) -> Problem:
        return replace(self.build(rows, row), stamps=self.times[rows])

    def _solved(
        self, span: tuple[float, float, drifting.Covariance | None, list[float]]
    ) -> list[Field | InputError | NumericalError]:
        start, duration, covariance, at = span
        rows = np.flatnonzero(np.abs(self.times - start - duration / 2) <= 0.500001 * duration)
        most = _MOST_VECTORS if covariance is None else drifting.MOST_VALUES * 5 // 4 // self.dimension
        rows = np.random.default_rng(0).permutation(rows)[:most]
        rows = rows[np.argsort(self.times[rows], kind="stable")]
        try:
            if len(rows) < MIN_PARTICLES[self.dimension]:
                raise TooFewError(f"There are only {len(rows)} vectors from {start:.6g} to {start + duration:.6g} s.")
            if covariance is None:
                return list(self._by_the_equations(rows, start, duration, at))
            problem = self._problem(rows, rows[0])
            return [make_field(problem, own) for own in drifting.solve(problem, covariance, at)]
        except (InputError, NumericalError) as error:
            raise_if_passing(error)
            return [error] * len(at)

    def _by_the_equations(self, rows: Indices, start: float, duration: float, at: list[float]) -> Iterator[Field]:
        times = self.times
        most = min(len(np.unique(times[rows])), len(rows) // MIN_PARTICLES[self.dimension])
        modes: Modes = Polynomials(start, start + duration, min(_POLYNOMIALS, most))
        if self.period is not None:
            modes, at = Harmonics(duration, 1 + 2 * min(_HARMONICS, (most - 1) // 2)), [t % duration for t in at]
            gap = np.diff(times[rows], append=times[rows[0]] + duration).max() / duration
            modes = replace(modes, count=min(modes.count, 1 + 2 * int(0.499 / gap)))
        if modes.count < 2:
            raise InputError("The vectors cover too few times or phases to tell how the flow changes. Give more.")
        groups = np.array_split(rows, min(modes.count + 3, most))
        middles = np.array([own[len(own) // 2] for own in groups])
        if self.period is None:  # The equations hold up to the span's ends.
            middles[[0, -1]] = rows[[0, -1]]
        frames = [self._problem(own, row) for own, row in zip(groups, middles, strict=True)]
        shown = [self._problem(groups[np.abs(times[middles] - time).argmin()], self.row_at(time)) for time in at]
        solutions = nested.solve(times[middles], frames, modes, zip(at, shown, strict=True))
        return map(make_field, shown, solutions)
