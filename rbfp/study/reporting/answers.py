"""What an error grid says: which axes matter, how fast the error falls, and what meets a target."""

from itertools import combinations, product
from typing import Any

import numpy as np
import xarray as xr

from rbfp.study.planning import design
from rbfp.study.reporting.optima import best_point
from rbfp.study.reporting.pairs import paired
from rbfp.study.reporting.summary import best_settings, by_method, criterion, is_setting
from rbfp.study.reporting.surrogate import drawn_keys, on_a_grid, term_variances

_SEEDINGS = ("particles", "ppp")
# What makes an experiment cheaper, the weightiest first: less of the first four, and more of the others.
_DEAR = (*_SEEDINGS, "pixels", "frames")
_CHEAP = ("frame_interval", "noise", "position_noise", "image_noise", "loss", "outliers", "gap")


def answers(grid: xr.Dataset, target: float | None) -> dict[str, Any]:
    """docs/files.md describes the entries. Orders and limits are for each method, at its best settings."""
    result: dict[str, Any] = {"shares": variance_fractions(grid[criterion(grid)]), "target": target, "methods": {}}
    result |= {"pairs": paired(grid), "best_point": best_point(grid)}
    for method, part in by_method(grid).items():
        error = part[criterion(grid)].sel(best_settings(part)).fillna(np.inf)
        error = error.median("seed") if "seed" in error.dims else error
        if kept := [key for key in drawn_keys(error) if key in (*_SEEDINGS, "noise")]:
            error = on_a_grid(error, kept)
        elif design.AXIS in error.dims:
            error = error.median(design.AXIS)
        of_method: dict[str, Any] = {
            "shares": variance_fractions(part[criterion(grid)]),
            "choices": _choices(part, target),
        }
        result["methods"][method] = of_method
        for axis in (axis for axis in (*_SEEDINGS, "noise") if axis in error.dims and error[axis].dtype.kind in "if"):
            if axis != "noise":
                of_method["order"] = _order(error, axis)
            if target is not None:
                of_method.setdefault("limits", []).extend(_limits(error, axis, target))
    return result


def variance_fractions(error: xr.DataArray) -> dict[str, float]:
    """Of the log error, by an analysis of variance, largest first. `seed` is the scatter that no axis explains."""
    logs = error.copy(data=np.log(error.where(error > 0).values))
    if logs.count() < 2 or not (total := float(logs.var())):
        return {}
    axes = [str(axis) for axis in logs.dims if axis != "seed" and logs.sizes[axis] > 1]

    def explained(*kept: str) -> float:
        return float(logs.mean([axis for axis in logs.dims if axis not in kept]).var()) / total

    if design.AXIS in logs.dims:
        terms = term_variances(logs.mean("seed") if "seed" in logs.dims else logs)
        fractions = {name: variance / total for name, variance in terms.items()}
    else:
        fractions = {axis: explained(axis) for axis in axes}
        fractions |= {
            f"{a} × {b}": max(explained(a, b) - fractions[a] - fractions[b], 0.0) for a, b in combinations(axes, 2)
        }
    if logs.sizes.get("seed", 1) > 1:
        fractions["seed"] = max(1 - explained(*axes), 0.0)
    return dict(sorted(fractions.items(), key=lambda item: -item[1]))


def _choices(part: xr.Dataset, target: float | None) -> list[dict[str, Any]]:
    """For each flow: the best settings and, for each kind of error, the cheapest point that meets the target."""
    flows = [str(axis) for axis in part["computation"].dims if str(axis).partition(".")[0] == "flow"]
    choices = []
    for position in product(*(part[axis].values.tolist() for axis in flows)):
        of_flow = part.sel(at := dict(zip(flows, position, strict=True)), drop=True)
        names = [
            name for name in (criterion(of_flow), "force_error") if name in of_flow and np.isfinite(of_flow[name]).any()
        ]
        cheapest = {name: _cheapest(of_flow[name], target) for name in names} if target else {}
        choices.append({"at": at, "best": best_settings(of_flow), "cheapest": cheapest})
    return choices


def _cheapest(error: xr.DataArray, target: float) -> dict[str, Any] | None:
    error = error.fillna(np.inf)
    error = error.median("seed") if "seed" in error.dims else error
    keys = [*drawn_keys(error), *(str(axis) for axis in error.dims if axis != design.AXIS)]
    met = [error[tuple(position)] for position in np.argwhere(error.values <= target)]
    short = {
        key.removeprefix("camera."): key for key in keys if error[key].dtype.kind in "if" and not is_setting(error, key)
    }

    signs = {short[name]: 1 if name in _DEAR else -1 for name in (*_DEAR, *_CHEAP) if name in short}

    def cost(point: xr.DataArray) -> list[float]:
        return [*(sign * float(point[key]) for key, sign in signs.items()), float(point)]

    if (best := min(met, key=cost, default=None)) is None:
        return None
    ends = [key for key, sign in signs.items() if error[key].size > 1 and sign * best[key] == (sign * error[key]).min()]
    return {"at": {key: best[key].item() for key in keys}, "error": float(best), "ends": ends}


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
    for position in np.ndindex(error.shape[:-1]):
        met = int(np.logical_and.accumulate(error.values[position] <= target).sum())
        at = {str(other): error[other].values.tolist()[i] for other, i in zip(error.dims, position, strict=False)}
        limits.append({"axis": axis, "at": at, "value": error[axis].values.tolist()[met - 1] if met else None})
    return limits
