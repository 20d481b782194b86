"""The rule `pressure`: the paper's Poisson solver, or the whole of any other method."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbfp.fields.field import Field
from rbfp.fields.reference import make_field
from rbfp.methods import poisson
from rbfp.methods.known_terms import with_smooth_acceleration
from rbfp.pressure.poisson import integrate_pressures
from rbfp.settings import PoissonSettings
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.plugins import Plugin
from rbfp.study.results import pack_result
from rbfp.study.sample import Sample
from rbfp.study.stages.judged_frames import other_judged
from rbfp.study.stages.measurements import with_known_terms
from rbfp.study.stages.predictions import predict
from rbfp.study.stages.records import pack_field, prefixed, unpack_expansion


def by_plugin(tasks: Sequence[Task]) -> list[Record]:
    """Call a method's function on one sample, and time it."""
    (task,) = tasks
    method, sample = Plugin(**task.settings), Sample.of(task.read("sample"))
    method.function()  # Its imports are no part of its time.
    start = time.perf_counter()
    result = method(sample)
    rest: Record = {"seconds": {"pressure": time.perf_counter() - start}}
    rest |= _at_other_frames(task.read("sample"), lambda other: method(replace(Sample.of(other), _found=sample._found)))
    if isinstance(result, Field):
        return [pack_field(result) | rest]

    # The method may have changed the arrays that it was given.
    record = task.read("sample")
    positions = [record[name] for name in ("measured.points", "truth.points", "true_wall.points") if name in record]
    return [prefixed("readings", predict(result, record)) | pack_result(result, np.vstack(positions)) | rest]


def by_poisson(tasks: Sequence[Task]) -> list[Record]:
    """The pressures of velocities on one basis, which share a factorisation."""
    settings = PoissonSettings(**tasks[0].settings)
    problems = [with_smooth_acceleration(with_known_terms(task.read("sample"))) for task in tasks]
    velocities = [unpack_expansion(task.read("velocity")) for task in tasks]
    first, momenta = problems[0], [problem.momentum for problem in problems]
    pressures = integrate_pressures(first.points, velocities, first.wetted_conditions, momenta, settings)
    records = []
    for task, problem, velocity, pressure in zip(tasks, problems, velocities, pressures, strict=True):
        solution = poisson.assess(problem, velocity, pressure, PoissonSettings(**task.settings))
        others = _at_other_frames(
            task.read("sample"), partial(_poisson_field, settings=PoissonSettings(**task.settings))
        )
        records.append(pack_field(make_field(problem, solution)) | others)
    return records


def _poisson_field(sample: Record, settings: PoissonSettings) -> Field:
    problem = with_known_terms(sample)
    return make_field(problem, poisson.solve(problem, settings))


def _at_other_frames(sample: Record, solve: Callable[[Record], Any]) -> Record:
    """A method's values in the frames that are judged beside the middle one. Its results there are not kept."""
    record: Record = {}
    for name, other in other_judged(sample).items():
        record |= prefixed(name, predict(solve(other), other))
    return record
