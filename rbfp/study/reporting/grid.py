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
from rbfp.study.archive import Archives
from rbfp.study.job import STAGES
from rbfp.study.planning import design
from rbfp.study.planning.overrides import label
from rbfp.study.reporting.answers import answers

FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "scikit-fem", "xarray", "hydra-core", "snakemake")
_MEASURES = {
    "velocity_error": "velocity error E_U",
    "pressure_error": "pressure error E_P; with the means removed where there are no taps",
    "pressure_error_mean_removed": "pressure error with the means removed",
    "predicted_error": "the pressure error that the uncertainty predicts, relative to the same norm",
    "coverage": "fraction of the points whose pressure is within two standard deviations",
    "friction_error": "error of the wall shear stress, for flows that know theirs",
    "wall_pressure_error": "pressure error on the first wall, with the means removed, for flows that know their force",
    "force_error": "error of the total force on that wall",
    "divergence": "rms divergence over rms velocity gradient",
    "momentum_residual": "rms momentum momentum residual over rms force",
    "basis_size": "number of basis functions",
}
_NOTES = {"failure": "why the point has no result", "warning": "why the result is in doubt"}
_TIMES = {stage: f"time_{stage}" for stage in STAGES}
# No metric can have one of these names.
TAKEN_NAMES = {*_MEASURES, *_NOTES, *_TIMES.values(), "held_out_misfit", "computation", "seconds", "time", design.AXIS}


def gather(plan: dict[str, Any], output: Path) -> xr.Dataset:
    """Collect the errors of all points of a plan, and write them as netCDF."""
    archives = Archives(map(Path, plan["result_archives"]))
    records = [archives.values(key) for key in plan["results"]]
    axes = dict(plan["axes"])

    def variable(values: list[Any], kind: type, **attributes: str) -> xr.Variable:
        shape = [len(axis) for axis in axes.values()]
        return xr.Variable(list(axes), np.array(values, dtype=kind).reshape(shape), attributes)

    variables = {}
    for name, meaning in _MEASURES.items():
        variables[name] = variable([r.get(name, np.nan) for r in records], float, long_name=meaning, units="1")
    misfit = [record.get("held_out_misfit", np.nan) for record in records]
    meaning = "cross-validated rms misfit of a velocity component; coupled method only"
    variables["held_out_misfit"] = variable(misfit, float, long_name=meaning, units="m s-1")
    for name, target in plan["metrics"].items():
        variables[name] = variable([r.get(name, np.nan) for r in records], float, long_name=name, metric=target)
    for stage, name in _TIMES.items():
        seconds = [record["seconds"].get(stage, 0.0) for record in records]
        meaning = f"time in the {stage} stage; a shared factorisation is divided among its points"
        variables[name] = variable(seconds, float, long_name=meaning, units="s")
    for name, meaning in _NOTES.items():
        variables[name] = variable([record.get(name, "") for record in records], object, long_name=meaning)

    numbers = {key: number for number, key in enumerate(dict.fromkeys(plan["results"]))}
    meaning = "equal for points that differ only in keys that do not act on them"
    variables["computation"] = variable([numbers[key] for key in plan["results"]], int, long_name=meaning)

    versions = {"rbfp": __version__, "python": platform.python_version()}
    dataset = xr.Dataset(
        variables,
        coords={key: _coordinate(values) for key, values in axes.items()},
        attrs={
            "format": "rbfp error grid",
            "format_version": FORMAT_VERSION,
            "study": plan["study"],
            "question": plan["question"],
            "note": plan["note"],
            "flow_doubts": json.dumps(plan["flow_doubts"]),
            "leading_figures": json.dumps(
                [name for name, figure in plan["figures"].items() if figure["kind"] == "curves"]
            ),
            "configuration": json.dumps(plan["configuration"], indent=1),
            "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        },
    )
    if "camera.window" in plan["configuration"]:
        for key in axes.keys() & {"window", "camera.window"}:
            dataset[key].attrs["long_name"] = "interrogation window [pixels]"
    for key, (scale, values) in plan["drawn"].items():
        dataset.coords[key] = design.AXIS, values, {"scale": scale}
    dataset.attrs["answers"] = json.dumps(answers(dataset, plan["target"]))
    with atomic_path(output) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")
    return dataset


def _coordinate(values: list[Any]) -> list[Any]:
    """Numbers stay numbers. Anything else is labelled as it is written in a sweep."""
    return values if all(type(value) in (int, float) for value in values) else [label(v) for v in values]
