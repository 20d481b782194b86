"""Files of named arrays: .npz, .mat, netCDF and HDF5, and xarray datasets. None of them can run code."""

import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rbfp._errors import InputError
from rbfp._io.readers.labels import key_of, role_of, split_label
from rbfp._io.readers.table import Column, Table, named, require_size

# Arrays with one column for each axis, and the names of those columns.
_STACKS = {
    **dict.fromkeys(("points", "pos", "position", "positions", "xyz", "coordinates"), "x y z"),
    **dict.fromkeys(("velocity", "velocities", "vel"), "u v w"),
    **dict.fromkeys(("acceleration", "accel"), "ax ay az"),
}


def read_npz(path: Path) -> Table:
    with zipfile.ZipFile(path) as archive:
        require_size(sum(member.file_size for member in archive.infolist()))
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise InputError("it is a zip archive or a spreadsheet, not an .npz file. Unpack it, or save it as CSV.")
    arrays, pickled = {}, []
    with np.load(path, allow_pickle=False) as content:
        for name in content.files:
            try:
                arrays[name] = content[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                pickled.append(name)
    if any(role_of(name) or key_of(name) in _STACKS for name in pickled) or not arrays:
        raise InputError("it holds pickled objects, which could run code. Save plain numeric arrays.")
    return _from_arrays("NumPy .npz", arrays, {})


def read_mat(path: Path) -> Table:
    from scipy.io import loadmat, whosmat

    require_size(sum(8 * math.prod(shape) for _, shape, _ in whosmat(str(path), appendmat=False)))
    arrays: dict[str, Any] = {}
    for name, value in loadmat(str(path), appendmat=False, simplify_cells=True).items():
        arrays |= value if isinstance(value, dict) else {name: value}
    return _from_arrays("MATLAB", arrays, {})


def read_hdf5(path: Path) -> Table:
    import h5py

    with h5py.File(path, "r") as file:
        found: dict[str, Any] = {}
        file.visititems(lambda name, item: found.update({name: item}) if isinstance(item, h5py.Dataset) else None)
        # Data that live in other files are not this file's to show.
        found = {name: item for name, item in found.items() if item.shape and not item.external and not item.is_virtual}
        require_size(sum(item.nbytes for item in found.values()))
        if "particles" in found and {"pos", "velocity"} <= set(found["particles"].dtype.names or ()):
            return _flowtracks(found["particles"][:])
        if "_NCProperties" in file.attrs or any("DIMENSION_LIST" in item.attrs for item in found.values()):
            return read_netcdf(path)
        short = [name.rpartition("/")[2] for name in found]
        keyed = {last if short.count(last) == 1 else name: found[name] for name, last in zip(found, short, strict=True)}
        units = {name: item.attrs["units"] for name, item in keyed.items() if "units" in item.attrs}
        units = {name: unit.decode() if isinstance(unit, bytes) else str(unit) for name, unit in units.items()}
        return _from_arrays("HDF5", {name: np.squeeze(item[()]) for name, item in keyed.items()}, units)


def read_netcdf(path: Path) -> Table:
    import xarray as xr

    with xr.open_dataset(path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
        require_size(dataset.nbytes)
        with path.open("rb") as file:
            classic = file.read(3) == b"CDF"
        # The library reads what is missing from a classic file as zeros.
        stored = sum(v.size * np.dtype(v.encoding.get("dtype", v.dtype)).itemsize for v in dataset.variables.values())
        if classic and stored > path.stat().st_size:
            raise InputError("it is truncated: it is shorter than its variables. Export it again.")
        return read_dataset(dataset, "netCDF")


def read_dataset(dataset: Any, kind: str = "xarray dataset") -> Table:
    """Every variable that lives on the velocity's dimensions becomes a column."""
    variables: dict[str, Any] = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "mM" and variable.size:
            variable = (variable - variable.min()) / np.timedelta64(1, "s")
        if key_of(str(name)) in _STACKS and variable.ndim > 1 and variable.shape[-1] in (2, 3):
            parts = _STACKS[key_of(str(name))].split()[: variable.shape[-1]]
            variables |= {part: variable[..., index] for index, part in enumerate(parts)}
        elif variable.dtype.kind in "fiub":
            variables[str(name)] = variable
    if not variables:
        raise InputError("it holds no numeric variables. It needs x, y, u and v.")
    model = _model(variables)
    sizes = dict(variables[model].sizes)
    columns = []
    for name, variable in variables.items():
        if set(variable.dims) <= set(sizes):
            label, unit = split_label(name)
            values = variable.set_dims(sizes).transpose(*sizes).values.astype(float).ravel()
            columns.append(Column(label, str(variable.attrs.get("units") or "") or unit, values))
    for dimension, size in sizes.items():
        if role_of(str(dimension)) == "frame" and dimension not in variables:
            counter = type(variables[model])([dimension], np.arange(size, dtype=float))
            columns.append(Column("frame", None, counter.set_dims(sizes).transpose(*sizes).values.ravel()))
    return Table(kind, columns)


def _model(arrays: Mapping[str, Any]) -> str:
    """The array whose shape the others follow: u, or failing that the largest."""
    return max(arrays, key=lambda name: (role_of(split_label(name)[0]) == "u", arrays[name].size))


def _from_arrays(kind: str, given: Mapping[str, Any], units: Mapping[str, str]) -> Table:
    arrays, units = {}, dict(units)
    for name, value in given.items():
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and value.size:
            if key_of(name) in _STACKS and value.ndim > 1 and value.shape[-1] in (2, 3):
                for part, column in zip(_STACKS[key_of(name)].split(), np.moveaxis(value, -1, 0), strict=False):
                    arrays[part], units[part] = column, units.get(name, "")
            else:
                arrays[name] = np.squeeze(value)
    if not arrays:
        raise InputError("it holds no numeric arrays. It needs x, y, u and v.")
    shape, columns = arrays[_model(arrays)].shape, []
    for name, array in arrays.items():
        label, unit = split_label(name)
        fault = None
        if array.ndim == 1 and len(shape) > 1 and len(array) in shape:
            if shape.count(len(array)) > 1:
                fault = f"{label} could run along either of two equal sides of the grid. Save it as a full array."
            array = np.broadcast_to(
                array.reshape([-1 if i == shape.index(len(array)) else 1 for i in range(len(shape))]), shape
            )
        if array.shape == shape:
            columns.append(Column(label, units.get(name) or unit, array.astype(float).ravel(), fault))
    return Table(kind, columns)


def _flowtracks(particles: np.ndarray) -> Table:
    """It writes zeros where a track is too short to give a velocity or an acceleration."""
    columns = named("x y z", particles["pos"], ["m"] * 3) + named("u v w", particles["velocity"], ["m/s"] * 3)
    if "accel" in (particles.dtype.names or ()):
        known = np.where(particles["accel"].any(axis=1, keepdims=True), particles["accel"], np.nan)
        columns += named("ax ay az", known, ["m/s^2"] * 3)
    return Table("flowtracks", [*columns, Column("frame", None, particles["time"].astype(float))], zero_is_invalid=True)
