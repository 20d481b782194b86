"""One netCDF file for many frames, written frame by frame so that memory stays constant."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from rbfp.atomic import atomic_path
from rbfp.case.means import is_load, is_mean, mean_in_time
from rbfp.case.moments import NAMES, Moments

_SHARED, _SHARED_AT_REST = ("x", "y", "z", "wall_index"), ("wall_x", "wall_y", "wall_z", "wall_share")
_TEXTS = {
    "source": "the frame's file",
    "failure": "why it has no result",
    "warnings": "why its result is in doubt",
    "diagnostics": "those of its fit, as JSON",
}
_CHUNK = 4096


class SeriesFile:
    """Frames may hold different numbers of vectors: `point` grows to the largest, and the rest is NaN."""

    def __init__(self, file: netCDF4.Dataset, times: Sequence[float], unit: str, attributes: Mapping[str, Any]) -> None:
        self._file, self._shared = file, _SHARED + _SHARED_AT_REST * ("moving_walls" not in attributes)
        # CF would have `time` name a date, and readers would then no longer give seconds.
        file.setncatts({name: value for name, value in attributes.items() if name != "Conventions"})
        file.createDimension("time", len(times))
        time = file.createVariable("time", "f8", ("time",))
        time[:], time.units, time.long_name = times, unit, "time since the first frame" if unit == "s" else "frame"
        for name in _TEXTS:
            text = file.createVariable(name, str, ("time",))
            text[:], text.long_name = np.full(len(times), "", dtype=object), _TEXTS[name]
        self._moments = Moments()

    def add_failure(self, position: int, source: str, reason: str) -> None:
        self._file["source"][position], self._file["failure"][position] = source, reason

    def add(self, position: int, source: str, frame: xr.Dataset) -> None:
        file = self._file
        self._moments.add(frame)
        file["source"][position], file["warnings"][position] = source, frame.attrs["warnings"]
        file["diagnostics"][position] = frame.attrs["diagnostics"]
        if position <= len(file["time"]) // 2 or "diagnostics" not in file.ncattrs():
            file.diagnostics = frame.attrs["diagnostics"]
        file.pressure_reference = frame.attrs["pressure_reference"]
        for name, variable in frame.variables.items():
            dimensions = [str(dimension) for dimension in variable.dims]
            shared = name in self._shared and "point" not in dimensions
            if name not in file.variables:
                self._create(str(name), variable, dimensions if shared else ["time", *dimensions])
            region = tuple(slice(size) for size in variable.shape)
            file[str(name)][region if shared else (position, *region)] = variable.values

    def finish(self) -> None:
        """Add the means and the rms pressure, and tie the scattered values to their positions."""
        for name in list(filter(is_load, self._file.variables)):
            self._add_mean(name)
        for name, moment in self._moments.variables().items():
            self._create(name, moment, list(map(str, moment.dims)))
            self._file[name][tuple(slice(size) for size in moment.shape)] = moment.values
        for name, variable in self._file.variables.items():
            for dimension, prefix in (
                ("point", "" if "time" in variable.dimensions else "mean_"),
                ("wall_point", "wall_"),
            ):
                positions = [prefix + axis for axis in "xyz" if prefix + axis in self._file.variables]
                if dimension in variable.dimensions and name not in positions:
                    variable.coordinates = " ".join(positions)

    def _add_mean(self, name: str) -> None:
        load = self._file[name]
        values = np.ma.filled(load[:], np.nan)
        spreads = np.ma.filled(self._file.variables.get(f"{name}_uncertainty", 0 * values)[:], np.nan)
        both = np.vectorize(mean_in_time, signature="(n),(n)->(),()")(values.T, spreads.T)
        meanings = {"mean": "mean in time", "mean_uncertainty": "standard deviation of the mean"}
        for (suffix, meaning), array in zip(meanings.items(), both, strict=True):
            variable = xr.Variable(load.dimensions[1:], array.T, {"long_name": meaning, "units": load.units})
            self._create(f"{name}_{suffix}", variable, list(load.dimensions[1:]))
            self._file[f"{name}_{suffix}"][:] = variable.values

    def _create(self, name: str, variable: xr.Variable, dimensions: list[str]) -> None:
        for dimension, size in variable.sizes.items():
            if dimension not in self._file.dimensions:
                self._file.createDimension(str(dimension), None if dimension == "point" else size)
        chunks = (1, _CHUNK)[-len(dimensions) :] if "point" in dimensions else None
        filler = False if dimensions == [name] else np.nan
        created = self._file.createVariable(name, "f8", dimensions, fill_value=filler, chunksizes=chunks)
        created.setncatts(variable.attrs)
        if chunks:
            created.set_var_chunk_cache(size=2**20)


@contextmanager
def series_file(path: Path, times: Sequence[float], unit: str, attributes: Mapping[str, Any]) -> Iterator[SeriesFile]:
    """A file to add frames to. It appears, with its means, when the block ends."""
    with atomic_path(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        yield (series := SeriesFile(file, times, unit, attributes))
        series.finish()


def open_series(path: Path) -> xr.Dataset:
    """A stored series, whose frames are read on demand."""
    return xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False)


def stored_frames(path: Path) -> Iterator[tuple[str, xr.Dataset | str]]:
    """Each frame's source, and its dataset or the reason why it has none."""
    with open_series(path) as series:
        for position in range(series.sizes["time"]):
            yield _frame(series, position)


def middle_frame(path: Path) -> xr.Dataset | None:
    """The first with a result in the second half, or else in the first. The ends are the least certain."""
    with open_series(path) as series:
        positions = np.roll(np.arange(series.sizes["time"]), -(series.sizes["time"] // 2))
        frames = (_frame(series, position) for position in positions.tolist())
        return next((frame.assign_attrs(source=name) for name, frame in frames if not isinstance(frame, str)), None)


def _frame(series: xr.Dataset, position: int) -> tuple[str, xr.Dataset | str]:
    of_the_whole = [name for name in series.variables if name in NAMES or is_mean(str(name))]
    frame = series.drop_vars(of_the_whole).isel(time=position, drop=True).load()
    source, failure, warnings, diagnostics = (str(frame[name].item()) for name in _TEXTS)
    frame = frame.drop_vars(list(_TEXTS)).assign_attrs(warnings=warnings, diagnostics=diagnostics)
    if "point" in frame.dims and not failure:
        frame = frame.isel(point=np.isfinite(frame["x"].values)).set_coords([a for a in "xyz" if a in frame])
    return source, failure or frame
