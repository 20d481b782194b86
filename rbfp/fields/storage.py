"""Fitted fields as netCDF. docs/files.md describes the format."""

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from rbfp._version import __version__
from rbfp.arrays import Packed
from rbfp.atomic import atomic_path
from rbfp.errors import InputError

FORMAT = "rbfp field"
FORMAT_VERSION = 5
Built = TypeVar("Built")


def write_field(path: str | PathLike[str], arrays: Packed, about: Mapping[str, Any]) -> None:
    """`about` holds the density, the viscosity and the diagnostics."""
    dataset = xr.Dataset(
        arrays,
        attrs={
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "rbfp_version": __version__,
            "density": about["density"],
            "viscosity": about["viscosity"],
            "diagnostics": json.dumps(about["diagnostics"], default=lambda number: number.item()),
        },
    )
    with atomic_path(Path(path)) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")


def read_field(path: str | PathLike[str], build: Callable[[Mapping[str, Any], Mapping[str, Any]], Built]) -> Built:
    """`build` is given what `write_field` was, without the arrays' axes."""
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
        fluid = {"density": float(dataset.density), "viscosity": float(dataset.viscosity)}
        arrays = {str(name): variable.values for name, variable in dataset.variables.items()}
        return build(arrays, fluid | {"diagnostics": json.loads(dataset.attrs["diagnostics"])})
    except (KeyError, IndexError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the field again.") from None
