"""The loads of a stored series against time, as tables and pictures."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from rbfp.arrays import Floats
from rbfp.atomic import atomic_path
from rbfp.case.means import is_mean
from rbfp.case.series_file import open_series

_MOST_WALLS = 4
_FRAMES_AT_ONCE = 100


def write_tables(store: Path, paths: Mapping[str, Path]) -> list[Path]:
    """By the dimension of each table, which has a row for each frame and each entry along it."""
    with open_series(store) as series:
        for dimension, path in paths.items():
            with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8") as file:
                for start in range(0, series.sizes["time"], _FRAMES_AT_ONCE):
                    columns = _columns(series.isel(time=slice(start, start + _FRAMES_AT_ONCE)), dimension)
                    rows = np.column_stack([values.ravel() for values in columns.values()])
                    np.savetxt(file, rows, "%.12g", ",", header="" if start else ",".join(columns), comments="")
    return list(paths.values())


def draw_loads(store: Path, path: Path) -> None:
    """The force, the moment and the power, with bands of two standard deviations unless the model is in doubt."""
    from rbfp.fields.plotting import new_figure, save_figure

    with open_series(store) as series:
        time, label = series["time"].values, _time_label(series)
        columns = _columns(series, "wall")
        trusted = np.where(series["model_in_doubt"].values == 0, 1.0, np.nan)
    names = [name for name in columns if re.match(r"(force|moment|power)(_[xyz])? ", name)]
    figure, panels = new_figure(len(names), 1, (7.5, 1.8), sharex=True)
    for name, panel in zip(names, panels[:, 0], strict=True):
        kind = name.replace(" ", "_").partition("_")[0]
        spread = columns.get(name.replace(kind, f"{kind}_uncertainty", 1))
        for wall, values in enumerate(columns[name].T):
            panel.plot(time, values, ".-", markersize=3, color=f"C{wall}", label=f"wall {wall}")
            if spread is not None and np.isfinite(trusted).any():
                margin = 2 * trusted * spread[:, wall]
                band = values - margin, values + margin
                panel.fill_between(
                    time, *band, color=f"C{wall}", alpha=0.3, linewidth=0, label=None if wall else "± 2σ"
                )
        panel.set_ylabel(name.replace("_", " ").replace(" m-1", "/m"))
        panel.grid(alpha=0.3)
    panels[0, 0].legend(fontsize="small", ncols=5)
    panels[-1, 0].set_xlabel(label)
    save_figure(figure, path)


def draw_surfaces(store: Path, path: Path) -> None:
    """The pressure and the friction along each wall, against time. In 3D, a wall's points go along its longest axis."""
    from rbfp.fields.plotting import colour_range, new_figure, save_figure
    from rbfp.fields.wall_picture import abscissa

    with open_series(store) as whole:
        series = whole.isel(time=slice(None, None, 1 + whole.sizes["time"] // 1000))
        time, label, columns = series["time"].values, _time_label(series), _columns(series, "wall_point")
    axes = [axis for axis in "xyz" if f"wall_{axis} [m]" in columns]
    first = int(np.argmax(np.isfinite(columns["wall_p [Pa]"]).any(axis=1)))
    points, owner = np.column_stack([columns[f"wall_{axis} [m]"][first] for axis in axes]), columns["wall_index [1]"][0]
    maps = {
        "pressure [Pa]": columns["wall_p [Pa]"],
        "size of the shear stress [Pa]": np.linalg.norm([columns[f"wall_shear_{axis} [Pa]"] for axis in axes], axis=0),
    }
    walls = np.unique(owner)[:_MOST_WALLS]
    figure, panels = new_figure(2, len(walls), (6.0, 2.8), sharex="col")
    for column, wall in zip(panels.T, walls, strict=True):
        along, name = abscissa(points[owner == wall])
        order = np.argsort(along)
        for panel, (title, values) in zip(column, maps.items(), strict=True):
            along_wall = values[:, owner == wall][:, order]
            style = colour_range(along_wall, title.startswith("pressure")) if np.isfinite(along_wall).any() else {}
            figure.colorbar(panel.pcolormesh(along[order], time, along_wall, shading="nearest", **style), label=title)
            panel.set_ylabel(label)
        column[0].set_title(f"wall {wall:.0f}", fontsize="medium")
        column[1].set_xlabel(name)
    save_figure(figure, path)


def _time_label(series: xr.Dataset) -> str:
    return "frame" if series["time"].attrs["units"] == "1" else "time [s]"


def _columns(series: xr.Dataset, dimension: str) -> dict[str, Floats]:
    """Every variable along this dimension, as arrays (frames, its size) by name and unit, a vector by component."""
    shape = series.sizes["time"], series.sizes[dimension]
    columns = {_time_label(series): series["time"].values[:, None]}
    columns |= {f"{dimension} [1]": np.arange(shape[1])} if dimension != "wall_point" else {}
    for name, variable in series.variables.items():
        if dimension in variable.dims and not is_mean(str(name)):
            parts = (
                zip(("_x", "_y", "_z"), np.moveaxis(variable.values, -1, 0), strict=False)
                if "component" in variable.dims
                else [("", variable.values)]
            )
            columns |= {f"{name}{axis} [{variable.attrs['units']}]": values for axis, values in parts}
    return {name: np.broadcast_to(values, shape) for name, values in columns.items()}
