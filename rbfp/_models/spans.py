"""Overlapping spans of frames, each of which is fitted at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.spatial import KDTree

from rbfp._basis.neighbours import interpolate
from rbfp._errors import InputError, NumericalError, raise_if_passing
from rbfp._problem.problem import Problem
from rbfp._solvers.nested.scene import Scene
from rbfp._solvers.nested.weights import VectorJudge
from rbfp._statistics import sample_rows
from rbfp._types import Floats

# Of the spans with walls, and the length of those of tracks with memory.
LONGEST, REMEMBERED = 21, 40
_MODES = 5
_MOST_VECTORS = 600_000
# Polynomials hold a span while they leave no more than the noise times the first, plus the second share of the change.
_ABOVE_NOISE, _OF_THE_CHANGE = 1.07, 0.01


@dataclass(frozen=True, eq=False)
class Loaded:
    """A frame's problem, or why it has none. `tag` is the caller's."""

    index: int
    problem: Problem | InputError | NumericalError
    tag: Any = None

    def __post_init__(self) -> None:
        raise_if_passing(self.problem)


@dataclass(frozen=True, eq=False)
class Span:
    """Consecutive frames, and the indices of those that take their result from them."""

    frames: list[Loaded]
    served: list[int]


@dataclass(frozen=True)
class Spans:
    """Spans of `length` frames start at `origin` and every `stride` after it, wherever a run or a batch begins."""

    origin: int
    length: int

    @classmethod
    def learnt(cls, frames: Sequence[Loaded]) -> "Spans":
        """The longest over which polynomials follow the vectors and the walls of these first frames."""
        usable = [(frame.index, frame.problem) for frame in frames if isinstance(frame.problem, Problem)]
        steps = np.array([index - usable[0][0] for index, _ in usable], dtype=float)
        scene = Scene(steps, [problem for _, problem in usable])
        modes = _MODES
        length, histories = modes + 1, [_probed(scene), scene.outline.velocity.reshape(len(steps), -1)]
        for longer in range(length + 1, min(len(steps), _MOST_VECTORS * len(steps) // len(scene.points)) + 1):
            if any(
                _left(own, steps, longer, modes)
                > np.hypot(
                    _ABOVE_NOISE * _left(own, steps, modes + 1, modes),
                    _OF_THE_CHANGE * np.sqrt(own.var(axis=0).mean()) + 1e-9 * scene.speed,
                )
                for own in histories
                if own.size
            ):
                break
            length = longer
        return cls(frames[0].index, length)

    @property
    def margin(self) -> int:
        """A span's outermost frames are its least accurate, so its neighbours serve them."""
        return self.length // 4

    @property
    def stride(self) -> int:
        return self.length - 2 * self.margin - (self.length < 4)

    def over(self, frames: Iterable[Loaded], wanted: Callable[[int], bool]) -> Iterator[Span]:
        """Each span that serves a wanted frame, once its frames have arrived. The last one ends with the series."""
        held: list[Loaded] = []
        done = -np.inf
        for latest in chain(frames, [None]):
            while waiting := [frame.index for frame in held if frame.index > done]:
                start = self.origin + max(waiting[0] - self.origin - self.margin, 0) // self.stride * self.stride
                if latest is not None and latest.index < start + self.length:
                    break
                last = latest is None and held[-1].index < start + self.length
                done = np.inf if last else start + self.margin + self.stride - 1
                start = min(start, held[-1].index + 1 - self.length) if last else start
                if served := [index for index in waiting if index <= done and wanted(index)]:
                    yield Span([frame for frame in held if start <= frame.index < start + self.length], served)
                held = [frame for frame in held if frame.index >= start]
            held += [latest] if latest else []


def modes_for(frames: int) -> int:
    """The number of polynomials in time. From four frames on, one is left over to average the noise."""
    return min(_MODES, frames - (frames > 3))


def _probed(scene: Scene) -> Floats:
    """The velocity (frames, probes · d) at places that all frames see, away from the walls."""
    probes, outliers = (
        scene.problems[0].points[sample_rows(scene.vectors[0].n, 2000)],
        VectorJudge(scene)(None).outliers,
    )
    for vectors, wall in zip(scene.vectors, scene.outline.points, strict=True):
        probes = probes[vectors.query(probes)[0] < 1.5 * scene.spacing]
        probes = probes[KDTree(wall).query(probes)[0] > 3 * scene.spacing]
    kept = (rows[~outliers[rows]] for rows in scene.by_frame)
    return np.array([interpolate(scene.points[rows], scene.values[rows], probes).ravel() for rows in kept])


def _left(history: Floats, steps: Floats, length: int, modes: int) -> float:
    """The rms that polynomials leave of a history (frames, k), for each degree of freedom, over runs of this length."""
    squares = []
    for start in range(len(steps) - length + 1):
        own = steps[start : start + length]
        others = np.linalg.qr(legvander(2 * (own - own[0]) / np.ptp(own) - 1, modes - 1), "complete").Q[:, modes:]
        squares.append(np.mean((others.T @ history[start : start + length]) ** 2))
    return float(np.sqrt(np.mean(squares)))
