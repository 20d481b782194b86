"""Relative errors against the truth."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.numerics.statistics import rms


def velocity_error(result: Floats, truth: Floats) -> float:
    """E_U: the sum of the components' error norms over the sum of their norms. Both are (n, d)."""
    return _fraction(np.linalg.norm(result - truth, axis=0).sum(), np.linalg.norm(truth, axis=0).sum())


def pressure_error(result: Floats, truth: Floats, remove_means: bool = False) -> float:
    """E_P, or E_P° with `remove_means`. Both are (n,)."""
    if remove_means:
        result, truth = result - result.mean(), truth - truth.mean()
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def field_errors(found: Mapping[str, Any], velocity: Floats, pressure: Floats | None) -> dict[str, float]:
    """The errors in the fluid, as fractions, under their names in the error grid.

    Parameters
    ----------
    found : mapping
        A method's `velocity` (n, d) and `pressure` (n,), whether that pressure `has_reference`, and any `uncertainty`.
    velocity, pressure : ndarray
        The truth at the same points, (n, d) and (n,). A measurement that stands in for it has no pressure.
    """
    errors = {"velocity_error": velocity_error(found["velocity"], velocity)}
    if pressure is None:
        return errors
    result = found["pressure"]
    errors["pressure_error_mean_removed"] = pressure_error(result, pressure, remove_means=True)
    if not found["has_reference"]:
        result = result - result.mean()
        pressure = pressure - pressure.mean()
    errors["pressure_error"] = pressure_error(result, pressure)
    if (deviation := found.get("uncertainty")) is not None:
        errors["predicted_error"] = _fraction(np.linalg.norm(deviation), np.linalg.norm(pressure))
        errors["coverage"] = float(np.mean(np.abs(result - pressure) <= 2 * deviation))
    return errors


def wall_errors(found: Mapping[str, Floats], exact: Mapping[str, Floats]) -> dict[str, float]:
    """The errors of the `shear` (m, d), the `force` (d,) and the pressure (m,) on a wall, where those are known."""
    errors = {}
    if "shear" in exact:
        errors["friction_error"] = _relative(found["shear"], exact["shear"])
    if "force" in exact:
        errors["force_error"] = _relative(found["force"], exact["force"])
        errors["wall_pressure_error"] = pressure_error(found["wall_pressure"], exact["pressure"], remove_means=True)
    return errors


def over_frames(frames: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """The rms of each error over the frames that have it, and the mean of the coverage."""
    listed = {name: np.array([errors[name] for errors in frames if name in errors]) for name in frames[0]}
    return {name: float(values.mean()) if name == "coverage" else rms(values) for name, values in listed.items()}


def _relative(result: Floats, truth: Floats) -> float:
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def _fraction(part: np.floating, whole: np.floating) -> float:
    return float(part / whole) if whole else math.nan
