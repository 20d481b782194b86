"""Fitted fields as netCDF. docs/files.md describes the format."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from rbfp._basis.draws import Draws
from rbfp._basis.packing import pack, unpack
from rbfp._basis.smooth import Smooth
from rbfp._errors import InputError
from rbfp._io.atomic import atomic_path
from rbfp._problem.outlines import FittedWalls
from rbfp._version import __version__

FORMAT = "rbfp field"
FORMAT_VERSION = 3
Built = TypeVar("Built")


def write_field(path: str | PathLike[str], flow: Smooth, about: dict[str, Any]) -> None:
    """`about` holds the density, the viscosity, the diagnostics, the particles, the errors and the walls."""
    dataset = xr.Dataset(
        pack(flow)
        | (about["errors"].packed() if about["errors"] else {})
        | (about["walls"].packed() if about["walls"] else {}),
        attrs={
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rbfp_version": __version__,
            "density": about["density"],
            "viscosity": about["viscosity"],
            "diagnostics": json.dumps(about["diagnostics"], default=lambda number: number.item()),
        },
    )
    if about["particles"] is not None:
        dataset["position"] = ("particle", "axis"), about["particles"]
    with atomic_path(Path(path)) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")


def read_field(path: str | PathLike[str], build: Callable[[Smooth, dict[str, Any]], Built]) -> Built:
    """`build` is given what `write_field` was."""
    try:
        # An absolute path cannot be taken for a URL.
        dataset = xr.load_dataset(Path(path).absolute(), engine="netcdf4")
    except OSError as error:
        raise InputError(f"Cannot open {path} as netCDF: {error.strerror or error}.") from None
    if dataset.attrs.get("format") != FORMAT:
        raise InputError(f"{path} was not written by Field.save. Open it with xarray or rbfp.read instead.")
    version = dataset.attrs.get("format_version")
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path} has format version {version}, which is newer than this rbfp. Upgrade rbfp.")
    try:
        about: dict[str, Any] = {"density": float(dataset.density), "viscosity": float(dataset.viscosity)}
        about["particles"] = dataset["position"].values if "position" in dataset else None
        arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
        flow = unpack(arrays)
        about["errors"] = Draws.unpacked(arrays, flow)
        about["walls"] = FittedWalls.unpacked(arrays)
        return build(
            flow,
            about | {"diagnostics": json.loads(dataset.attrs["diagnostics"])},
        )
    except (KeyError, IndexError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the field again.") from None
