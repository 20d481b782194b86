"""What an error grid comes to: the best settings, and the points that failed."""

from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from rbfp._study.schema import METHODS

_SETTINGS = {field.name for settings in METHODS.values() for field in fields(settings)}


def is_setting(axis: object) -> bool:
    """Whether an axis is the user's choice, and not a property of the data."""
    return str(axis).rpartition(".")[2] in _SETTINGS and not str(axis).startswith("flow.")


def criterion(grid: xr.Dataset) -> str:
    return "pressure_error" if np.isfinite(grid["pressure_error"]).any() else "velocity_error"


def best_settings(grid: xr.Dataset) -> dict[str, Any]:
    """The settings whose median error over the other axes is lowest. A failure counts as infinite."""
    error = grid[criterion(grid)].fillna(np.inf)
    others = [axis for axis in error.dims if not is_setting(axis)]
    error = error.median(others, skipna=False) if others else error
    indices = np.unravel_index(error.values.argmin(), error.shape)
    return {str(axis): error[axis].values.tolist()[i] for axis, i in zip(error.dims, indices, strict=True)}


def by_method(grid: xr.Dataset) -> dict[str, xr.Dataset]:
    if "method" not in grid.dims:
        return {"": grid}
    return {method: grid.sel({"method": method}, drop=True) for method in grid["method"].values.tolist()}


def describe(values: dict[str, Any]) -> str:
    return " ".join(
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}" for key, value in values.items()
    )


def best_rows(grid: xr.Dataset) -> list[dict[str, str]]:
    """For each method: its best settings, and its median errors with them."""
    rows = []
    for method, part in by_method(grid).items():
        best = best_settings(part)
        errors = {name: _median_percent(part.sel(best)[f"{name}_error"]) for name in ("velocity", "pressure")}
        error = part[criterion(grid)].fillna(np.inf)
        acting = {axis: value for axis, value in best.items() if (error != error.sel({axis: value})).any()}
        rows.append({"method": method, "settings": describe(acting), **errors})
    return rows


def problems(grid: xr.Dataset) -> list[str]:
    """A line for each distinct failure, and one for all warnings."""
    lines = []
    failures = grid["failure"].values
    for reason, count in Counter(failures.ravel().tolist()).items():
        if reason:
            first = np.argwhere(np.atleast_1d(failures == reason))[0]
            place = {
                str(axis): grid[axis].values.tolist()[i] for axis, i in zip(grid["failure"].dims, first, strict=False)
            }
            lines.append(f"{count} failed (first at {describe(place) or 'the only point'}): {reason}")
    if warned := int((grid["warning"] != "").sum()):
        lines.append(f"{warned} with a warning: see the variable 'warning'.")
    return lines


def summarise(grid: xr.Dataset) -> str:
    name = grid.attrs["study"]
    lines = [f"{name}: {grid['failure'].size} points in results/{name}/errors.nc, figures in results/{name}/figures/"]
    for row in best_rows(grid):
        subject = " ".join(filter(None, [row["method"], row["settings"] and f"at its best, {row['settings']}"]))
        lines.append(f"{subject or 'result'}: median E_U {row['velocity']}, E_P {row['pressure']}")
    return "\n  ".join(lines + problems(grid))


def _median_percent(error: xr.DataArray) -> str:
    finite = error.values[np.isfinite(error.values)]
    return f"{100 * np.median(finite):.3g} %" if finite.size else "n/a"
