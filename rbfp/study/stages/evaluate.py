"""The rule `evaluate`: the only one after sampling that reads the truth."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from rbfp.errors import MissingPackageError, NumericalError
from rbfp.evaluation.errors import field_errors, over_frames, wall_errors
from rbfp.flows import Truth
from rbfp.study.archive import Record
from rbfp.study.job import Task
from rbfp.study.plugins import Plugin
from rbfp.study.results import unpack_result
from rbfp.study.schema import section
from rbfp.study.stages.judged_frames import other_judged
from rbfp.study.stages.predictions import predict

_PASSED_ON = ("divergence", "momentum_residual", "held_out_misfit", "basis_size", "warning")


def evaluate(tasks: Sequence[Task]) -> list[Record]:
    """The errors and the metrics of each point."""
    return [_evaluated(task) for task in tasks]


def _evaluated(task: Task) -> Record:
    sample, outcome = task.read("sample"), task.read("pressure")
    truth = Truth(**section(sample, "truth"))
    predictions = section(outcome, "readings") or predict(unpack_result(outcome), sample)
    record = {name: predictions[name] for name in _PASSED_ON}
    others = [_errors(section(outcome, name), other) for name, other in other_judged(sample).items()]
    record |= over_frames([_errors(predictions, sample), *others])
    for metric in (Plugin(**settings) for settings in task.settings.get("metrics", [])):
        try:
            record[metric.name] = _measured(metric, unpack_result(outcome), deepcopy(truth))
        except NumericalError as error:
            record["warning"] = f"{record['warning']}\nThe metric {metric.name} is NaN: {error}".strip()
            record["may_pass"] = record.get("may_pass") or isinstance(error, MissingPackageError)
    return record


def _errors(predictions: Record, sample: Record) -> dict[str, float]:
    in_the_fluid = field_errors(predictions, sample["truth.velocity"], sample["truth.pressure"])
    return in_the_fluid | wall_errors(predictions, section(sample, "true_wall"))


def _measured(metric: Plugin, result: Any, truth: Truth) -> float:
    value = np.asarray(metric(result, truth))
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise NumericalError(f"{metric.name} gave {value.dtype} of shape {value.shape}. It must give one number.")
    return float(value.item())
