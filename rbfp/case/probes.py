"""What a dataset says of single positions: the probes, the points of lines, and taps that were not fitted."""

from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.pipeline import Pipeline, Result
from rbfp.fields.coverage import covered
from rbfp.fields.dataset import position_attributes


def probe_variables(pipeline: Pipeline, result: Result) -> dict[str, Any]:
    """They are NaN in a body and beyond the vectors."""
    geometry, field = pipeline.geometry, result.field
    points, lines = geometry.probes
    if not len(points):
        return {}
    in_a_body = geometry.solid(points) | geometry.swept(result.index, points, result.points)
    shown = np.where(~in_a_body & (covered(result.points, points) | geometry.view.is_near(points)), 1.0, np.nan)
    parts = {"line": (lines, "the line that the point lies on, or -1 for a probe", "1")}
    for name, column in zip("uvw", field.velocity(points).T, strict=False):
        parts[name] = shown * column, "velocity", "m s-1"
    parts["p"] = shown * field.pressure(points), "pressure", "Pa"
    if field._errors is not None:
        parts["p_uncertainty"] = shown * field.pressure_uncertainty(points), "standard deviation of its error", "Pa"
    return _variables("probe", points, parts)


def tap_variables(pipeline: Pipeline, result: Result, stream: tuple[float, float] | None) -> dict[str, Any]:
    """`stream` holds the static and the dynamic pressure of a free stream, Pa."""
    if not pipeline.geometry.check_taps:
        return {}
    points, measured = pipeline.geometry.checks(result.index)
    parts = {
        "p": (measured, "measured pressure, which was not fitted", "Pa"),
        "fitted_p": (result.field.pressure(points), "pressure of the fit", "Pa"),
    }
    if stream:
        parts["cp"] = (measured - stream[0]) / stream[1], "measured pressure coefficient", "1"
    return _variables("tap", points, parts)


def _variables(dimension: str, points: Floats, parts: dict[str, tuple[Floats, str, str]]) -> dict[str, Any]:
    columns = zip("xyz", points.T, strict=False)
    positions = {f"{dimension}_{axis}": (dimension, column, position_attributes(axis)) for axis, column in columns}
    return positions | {
        f"{dimension}_{name}": (dimension, values, {"long_name": meaning, "units": units})
        for name, (values, meaning, units) in parts.items()
    }
