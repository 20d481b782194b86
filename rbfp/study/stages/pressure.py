"""The pressure stage of every method that is one function: all but `poisson`."""

import time
from collections.abc import Sequence

import numpy as np

from rbfp.fields.field import Field
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.plugins import Plugin
from rbfp.study.results import pack_result
from rbfp.study.sample import Sample
from rbfp.study.stages.predictions import read_off
from rbfp.study.stages.records import pack_field, prefixed


def pressure(tasks: Sequence[Task]) -> list[Record]:
    (task,) = tasks
    method, sample = Plugin(**task.settings), Sample.of(task.read("sample"))
    method.function()  # Its imports are no part of its time.
    start = time.perf_counter()
    result = method(sample)
    timing = {"elapsed": time.perf_counter() - start}
    if isinstance(result, Field):
        return [pack_field(result) | timing]

    # The method may have changed the arrays that it was given.
    record = task.read("sample")
    places = [record[name] for name in ("measured.points", "truth.points", "true_wall.points") if name in record]
    return [prefixed("readings", read_off(result, record)) | pack_result(result, np.vstack(places)) | timing]
