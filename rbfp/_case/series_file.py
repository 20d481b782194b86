"""One netCDF file for many frames, written frame by frame so that memory stays constant."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from rbfp._io.atomic import atomic_path

_SHARED = ("x", "y", "z", "wall_x", "wall_y", "wall_z", "wall_index", "wall_share")
_TEXTS = ("source", "failure", "warnings")
_CHUNK = 4096


class SeriesFile:
    """Frames may hold different numbers of vectors: `point` grows to the largest, and the rest is NaN."""

    def __init__(self, file: netCDF4.Dataset, times: Sequence[float], unit: str, attributes: Mapping[str, Any]) -> None:
        self._file = file
        file.setncatts(dict(attributes))
        file.createDimension("time", len(times))
        time = file.createVariable("time", "f8", ("time",))
        time[:], time.units = times, unit
        for name in _TEXTS:
            file.createVariable(name, str, ("time",))[:] = np.full(len(times), "", dtype=object)

    def add_failure(self, position: int, source: str, reason: str) -> None:
        self._file["source"][position], self._file["failure"][position] = source, reason

    def add(self, position: int, source: str, frame: xr.Dataset) -> None:
        file = self._file
        file["source"][position], file["warnings"][position] = source, frame.attrs["warnings"]
        file.pressure_reference = frame.attrs["pressure_reference"]
        for name, variable in frame.variables.items():
            dimensions = [str(dimension) for dimension in variable.dims]
            shared = name in _SHARED and "point" not in dimensions
            if name not in file.variables:
                self._create(str(name), variable, dimensions if shared else ["time", *dimensions])
            region = tuple(slice(size) for size in variable.shape)
            file[str(name)][region if shared else (position, *region)] = variable.values

    def _create(self, name: str, variable: xr.Variable, dimensions: list[str]) -> None:
        for dimension, size in variable.sizes.items():
            if dimension not in self._file.dimensions:
                self._file.createDimension(str(dimension), None if dimension == "point" else size)
        chunks = (1, _CHUNK) if "point" in dimensions else None
        created = self._file.createVariable(name, "f8", dimensions, fill_value=np.nan, chunksizes=chunks)
        created.setncatts(variable.attrs)
        if chunks:
            created.set_var_chunk_cache(size=2**20)


@contextmanager
def series_file(path: Path, times: Sequence[float], unit: str, attributes: Mapping[str, Any]) -> Iterator[SeriesFile]:
    with atomic_path(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        yield SeriesFile(file, times, unit, attributes)


def stored_frames(path: Path) -> Iterator[tuple[str, xr.Dataset | str]]:
    """Each frame's source, and its dataset or the reason why it has none."""
    with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False) as series:
        for position in range(series.sizes["time"]):
            frame = series.isel(time=position, drop=True).load()
            source, failure, warnings = (str(frame[name].item()) for name in _TEXTS)
            frame = frame.drop_vars(_TEXTS).assign_attrs(warnings=warnings)
            if "point" in frame.dims and not failure:
                frame = frame.isel(point=np.isfinite(frame["x"].values)).set_coords([a for a in "xyz" if a in frame])
            yield source, failure or frame
