"""Finished frames of a series, kept on disk until all are joined. The command and the workflow both resume from them.

A part is a cache and no format. Each frame is one flat variable, which is far quicker to write than its own dataset.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from rbfp.atomic import atomic_path

# A frame's source, and its dataset or the reason why it has none.
FinishedFrame = tuple[str, xr.Dataset | str]


def write_part(path: Path, frames: Iterable[FinishedFrame]) -> None:
    """Store some consecutive frames. The file appears whole or not at all."""
    with atomic_path(path) as temporary, netCDF4.Dataset(temporary, "w") as file:
        for number, (source, frame) in enumerate(frames):
            dataset = xr.Dataset(attrs={"failure": frame}) if isinstance(frame, str) else frame
            values = np.concatenate([[], *(variable.values.ravel() for variable in dataset.variables.values())])
            dimension = file.createDimension(f"values_{number}", len(values))
            stored = file.createVariable(f"frame_{number}", "f8", (dimension,), fill_value=False)
            stored[:] = values
            stored.about = json.dumps([source, dataset.to_dict(data=False) | {"order": list(dataset.variables)}])


def read_parts(paths: Iterable[Path]) -> Iterator[FinishedFrame]:
    """The frames of these parts, in their order."""
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            for stored in file.variables.values():
                source, layout = json.loads(stored.about)
                yield source, layout["attrs"].get("failure") or _dataset(layout, stored[:])


def _dataset(layout: dict, values: np.ndarray) -> xr.Dataset:
    variables = {}
    for name in layout["order"]:
        about = layout["coords"].get(name) or layout["data_vars"][name]
        own, values = np.split(values, [np.prod(about["shape"], dtype=int)])
        variables[name] = about["dims"], own.reshape(about["shape"]), about["attrs"]
    return xr.Dataset(variables, attrs=layout["attrs"]).set_coords(layout["coords"])
