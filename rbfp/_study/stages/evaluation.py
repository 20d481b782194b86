"""The evaluate stage: the only one after sampling that reads the truth."""

import math
from collections.abc import Sequence

import numpy as np

from rbfp._errors import NumericalError
from rbfp._problem.boundaries import Wall
from rbfp._result.field import Field
from rbfp._result.reference import ZERO_MEAN
from rbfp._study.archive import Record
from rbfp._study.job import Task
from rbfp._study.schema import section
from rbfp._study.stages.records import unpack_field
from rbfp._types import Floats
from rbfp.flows import Truth


def velocity_error(result: Floats, truth: Floats) -> float:
    """E_U: the sum of the components' error norms over the sum of their norms. Both are (n, d)."""
    return _fraction(np.linalg.norm(result - truth, axis=0).sum(), np.linalg.norm(truth, axis=0).sum())


def pressure_error(result: Floats, truth: Floats, remove_means: bool = False) -> float:
    """E_P, or E_P° with `remove_means`. Both are (n,)."""
    if remove_means:
        result, truth = result - result.mean(), truth - truth.mean()
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def evaluate(tasks: Sequence[Task]) -> list[Record]:
    records = []
    for task in tasks:
        field, sample = unpack_field(task.read("pressure")), task.read("sample")
        records.append(score(field, Truth(**section(sample, "truth"))))
        if wall := section(sample, "true_wall"):
            records[-1] |= _wall_errors(field, wall)
    return records


def _wall_errors(field: Field, exact: Record) -> Record:
    wall, errors = Wall(*(exact[name] for name in ("points", "normals", "velocity", "areas"))), {}
    if "shear" in exact:
        errors["friction_error"] = _relative(field._shear(wall), exact["shear"])
    if "force" in exact:
        errors["force_error"] = _relative(field.force(wall).total, exact["force"])
        errors["wall_pressure_error"] = pressure_error(
            field.pressure(wall.points), exact["pressure"], remove_means=True
        )
    return errors


def _relative(result: Floats, truth: Floats) -> float:
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def score(field: Field, truth: Truth) -> Record:
    values = field._flow.jet(truth.points)[0]
    if not np.isfinite(values).all():
        raise NumericalError("The field is not finite.")
    about = field.diagnostics
    absolute = centred = math.nan
    if truth.pressure is not None:
        centred = pressure_error(values[:, -1], truth.pressure, remove_means=True)
        absolute = pressure_error(values[:, -1], truth.pressure, about.pressure_reference == ZERO_MEAN)
    return _calibration(field, truth, values[:, -1]) | {
        "velocity_error": velocity_error(values[:, :-1], truth.velocity),
        "pressure_error": absolute,
        "pressure_error_mean_removed": centred,
        "divergence": about.divergence,
        "momentum_residual": about.momentum_residual,
        "held_out_misfit": math.nan if about.held_out_misfit is None else about.held_out_misfit,
        "basis_size": about.basis_size,
        "warning": "\n".join(about.warnings),
    }


def _calibration(field: Field, truth: Truth, pressure: Floats) -> Record:
    if truth.pressure is None or field._errors is None:
        return {}
    exact = truth.pressure
    if field.diagnostics.pressure_reference == ZERO_MEAN:
        exact, pressure = exact - exact.mean(), pressure - pressure.mean()
    deviation = field.pressure_uncertainty(truth.points)
    return {
        "predicted_error": _fraction(np.linalg.norm(deviation), np.linalg.norm(exact)),
        "coverage": float(np.mean(np.abs(pressure - exact) <= 2 * deviation)),
    }


def _fraction(part: np.floating, whole: np.floating) -> float:
    return float(part / whole) if whole else math.nan
