"""What an error grid says: which axes matter, how fast the error falls, and what meets a target."""

from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from rbfp._study.planning import design
from rbfp._study.reporting.summary import best_settings, by_method, criterion, describe
from rbfp._study.reporting.surrogate import drawn_keys, on_a_grid, term_variances

_SEEDINGS = ("particles", "ppp")


def answers(grid: xr.Dataset, target: float | None) -> dict[str, Any]:
    """docs/files.md describes the entries. Orders and limits are for each method, at its best settings."""
    result: dict[str, Any] = {"shares": variance_shares(grid[criterion(grid)]), "target": target, "methods": {}}
    for method, part in by_method(grid).items():
        error = part[criterion(grid)].sel(best_settings(part)).fillna(np.inf)
        error = error.median("seed") if "seed" in error.dims else error
        if kept := [key for key in drawn_keys(error) if key in (*_SEEDINGS, "noise")]:
            error = on_a_grid(error, kept)
        elif design.AXIS in error.dims:
            error = error.median(design.AXIS)
        own = result["methods"].setdefault(method, {})
        for axis in (axis for axis in (*_SEEDINGS, "noise") if axis in error.dims and error[axis].dtype.kind in "if"):
            if axis != "noise":
                own["order"] = _order(error, axis)
            if target is not None:
                own.setdefault("limits", []).extend(_limits(error, axis, target))
    return result


def variance_shares(error: xr.DataArray) -> dict[str, float]:
    """Of the log error, by an analysis of variance, largest first. `seed` is the scatter that no axis explains."""
    logs = error.copy(data=np.log(error.where(error > 0).values))
    if logs.count() < 2 or not (total := float(logs.var())):
        return {}
    axes = [str(axis) for axis in logs.dims if axis != "seed" and logs.sizes[axis] > 1]

    def explained(*kept: str) -> float:
        return float(logs.mean([axis for axis in logs.dims if axis not in kept]).var()) / total

    if design.AXIS in logs.dims:
        terms = term_variances(logs.mean("seed") if "seed" in logs.dims else logs)
        shares = {name: variance / total for name, variance in terms.items()}
    else:
        shares = {axis: explained(axis) for axis in axes}
        shares |= {f"{a} × {b}": max(explained(a, b) - shares[a] - shares[b], 0.0) for a, b in combinations(axes, 2)}
    if logs.sizes.get("seed", 1) > 1:
        shares["seed"] = max(1 - explained(*axes), 0.0)
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def sentences(found: dict[str, Any]) -> list[str]:
    lines = []
    if shares := ", ".join(f"{name} {share:.0%}" for name, share in found["shares"].items()):
        lines.append(f"Shares of the variance of the log error: {shares}.")
    for method, own in found["methods"].items():
        subject = f"{method}: " * bool(method)
        if own.get("order") is not None:
            lines.append(f"{subject}The error goes as the number of particles to the power {-own['order']:.2f}.")
        for limit in own.get("limits", []):
            what = f"the {'most' if limit['axis'] == 'noise' else 'least'} {limit['axis']} for {found['target']:g}"
            where = f" at {describe(limit['at'])}" * bool(limit["at"])
            value = "none of the sweep" if limit["value"] is None else f"{limit['value']:g}"
            lines.append(f"{subject}{what.capitalize()}{where}: {value}.")
    return lines


def _order(error: xr.DataArray, axis: str) -> float | None:
    """The median, over the other axes, of the slope of −log error against the log of the seeding."""
    slopes, counts = [], np.log(error[axis].values)
    for row in error.transpose(..., axis).values.reshape(-1, len(counts)):
        if (valid := np.isfinite(row) & (row > 0)).sum() > 1:
            slopes.append(-np.polyfit(counts[valid], np.log(row[valid]), 1)[0])
    return float(np.median(slopes)) if slopes else None


def _limits(error: xr.DataArray, axis: str, target: float) -> list[dict[str, Any]]:
    """For each value of the other axes: the hardest value of `axis` that meets the target, as all easier ones do."""
    error = error.sortby(axis, ascending=axis == "noise").transpose(..., axis)
    limits = []
    for place in np.ndindex(error.shape[:-1]):
        met = int(np.logical_and.accumulate(error.values[place] <= target).sum())
        at = {str(other): error[other].values.tolist()[i] for other, i in zip(error.dims, place, strict=False)}
        limits.append({"axis": axis, "at": at, "value": error[axis].values.tolist()[met - 1] if met else None})
    return limits
