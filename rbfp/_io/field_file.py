"""Fitted fields as netCDF. docs/files.md describes the format."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from rbfp._basis.blend import Blend, Cut
from rbfp._basis.expansion import Expansion
from rbfp._basis.gaussians import Basis, Frame
from rbfp._errors import InputError
from rbfp._io.atomic import atomic_path
from rbfp._version import __version__

FORMAT = "rbfp field"
FORMAT_VERSION = 1
Built = TypeVar("Built")


def write_field(path: str | PathLike[str], flow: Blend, about: dict[str, Any]) -> None:
    """`about` holds the density, the viscosity and the diagnostics."""
    parts = flow.expansions
    cuts = [(patch, cut) for patch, own in enumerate(flow.cuts) for cut in own]
    dataset = xr.Dataset(
        {
            "origin": (("patch", "axis"), [part.frame.origin for part in parts]),
            "length": ("patch", [part.frame.length for part in parts]),
            "gaussians": ("patch", [len(part.basis.centres) for part in parts]),
            "centre": (("gaussian", "axis"), np.vstack([part.basis.centres for part in parts])),
            "shape": ("gaussian", np.concatenate([part.basis.shapes for part in parts])),
            "weight": (("function", "component"), np.vstack([part.weights for part in parts])),
            "cut_patch": ("cut", np.array([patch for patch, _ in cuts], dtype=int)),
            "cut_axis": ("cut", np.array([cut.axis for _, cut in cuts], dtype=int)),
            "cut_position": ("cut", np.array([cut.position for _, cut in cuts], dtype=float)),
            "cut_reach": ("cut", np.array([cut.reach for _, cut in cuts], dtype=float)),
        },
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


def read_field(path: str | PathLike[str], build: Callable[[Blend, dict[str, Any]], Built]) -> Built:
    """`build` is given what `write_field` was."""
    try:
        # An absolute path cannot be taken for a URL.
        dataset = xr.load_dataset(Path(path).absolute(), engine="netcdf4")
    except OSError as error:
        raise InputError(f"Cannot open {path} as netCDF: {error.strerror or error}.") from None
    if dataset.attrs.get("format") != FORMAT:
        raise InputError(f"{path} was not written by Field.save. Open it with xarray or rbfp.read instead.")
    version = dataset.attrs.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which is newer than this rbfp. Upgrade rbfp.")
    try:
        about = {"density": float(dataset.density), "viscosity": float(dataset.viscosity)}
        return build(_blend(dataset), about | {"diagnostics": json.loads(dataset.attrs["diagnostics"])})
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the field again.") from None


def _blend(dataset: xr.Dataset) -> Blend:
    counts = dataset["gaussians"].values
    centres = np.split(dataset["centre"].values, np.cumsum(counts)[:-1])
    shapes = np.split(dataset["shape"].values, np.cumsum(counts)[:-1])
    weights = np.split(dataset["weight"].values, np.cumsum(counts + 1 + dataset.sizes["axis"])[:-1])
    frames = map(Frame, dataset["origin"].values, dataset["length"].values.tolist())
    cuts: list[list[Cut]] = [[] for _ in counts]
    columns = [dataset[f"cut_{name}"].values.tolist() for name in ("patch", "axis", "position", "reach")]
    for patch, *cut in zip(*columns, strict=True):
        cuts[patch].append(Cut(*cut))
    return Blend(tuple(map(Expansion, frames, map(Basis, centres, shapes), weights)), tuple(map(tuple, cuts)))
