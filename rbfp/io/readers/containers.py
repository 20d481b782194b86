"""NumPy, HDF5 and netCDF files and xarray datasets, each as a tree of arrays. None of them can run code."""

import math
import zipfile
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import IO, Any

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.groups import Group, Variable
from rbfp.io.readers.labels import role_of
from rbfp.io.readers.limits import DEEPEST, MOST_PARTS, require_count, require_declared, require_depth
from rbfp.io.readers.programs import program_table
from rbfp.io.readers.table import Column, Table, named

_NUMERIC = "fiub"
_PICKLED = "it holds pickled objects, which could run code. Save plain numeric arrays."


def read_npz(path: Path, options: ReadOptions) -> Table:
    """Parse a NumPy archive."""
    root: Group = {}
    with zipfile.ZipFile(path) as archive:
        require_declared(sum(_declared(archive, member) for member in archive.namelist()), path.stat().st_size)
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            with archive.open(member) as file:
                pickled = _is_pickled(file)
            if pickled and (role_of(name) or role_of(f"{name}:0") or len(archive.namelist()) == 1):
                raise InputError(_PICKLED)
            if not pickled:
                with archive.open(member) as file:
                    root[name] = as_item(np.lib.format.read_array(file, allow_pickle=False))
    return program_table("NumPy .npz", root, options)


def read_npy(path: Path, options: ReadOptions) -> Table:
    """One array: a record for each vector, or the grids of x, y, u and v in a stack, as TorchPIV saves them."""
    with path.open("rb") as file:
        if _is_pickled(file):
            raise InputError(_PICKLED)
    array = np.array(np.load(path, mmap_mode="r"))  # Mapping refuses a header that announces more than the file holds.
    if array.dtype.names:
        return program_table("NumPy .npy", as_item(array), options)
    if array.ndim != 3 or len(array) != 4:
        raise InputError(
            f"its array has the shape {array.shape}, and not (4, ny, nx) for x, y, u and v. Save named arrays as .npz."
        )
    table = program_table("NumPy .npy", dict(zip("xyuv", map(as_item, array), strict=True)), options)
    table.notes.append("The array's four layers are taken as x, y, u and v.")
    return table


def _declared(archive: zipfile.ZipFile, member: str) -> float:
    """The number of values that an array's header announces."""
    with archive.open(member) as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, _, kind = read_header(file)
    return math.prod(shape) * max(kind.itemsize / 8, len(kind.names or ()), 1)


def _is_pickled(file: IO[bytes]) -> bool:
    return b"'|O'" in file.read(4096).partition(b"\n")[0]


def read_hdf5(path: Path, options: ReadOptions) -> Table:
    """Parse an HDF5 file, which may be netCDF-4."""
    import h5py

    with h5py.File(path, "r") as file:
        found = hdf5_items(file)
        arrays = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}
        if "particles" in arrays and {"pos", "velocity"} <= set(arrays["particles"].dtype.names or ()):
            return _flowtracks(arrays["particles"][:])
        if "_NCProperties" in file.attrs or any("DIMENSION_LIST" in item.attrs for item in arrays.values()):
            return read_netcdf(path, options)
        root = _attributes(file.attrs)
        for name, item in found.items():
            *parents, last = name.split("/")
            group = root
            for parent in parents:
                group = group[parent]
            group[last] = as_item(item[()], None, item.attrs) if name in arrays else _attributes(item.attrs)
    return program_table("HDF5", root, options)


def hdf5_items(file: Any) -> dict[str, Any]:
    """Groups and datasets by their paths, parents first. Data that live in other files are not this one's to show."""
    import h5py

    found: dict[str, Any] = {}
    visits = count(1)
    # A visit ends once its call returns something.
    depth = file.visit(
        lambda name: name.count("/") + 1 if name.count("/") >= DEEPEST or next(visits) > 10 * MOST_PARTS else None
    )
    require_depth(depth or 0)
    require_count(next(visits) - 1, 10 * MOST_PARTS, "groups and arrays")
    file.visititems(found.__setitem__)
    arrays = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}
    for name, item in arrays.items():
        if item.external or item.is_virtual or item.shape is None:
            del found[name]
    declared = (
        item.size * max(item.dtype.itemsize / 8, len(item.dtype), 1) for name, item in arrays.items() if name in found
    )
    require_declared(sum(declared), file.id.get_filesize())
    return {name: item for name, item in found.items() if isinstance(item, h5py.Dataset | h5py.Group)}


def read_netcdf(path: Path, options: ReadOptions) -> Table:
    """Parse a netCDF file."""
    import netCDF4

    def variables(group: Any) -> list[Any]:
        return [*group.variables.values(), *(v for child in group.groups.values() for v in variables(child))]

    def tree(group: Any) -> Group:
        content = _attributes(vars(group))
        for name, variable in group.variables.items():
            code = np.dtype(variable.dtype).str[1:] if isinstance(variable.dtype, np.dtype) else ""
            # What was never written holds the library's own filler, except in bytes.
            default: dict[str, Any] = (
                {} if code[1:] in ("", "1") else {"_FillValue": netCDF4.default_fillvals.get(code, [])}
            )
            content[name] = as_item(variable[...], variable.dimensions, default | vars(variable))
        return content | {name: tree(child) for name, child in group.groups.items()}

    # An absolute path cannot be taken for a URL.
    with netCDF4.Dataset(path.absolute()) as file:
        file.set_auto_maskandscale(False)
        sizes = [(math.prod(v.shape), getattr(v.dtype, "itemsize", 8)) for v in variables(file)]
        require_declared(sum(count * max(width / 8, 1) for count, width in sizes), path.stat().st_size)
        # The library reads what is missing from a classic file as zeros.
        if file.data_model.startswith("NETCDF3") and sum(map(math.prod, sizes)) > path.stat().st_size:
            raise InputError("it is truncated: it is shorter than its variables. Export it again.")
        return program_table("netCDF", tree(file), options)


def read_dataset(dataset: Any, options: ReadOptions) -> Table:
    """Parse an xarray dataset."""
    import netCDF4

    root = _attributes(dataset.attrs)
    for name, variable in dataset.variables.items():
        values, attributes, encoding = variable.values, dict(variable.attrs), variable.encoding
        if values.dtype.kind in "mM" and values.size:
            values, attributes = (values - values.min()) / np.timedelta64(1, "s"), {"units": "s"}
        elif "scale_factor" in encoding or "add_offset" in encoding:
            # xarray has unpacked the values, but neither their limits nor the library's own filler.
            scale, offset = encoding.get("scale_factor", 1.0), encoding.get("add_offset", 0.0)
            packed = np.dtype(encoding.get("dtype", float))
            if packed.kind in "iu":
                filler = netCDF4.default_fillvals[packed.str[1:]] if packed.itemsize > 1 else np.nan
                values = np.where(np.round((values - offset) / scale) == filler, np.nan, values)
            for key in attributes.keys() & {"valid_range", "valid_min", "valid_max"}:
                if np.asarray(attributes[key]).dtype.kind == packed.kind:
                    attributes[key] = np.multiply(attributes[key], scale) + offset
        root[str(name)] = as_item(values, tuple(map(str, variable.dims)), attributes)
    return program_table("xarray dataset", root, options)


def as_item(values: Any, dimensions: tuple[str, ...] | None = None, attributes: Mapping[str, Any] | None = None) -> Any:
    """A variable, a text, or a group for the fields of a record array. None for anything else."""
    array = np.asarray(values)
    if array.dtype.kind in _NUMERIC:
        return Variable(array, dimensions, {key: _plain(value) for key, value in (attributes or {}).items()})
    if array.dtype.names:
        return {name: as_item(array[name]) for name in array.dtype.names}
    return text if array.size == 1 and isinstance(text := _plain(array.item()), str) else None


def _attributes(attributes: Mapping[str, Any]) -> Group:
    return {str(name): as_item(value) for name, value in attributes.items() if not isinstance(value, dict | list)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "OSU":
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _flowtracks(particles: np.ndarray) -> Table:
    """It writes zeros where a track is too short to give a velocity or an acceleration."""
    columns = named("x y z", particles["pos"], "m m m") + named("u v w", particles["velocity"], "m/s m/s m/s")
    if "accel" in (particles.dtype.names or ()):
        columns += named("ax ay az", particles["accel"], "m/s^2 m/s^2 m/s^2")
    return Table("flowtracks", [*columns, Column("frame", None, particles["time"].astype(float))], zero_is_invalid=True)
