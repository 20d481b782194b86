"""The error grid, errors.nc. docs/files.md describes the format."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rbfp._version import __version__
from rbfp.atomic import atomic_path
from rbfp.study.archive import Archives, Record
from rbfp.study.planning.overrides import label
from rbfp.study.reporting.answers import answers
from rbfp.study.variables import MEASURES, NOTES, TIMES

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "scikit-fem", "xarray", "hydra-core", "snakemake")
# The group of a search's file that holds its optima on new seeds.
_CONFIRMATION = "confirmation"


def gather(plan: dict[str, Any], output: Path) -> xr.Dataset:
    """Write the errors of all points of a plan as netCDF, and return the grid that the report is about.

    For a search, that is the confirmation of its optima. The file holds it in a group, beside the trials.
    """
    grid = error_grid(plan)
    grid.attrs["answers"] = json.dumps(answers(grid, plan["target"]))
    with atomic_path(output) as temporary:
        if "search" in plan:
            grid.attrs["optima"] = json.dumps(_confirmed(plan["optima"], grid[plan["rank_by"]]))
            tried = error_grid(plan["search"]).assign_attrs({key: grid.attrs[key] for key in ("answers", "optima")})
            tried.to_netcdf(temporary, engine="netcdf4")
            grid.to_netcdf(temporary, "a", group=_CONFIRMATION, engine="netcdf4")
        else:
            grid.to_netcdf(temporary, engine="netcdf4")
    return grid


def load_reported(path: str) -> xr.Dataset:
    """The grid in a file that the report is about."""
    grid = xr.load_dataset(path, engine="netcdf4")
    return xr.load_dataset(path, engine="netcdf4", group=_CONFIRMATION) if "optima" in grid.attrs else grid


def error_grid(plan: dict[str, Any]) -> xr.Dataset:
    """The errors of all points of a plan."""
    versions = {"rbfp": __version__, "python": platform.python_version()}
    curves = [name for name, figure in plan["figures"].items() if figure["kind"] == "curves"]
    grid = xr.Dataset(
        variables_of(plan),
        coords={key: _coordinate(values) for key, values in plan["axes"]},
        attrs={
            "format": "rbfp error grid",
            "format_version": FORMAT_VERSION,
            "study": plan["study"],
            "question": plan["question"],
            "note": plan["note"],
            "rank_by": plan["rank_by"] or "",
            "flow_doubts": json.dumps(plan["flow_doubts"]),
            "leading_figures": json.dumps(curves),
            "configuration": json.dumps(plan["configuration"], indent=1),
            "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        },
    )
    for key, (scale, values) in plan["drawn"].items():
        # Each combination of the listed axes has a search of its own.
        dimensions = [axis for axis in dict(plan["axes"]) if axis != "seed"][-np.ndim(values) :]
        grid.coords[key] = dimensions, values, {"scale": scale}
    for key in plan["labels"].keys() & grid.coords.keys():
        grid[key].attrs["long_name"] = plan["labels"][key]
        if key in plan["measurement_keys"]:
            grid[key].attrs["describes"] = "the measurement"
    return grid


def variables_of(plan: dict[str, Any]) -> dict[str, xr.Variable]:
    """Those of a plan's error grid."""
    archives = Archives(map(Path, plan["result_archives"]))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(plan["results"]))}
    records: list[Record] = [archives.values(key) | {"computation": numbers[key]} for key in plan["results"]]
    records = [own | {f"time_{stage}": seconds for stage, seconds in own["seconds"].items()} for own in records]
    axes = dict(plan["axes"])

    def variable(name: str, default: Any, kind: type, **attributes: str) -> xr.Variable:
        values: np.ndarray = np.array([record.get(name, default) for record in records], dtype=kind)
        return xr.Variable(list(axes), values.reshape([len(axis) for axis in axes.values()]), attributes)

    variables = {}
    for name, about in MEASURES.items():
        variables[name] = variable(name, np.nan, float, long_name=about.meaning, units=about.units)
    for name, keys in plan["metrics"].items():
        units = {"units": str(keys["_units_"])} if "_units_" in keys else {}
        title = str(keys.get("_label_", name))
        variables[name] = variable(name, np.nan, float, long_name=title, metric=keys["_target_"], **units)
    for name, about in TIMES.items():
        variables[name] = variable(name, 0.0, float, long_name=about.meaning, units=about.units)
    for name, meaning in NOTES.items():
        variables[name] = variable(name, "", object, long_name=meaning)

    meaning = "equal for points that differ only in keys that do not act on them"
    return variables | {"computation": variable("computation", 0, int, long_name=meaning)}


def _confirmed(optima: list[dict[str, Any]], objective: xr.DataArray) -> list[dict[str, Any]]:
    """With the objective's `values` on the new `seeds`, and their mean as `confirmed`. A failure is None."""

    def finite(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    return [
        {key: optimum[key] for key in ("at", "sample", "settings", "edges")}
        | {"searched": finite(optimum["searched"]), "confirmed": finite(values.mean())}
        | {"seeds": objective["seed"].values.tolist(), "values": list(map(finite, values))}
        for optimum, values in zip(optima, objective.values.reshape(len(optima), -1), strict=True)
    ]


def _coordinate(values: list[Any]) -> list[Any]:
    """Numbers stay numbers. Anything else is labelled as it is written in a sweep."""
    return values if all(type(value) in (int, float) for value in values) else [label(v) for v in values]
