"""The frames of one span, fitted together: down to their walls, or as tracks with memory."""

import numpy as np

from rbfp._errors import InputError
from rbfp._models.spans import modes_for
from rbfp._problem.problem import Problem
from rbfp._problem.settings import CoupledSettings, Settings
from rbfp._result.field import Field
from rbfp._result.reference import make_field
from rbfp._solvers import coupled
from rbfp._solvers.lattice import memory
from rbfp._solvers.nested import method as nested
from rbfp._solvers.nested.coordinates import Polynomials
from rbfp._solvers.target import Target
from rbfp._statistics import rms
from rbfp._types import Floats

# A held-out misfit leaves the vectors unexplained beyond this multiple of the noise, and this share of the speed.
ABOVE_NOISE, _VISIBLE = 1.5, 0.03


def goes_together(first: Problem, settings: Settings) -> bool:
    """Whether a series like this frame is fitted in space and time. In a volume, Gaussians resolve walls better."""
    planar = first.points.shape[1] == 2
    return planar and bool(first.walls) and isinstance(settings, CoupledSettings) and not settings.describe_gaussians


def time_of(index: int, problem: Problem, dt: float) -> float:
    return dt * index if problem.time is None else problem.time


def down_to_the_walls(problems: dict[int, Problem], served: list[int], dt: float) -> tuple[list[Field], bool]:
    """The fields of the `served` frames, which need not have problems, and whether they explain the vectors."""
    frames, times = list(problems.values()), _times(problems, dt)
    if len(frames) < 2 or len({own.points.shape[1] for own in frames}) > 1:
        raise InputError("A time derivative needs at least two usable frames of one dimension near each other.")
    shown = [problems[min(problems, key=lambda own: abs(own - index))] for index in served]
    wanted = zip(np.interp(served, list(problems), times).tolist(), shown, strict=True)
    solutions = list(nested.solve(times, frames, Polynomials(times[0], times[-1], modes_for(len(frames))), wanted))
    floor = np.hypot(ABOVE_NOISE * np.median([own.noise for own in solutions]), _VISIBLE * rms(frames[0].velocity))
    return list(map(make_field, shown, solutions)), solutions[0].held_out_misfit < floor


def can_remember(alone: Field) -> bool:
    """Whether tracks like those of this field may gain from their neighbours in time."""
    return alone.diagnostics.settings.get("basis") == "lattice"


def with_memory(problems: dict[int, Problem], served: list[int], dt: float) -> list[Field] | None:
    """None if the frames are better fitted alone."""
    frames = list(problems.values())
    if len(frames) < 2 or any(own.acceleration is None for own in frames):
        return None
    wanted = [list(problems).index(index) for index in served]
    solutions = memory.solve(list(map(Target.flow_of, frames)), _times(problems, dt), wanted)
    if solutions is None:
        return None
    pairs = zip((problems[index] for index in served), solutions, strict=True)
    return [make_field(problem, coupled.assess(problem, own, sample_size=3000)) for problem, own in pairs]


def _times(problems: dict[int, Problem], dt: float) -> Floats:
    return np.array([time_of(index, problem, dt) for index, problem in problems.items()])
