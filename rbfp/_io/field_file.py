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
from rbfp._basis.smooth import Smooth
from rbfp._basis.splines import Lattice, Splines
from rbfp._errors import InputError
from rbfp._io.atomic import atomic_path
from rbfp._version import __version__

FORMAT = "rbfp field"
FORMAT_VERSION = 2
Built = TypeVar("Built")


def write_field(path: str | PathLike[str], flow: Smooth, about: dict[str, Any]) -> None:
    """`about` holds the density, the viscosity, the diagnostics and the particles."""
    dataset = xr.Dataset(
        _spline_variables(flow) if isinstance(flow, Splines) else _gaussian_variables(flow),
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
        return build(
            _splines(dataset) if "coefficient" in dataset else _blend(dataset),
            about | {"diagnostics": json.loads(dataset.attrs["diagnostics"])},
        )
    except (KeyError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Save the field again.") from None


def _spline_variables(flow: Splines) -> dict[str, Any]:
    nodes = [f"node_{axis}" for axis in range(flow.dimension)]
    return {
        "lattice_origin": ("axis", flow.lattice.origin),
        "lattice_axes": (("lattice_axis", "axis"), flow.lattice.axes),
        "lattice_step": ((), flow.lattice.step),
        "coefficient": ((*nodes, "component"), flow.coefficients),
    }


def _splines(dataset: xr.Dataset) -> Splines:
    origin, axes, coefficients = (dataset[name].values for name in ("lattice_origin", "lattice_axes", "coefficient"))
    return Splines(Lattice(origin, axes, float(dataset["lattice_step"]), coefficients.shape[:-1]), coefficients)


def _gaussian_variables(flow: Smooth) -> dict[str, Any]:
    assert isinstance(flow, Blend)
    parts = flow.expansions
    cuts = [(patch, cut) for patch, own in enumerate(flow.cuts) for cut in own]
    return {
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
    }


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
