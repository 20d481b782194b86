"""The best points of a sweep or a search, and the reasons to doubt them."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from rbfp.study.planning import design
from rbfp.study.reporting.quantities import amount, spoken
from rbfp.study.reporting.summary import at_best, best_settings, by_method, criterion, describe, is_setting, median
from rbfp.study.reporting.surrogate import drawn_keys

# These describe the measurement, but have a best value, as a setting does.
_WITH_AN_OPTIMUM = ("frame_interval", "pulse_separation", "diameter")
_SHAPE = "pressure_error_mean_removed"


def best_point(grid: xr.Dataset) -> dict[str, Any] | None:
    """Where the median over the seeds is lowest: `at` these values of the keys that act, with this `value`."""
    candidates: list[dict[str, Any]] = []
    for method, part in by_method(grid).items():
        error = part[criterion(grid)].fillna(np.inf)
        error = error.median("seed") if "seed" in error.dims else error
        best = error[np.unravel_index(error.values.argmin(), error.shape)]
        keys = [*(str(axis) for axis in error.dims if error.sizes[axis] > 1), *drawn_keys(error)]
        at = {"method": method} if method else {}
        candidates.append({"at": at | {key: best[key].item() for key in keys}, "value": float(best)})
    chosen = min(candidates, key=lambda candidate: candidate["value"])
    return chosen if np.isfinite(chosen["value"]) else None


def at_an_edge(grid: xr.Dataset, at: dict[str, Any]) -> dict[str, Any]:
    """Those of these values that lie at an end of their key's range, where the key could have an optimum."""
    found = {}
    for key, value in at.items():
        has_optimum = is_setting(grid, key) or key.removeprefix("camera.") in _WITH_AN_OPTIMUM
        if has_optimum and grid[key].dtype.kind in "if" and np.ptp(grid[key].values):
            scale = np.log if grid[key].attrs.get("scale") == "log" else np.asarray
            values = scale(grid[key].values)
            fraction = (scale(value) - values.min()) / np.ptp(values)
            if min(fraction, 1 - fraction) <= (0 if key in grid.dims else design.EDGE):
                found[key] = value
    return found


def optimum_lines(grid: xr.Dataset) -> list[str]:
    """Sentences on the best points, on any at an edge, and on a ranking that turns on the pressure's level."""
    lines = _of_a_search(grid) if "optima" in grid.attrs else _of_a_sweep(grid)
    return [*lines, *_of_the_level(grid)]


def _of_a_sweep(grid: xr.Dataset) -> Iterator[str]:
    name, best = criterion(grid), best_point(grid)
    if best is None or not best["at"]:
        return
    value = amount(grid, name, best["value"])
    yield f"The best point is {describe(best['at'])}, where the {spoken(grid, name)} is {value}."
    edges = at_an_edge(grid, best["at"])
    yield from _edge_warning(edges, "The best point")
    for method, part in by_method(grid).items():
        if (
            np.isfinite(part[name]).any()
            and not (own := at_an_edge(grid, best_settings(part))).items() <= edges.items()
        ):
            yield from _edge_warning(own, f"The best setting{f' of {method}' * bool(method)}")


def _of_a_search(grid: xr.Dataset) -> Iterator[str]:
    name = criterion(grid)
    for optimum in json.loads(grid.attrs["optima"]):
        where = f" for {describe(optimum['at'])}" * bool(optimum["at"])
        if optimum["searched"] is None:
            yield f"The search{where} found no point that succeeds on all its seeds."
            continue
        searched, confirmed = (amount(grid, name, np.float64(optimum[key])) for key in ("searched", "confirmed"))
        yield (
            f"The optimum{where} is {describe(optimum['settings']) or 'any point, since no interval acts'}. Its mean "
            f"{spoken(grid, name)} was {searched} in the search, and is {confirmed} on "
            f"{len(optimum['seeds'])} new seed{'s' * (len(optimum['seeds']) > 1)}."
        )
        yield from _edge_warning({key: optimum["settings"][key] for key in optimum["edges"]}, f"The optimum{where}")


def _edge_warning(edges: dict[str, Any], subject: str) -> Iterator[str]:
    if edges:
        yield f"{subject} lies on the edge of the sweep, at {describe(edges)}. A wider range may hold a better one."


def _of_the_level(grid: xr.Dataset) -> Iterator[str]:
    """With taps, the pressure error counts a uniform offset, which loads on a closed body do not feel."""
    if criterion(grid) != "pressure_error" or _SHAPE not in grid:
        return
    whole, shape = _ranking(grid), _ranking(grid.assign_attrs(rank_by=_SHAPE))
    if whole != shape:
        yield (
            f"This ranking turns on the pressure's level rather than its shape. With the level it is {whole}, and "
            f"with the means removed it is {shape}. To rank by the shape, give rank_by={_SHAPE}."
        )


def _ranking(grid: xr.Dataset) -> str:
    """The methods, the best first, each with its best settings."""
    errors = {method: median(part, criterion(grid)) for method, part in at_best(grid).items()}
    parts, names = by_method(grid), []
    for method in sorted(errors, key=lambda method: np.nan_to_num(errors[method], nan=np.inf)):
        best = best_point(parts[method]) if drawn_keys(parts[method]) else None
        settings = best["at"] if best else best_settings(parts[method])
        names.append(" ".join(filter(None, [method, describe(settings)])))
    return ", then ".join(names)
