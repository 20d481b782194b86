"""What an error grid comes to: the best settings, and the points that failed."""

import json
from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from rbfp.errors import kind_of
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.settings import Sampling
from rbfp.study.planning import design
from rbfp.study.reporting.quantities import number, rounded, titled

_KEYS = {key.name for kind in (Sampling, CameraSettings) for key in fields(kind)}
# The axes that describe the data, or that hold other axes. Any other is a setting.
_NO_SETTINGS = _KEYS - {"window", "overlap"} | {"flow", "method", design.AXIS, "point"}


def is_setting(grid: xr.Dataset | xr.DataArray, axis: object) -> bool:
    """Whether an axis is the user's choice, and not a property of the data."""
    is_data = str(axis).removeprefix("camera.") in _NO_SETTINGS or str(axis).startswith("flow.")
    return not is_data and "describes" not in grid[axis].attrs


def criterion(grid: xr.Dataset) -> str:
    """The variable by which settings and methods are ranked."""
    usual = "pressure_error" if np.isfinite(grid["pressure_error"]).any() else "velocity_error"
    return grid.attrs.get("rank_by") or usual


def best_settings(grid: xr.Dataset) -> dict[str, Any]:
    """The settings whose median error over the other axes is lowest. A failure counts as infinite."""
    error = grid[criterion(grid)].fillna(np.inf)
    others = [axis for axis in error.dims if not is_setting(grid, axis)]
    error = error.median(others, skipna=False) if others else error
    indices = np.unravel_index(error.values.argmin(), error.shape)
    return {str(axis): error[axis].values.tolist()[i] for axis, i in zip(error.dims, indices, strict=True)}


def acting(grid: xr.Dataset) -> xr.Dataset:
    """Without the axes along which every point is the same computation."""
    same = grid["computation"]
    idle = [axis for axis in same.dims if same.sizes[axis] > 1 and (same == same.isel({axis: 0})).all()]
    return grid.isel(dict.fromkeys(idle, 0), drop=True)


def distinct(grid: xr.Dataset) -> np.ndarray:
    """Which points are the first of their computation."""
    first = np.zeros(grid["computation"].shape, dtype=bool)
    first.flat[np.unique(grid["computation"], return_index=True)[1]] = True
    return first


def by_method(grid: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each method's part, with the axes that act on it."""
    if "method" not in grid.dims:
        return {"": acting(grid)}
    return {method: acting(grid.sel({"method": method}, drop=True)) for method in grid["method"].values.tolist()}


def describe(values: dict[str, Any]) -> str:
    """Keys and their values, as on the command line."""
    return " ".join(
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}" for key, value in values.items()
    )


def at_best(grid: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each method's part, at its best settings."""
    return {method: part.sel(best_settings(part), drop=True) for method, part in by_method(grid).items()}


def metrics_of(grid: xr.Dataset) -> list[str]:
    """The variables that the user's functions measured."""
    return [str(name) for name, variable in grid.data_vars.items() if "metric" in variable.attrs]


def seconds(grid: xr.Dataset) -> xr.DataArray:
    """The time of the method itself."""
    return grid["time_cluster"] + grid["time_velocity"] + grid["time_pressure"]


def best_rows(grid: xr.Dataset) -> list[dict[str, str]]:
    """For each method: its best settings, and its medians with them, under the titles of a table's columns."""
    names = ["velocity_error", "pressure_error", *["force_error"] * bool(np.isfinite(median(grid, "force_error")))]
    titles = {name: titled(grid, name) for name in (*names, *metrics_of(grid), criterion(grid))}
    titles = {name: title if title == name else title[0].upper() + title[1:] for name, title in titles.items()}
    rows = []
    for method, part in by_method(grid).items():
        best = best_settings(part)
        part = part.sel(best)
        failed = part["failure"].values[distinct(part)] != ""
        part["time"] = seconds(part).where(part["failure"] == "")
        rows.append(
            {
                "Method": method or json.loads(grid.attrs["configuration"])["method"],
                "Best settings": describe(best) or ("its optima" if "optima" in grid.attrs else "none swept"),
                **{title: number(name, median(part, name)) for name, title in titles.items()},
                "Time [s]": rounded(median(part, "time"), 2),
                "Failed cases": f"{failed.sum()} of {failed.size}",
            }
        )
    return rows


def failures_of(grid: xr.Dataset) -> list[str]:
    """A line for each reason."""
    lines = []
    failures = grid["failure"].values
    for reason, count in Counter(failures[distinct(grid)].tolist()).items():
        if reason:
            first = np.argwhere(np.atleast_1d(failures == reason))[0]
            position = {
                str(axis): grid[axis].values.tolist()[i] for axis, i in zip(grid["failure"].dims, first, strict=False)
            }
            lines.append(f"{count} failed (first at {describe(position) or 'the only point'}): {reason}")
    return lines


def diagnoses_of(grid: xr.Dataset) -> list[str]:
    """About the truth of its flows."""
    return json.loads(grid.attrs.get("flow_doubts", "[]"))


def warnings_of(grid: xr.Dataset) -> list[tuple[int, str]]:
    """The count and the first text of each kind."""
    kinds: dict[str, list[str]] = {}
    for text in "\n".join(grid["warning"].values[distinct(grid)].tolist()).split("\n"):
        kinds.setdefault(kind_of(text), []).append(text)
    return sorted(((len(texts), texts[0]) for kind, texts in kinds.items() if kind), reverse=True)


def median(grid: xr.Dataset, name: str) -> float:
    """Over the computations that have this result; NaN if none has."""
    values = grid[name].values[distinct(grid)] if name in grid else np.empty(0)
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
