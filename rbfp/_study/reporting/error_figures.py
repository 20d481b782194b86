"""Errors against the axes of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rbfp._result.plotting import new_figure, plain_log_ticks
from rbfp._study.reporting.summary import acting, best_settings, by_method, describe, is_setting
from rbfp._study.reporting.surrogate import drawn_keys

_TITLES = {
    "velocity_error": "velocity error $E_U$ [%]",
    "pressure_error": "pressure error $E_P$ [%]",
    "friction_error": "friction error [%]",
    "wall_pressure_error": "wall pressure error [%]",
    "force_error": "force error [%]",
}
_AXIS_TITLES = {
    "noise": "noise q",
    "gap": "gap at the wall [m]",
    "ppp": "seeding [particles per pixel]",
    "frame_interval": "frame interval [s]",
    "position_noise": "position noise [m]",
    "pulse_separation": "pulse separation [s]",
    "diameter": "particle diameter [pixels]",
}
_METHOD_STYLES = {"coupled": 0, "poisson": 1, "differences": 2}
_MOST_CURVES = 5


def error_curves(grid: xr.Dataset) -> Figure:
    """A column for each axis: the median over seeds, with their range as a band.

    The methods on which it acts give the curves, or else one other axis does. The rest are held at each method's
    best settings and the last data values.
    """
    if drawn_keys(grid):
        return error_clouds(grid)
    parts, names = by_method(grid), _available(grid)
    columns = list(dict.fromkeys(axis for part in parts.values() for axis in _varying(part)))
    if len(parts) > 1 and not all(map(_varying, parts.values())):
        columns.insert(0, "method")  # Or else such a method would not be seen.
    if not columns:
        columns = ["seed" if "seed" in grid.dims else "point"]
        parts = {"": grid if columns[0] in grid.dims else grid.expand_dims(point=[1])}
    figure, panels = (
        new_figure(len(names), len(columns), (4.0, 2.7), sharey="row") if len(columns) > 1 else _in_a_row(names)
    )
    for column, axis in enumerate(columns):
        moved = {method: part for method, part in parts.items() if axis in part.dims}
        shown: dict[str, Any] = {}
        if axis == "method":
            ends = [part.sel(_held(part, []), drop=True).expand_dims(method=[name]) for name, part in parts.items()]
            moved = {"": xr.concat(ends, "method")}
        for method, part in moved.items():
            others = [other for other in _varying(part) if other != axis and len(parts) == 1]
            family = min(others, key=part.sizes.__getitem__, default=None)
            held = _held(part, [axis, family])
            shown |= {key: value for key, value in held.items() if part.sizes[key] > 1}
            for row, name in enumerate(names):
                _draw_curves(panels[row, column], part.sel(held), name, axis, family, method)
                panels[row, 0].set_ylabel(_TITLES[name])
        panels[0, column].set_title(describe(shown), fontsize="small", wrap=True, parse_math=False)
        if family or any(moved):
            _legend(panels[0, column], family or "method")
    return figure


def _in_a_row(names: list[str]) -> tuple[Figure, Any]:
    figure, panels = new_figure(1, len(names), (3.4, 3.0))
    return figure, panels.T


def error_clouds(grid: xr.Dataset) -> Figure:
    """For a Sobol design: a column for each drawn key, with a dot for each point."""
    keys, names = drawn_keys(grid), _available(grid)
    figure, panels = new_figure(len(names), len(keys), (3.6, 3.0), sharey="row")
    for row, name in enumerate(names):
        for panel, key in zip(panels[row], keys, strict=True):
            for method, part in by_method(grid).items():
                if key in part.coords:
                    x, error = xr.broadcast(part[key], 100 * part[name])
                    panel.scatter(x.values, error.values, s=12, label=method, color=f"C{_METHOD_STYLES.get(method, 0)}")
            panel.set(xscale=grid[key].scale, yscale="log" if (grid[name] > 0).any() else "linear")
            panel.set_xlabel(_title(grid, key))
            plain_log_ticks(panel.yaxis)
            if grid[key].scale == "log":
                plain_log_ticks(panel.xaxis)
            panel.grid(alpha=0.3)
        panels[row, 0].set_ylabel(_TITLES[name])
    if "method" in grid.dims:
        _legend(panels[0, 0], "method")
    return figure


def chosen_curves(grid: xr.Dataset, x: str, by: str, panels: str) -> Figure:
    """Errors against the axis `x`, with a curve for each value of `by` and a column for each value of `panels`."""
    held, names = _held(grid, [x, by, panels]), _available(grid)
    figure, table = new_figure(len(names), grid.sizes[panels], (4.4, 3.0), sharey="row")
    for column, value in enumerate(grid[panels].values.tolist()):
        part = acting(grid.sel(held | {panels: value}))
        part = part if x in part.dims else grid.sel(held | {panels: value})
        for row, name in enumerate(names):
            _draw_curves(table[row, column], part, name, x, by if by in part.dims else None)
            table[row, 0].set_ylabel(_TITLES[name])
        shown = {key: fixed for key, fixed in held.items() if key in acting(grid.sel({panels: value})).dims}
        table[0, column].set_title(describe({panels: value} | shown), fontsize="medium", parse_math=False)
        if by in part.dims:
            _legend(table[0, column], by)
    return figure


def error_map(grid: xr.Dataset) -> Figure | None:
    """The median error over the two longest axes that act on a method, if both have three values or more."""
    for method, part in by_method(grid).items():
        longest = sorted((axis for axis in _varying(part) if part.sizes[axis] >= 3), key=part.sizes.__getitem__)[-2:]
        if len(longest) == 2 and not drawn_keys(grid):
            return _map(part, longest, method)
    return None


def _map(grid: xr.Dataset, longest: list[str], method: str) -> Figure:
    held, names = _held(grid, longest), _available(grid)[:2]
    figure, panels = new_figure(1, len(names), (5.2, 4.0))
    for panel, name in zip(panels[0], names, strict=True):
        values = _over_seeds(100 * grid[name].sel(held).transpose(*longest[::-1], ...))[1]
        positive = values[values > 0]
        scale = LogNorm(positive.min(), positive.max() * 1.001) if positive.size else None
        image = panel.imshow(values, origin="lower", aspect="auto", cmap="viridis", norm=scale)
        plain_log_ticks(figure.colorbar(image, label=_TITLES[name]).ax.yaxis)
        for side, axis in zip((panel.xaxis, panel.yaxis), longest, strict=True):
            ticks = np.unique(np.linspace(0, grid.sizes[axis] - 1, 4).round().astype(int))
            side.set_ticks(ticks, [_short(value) for value in grid[axis].values[ticks]], parse_math=False)
            side.set_label_text(_title(grid, axis))
    figure.suptitle(f"{method}  {describe(held)}", fontsize="small", parse_math=False)
    return figure


def _legend(panel: Axes, title: str) -> None:
    for text in panel.legend(title=title, fontsize="small").get_texts():
        text.set_parse_math(False)


def _varying(grid: xr.Dataset) -> list[str]:
    return [str(axis) for axis in grid["failure"].dims if axis != "seed" and grid.sizes[axis] > 1]


def _available(grid: xr.Dataset) -> list[str]:
    return [name for name in _TITLES if name == "velocity_error" or (name in grid and np.isfinite(grid[name]).any())]


def _held(grid: xr.Dataset, free: list[Any]) -> dict[str, Any]:
    best = best_settings(grid)
    held = [str(axis) for axis in grid["failure"].dims if axis not in (*free, "seed")]
    return {axis: best[axis] if is_setting(axis) else grid[axis].values.tolist()[-1] for axis in held}


def _over_seeds(error: xr.DataArray) -> np.ndarray:
    """The lowest, median and highest value, stacked; NaN where every seed failed."""
    values = error.transpose(..., "seed").values if "seed" in error.dims else error.values[..., None]
    valid = np.ma.masked_invalid(values)
    return np.ma.stack([valid.min(axis=-1), np.ma.median(valid, axis=-1), valid.max(axis=-1)]).filled(np.nan)


def _draw_curves(panel: Axes, grid: xr.Dataset, measure: str, axis: str, family: str | None, method: str = "") -> None:
    error = 100 * grid[measure]
    numeric = error[axis].dtype.kind in "if"
    error = error.sortby(axis) if numeric else error
    x = error[axis].values if numeric else np.arange(error.sizes[axis])
    picks = np.unique(np.linspace(0, error.sizes[family] - 1, _MOST_CURVES).round().astype(int)) if family else [0]
    for order, pick in enumerate(picks):
        curve = error.isel({family: pick}) if family else error
        low, median, high = [curve.values] * 3 if axis == "seed" else _over_seeds(curve)
        name = _short(curve[family].item()) if family else method
        style = _METHOD_STYLES.get(name, order)
        colour = colormaps["tab10"](style)
        panel.plot(
            x, median, "-" * numeric + "osD^v"[style], markersize=4 + 2 * (not numeric), color=colour, label=name
        )
        if numeric:
            panel.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        else:
            panel.vlines(x, low, high, color=colour)
            panel.margins(x=0.2)
    panel.update_datalim(np.column_stack([x, x]), updatey=False)  # Even if no point has a result.
    if not numeric:
        panel.set_xticks(x, error[axis].values, parse_math=False)
    elif x.min() > 0 and x.max() > 30 * x.min():
        panel.set_xscale("log")
    else:
        panel.locator_params(axis="x", nbins=5)
    if (error > 0).any():
        panel.set_yscale("log")
        plain_log_ticks(panel.yaxis)
    if np.isnan(error).all() and not any(np.isfinite(line.get_ydata()).any() for line in panel.lines):
        panel.text(0.5, 0.5, "not known here", ha="center", color="0.4", transform=panel.transAxes)
    panel.set_xlabel(_title(grid, axis))
    panel.grid(alpha=0.3)


def _title(grid: xr.Dataset, axis: str) -> str:
    return grid[axis].attrs.get("long_name") or _AXIS_TITLES.get(axis.removeprefix("camera."), axis)


def _short(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
