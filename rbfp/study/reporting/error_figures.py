"""Errors against the axes of a sweep."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rbfp.fields.plotting import new_figure, plain_log_ticks
from rbfp.study.reporting.quantities import axis_title, in_shown_units, titled
from rbfp.study.reporting.summary import acting, best_settings, by_method, criterion, describe, is_setting, metrics_of
from rbfp.study.reporting.surrogate import drawn_keys

_ERRORS = ("velocity_error", "pressure_error", "friction_error", "wall_pressure_error", "force_error")
_BUILT_IN = ("coupled", "poisson", "differences")
_MARKERS = "osD^v<>PX*"
_MOST_CURVES = 5


def method_style(grid: xr.Dataset, method: str) -> dict[str, Any]:
    """A method of rbfp's looks the same in every study."""
    order = list(dict.fromkeys([*_BUILT_IN, *grid["method"].values.tolist()])) if "method" in grid.dims else []
    return _style(order.index(method) if method in order else 0)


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
                _draw_curves(panels[row, column], part.sel(held), name, axis, family, method, grid)
                panels[row, 0].set_ylabel(titled(grid, name))
        if axis != "method":
            _draw_levels(panels[:, column], grid, names, [method for method in parts if method not in moved])
        panels[0, column].set_title(describe(shown), fontsize="small", wrap=True, parse_math=False)
        if family or any(moved):
            add_legend(panels[0, column], family or "method")
    return figure


def _draw_levels(panels: Any, grid: xr.Dataset, names: list[str], methods: list[str]) -> None:
    """The methods on which a column's axis does not act, for comparison."""
    for method in methods:
        part = by_method(grid)[method]
        for panel, name in zip(panels, names, strict=True):
            level = float(_over_seeds(in_shown_units(part, name).sel(_held(part, [])))[1].item())
            panel.axhline(level, color=method_style(grid, method)["color"], linestyle="--", linewidth=1, label=method)


def _in_a_row(names: list[str]) -> tuple[Figure, Any]:
    figure, panels = new_figure(1, len(names), (3.4, 3.0))
    return figure, panels.T


def error_clouds(grid: xr.Dataset) -> Figure:
    """For a Sobol design: a column for each drawn key, with a dot for each point."""
    keys, names = drawn_keys(grid), [criterion(grid)] if grid.attrs.get("rank_by") else _available(grid)
    figure, panels = new_figure(len(names), len(keys), (3.6, 3.0), sharey="row")
    for row, name in enumerate(names):
        for panel, key in zip(panels[row], keys, strict=True):
            for method, part in by_method(grid).items():
                if key in part.coords:
                    x, error = xr.broadcast(part[key], in_shown_units(part, name))
                    panel.scatter(
                        x.values, error.transpose(*x.dims).values, s=12, label=method, **method_style(grid, method)
                    )
            panel.set(xscale=grid[key].scale, yscale="log" if _is_logarithmic(grid[name]) else "linear")
            panel.set_xlabel(axis_title(grid, key))
            if _is_logarithmic(grid[name]):
                plain_log_ticks(panel.yaxis)
            if grid[key].scale == "log":
                plain_log_ticks(panel.xaxis)
            panel.grid(alpha=0.3)
        panels[row, 0].set_ylabel(titled(grid, name))
    if "method" in grid.dims:
        add_legend(panels[0, 0], "method")
    return figure


def chosen_curves(grid: xr.Dataset, x: str, by: str, panels: str) -> Figure:
    """Errors against the axis `x`, with a curve for each value of `by` and a column for each value of `panels`."""
    held, names = _held(grid, [x, by, panels]), _available(grid)
    figure, table = new_figure(len(names), grid.sizes[panels], (4.4, 3.0), sharey="row")
    for column, value in enumerate(grid[panels].values.tolist()):
        part = acting(grid.sel(held | {panels: value}))
        part = part if x in part.dims else grid.sel(held | {panels: value})
        for row, name in enumerate(names):
            _draw_curves(table[row, column], part, name, x, by if by in part.dims else None, "", grid)
            table[row, 0].set_ylabel(titled(grid, name))
        shown = {key: fixed for key, fixed in held.items() if key in acting(grid.sel({panels: value})).dims}
        table[0, column].set_title(describe({panels: value} | shown), fontsize="medium", parse_math=False)
        if by in part.dims:
            add_legend(table[0, column], by)
    return figure


def error_map(grid: xr.Dataset, chosen: list[str] | None = None) -> Figure | None:
    """The median error over the two `chosen` axes, or else over the two longest, if both have three values or more."""
    for method, part in by_method(grid).items():
        longest = sorted((axis for axis in _varying(part) if part.sizes[axis] >= 3), key=part.sizes.__getitem__)[-2:]
        axes = chosen or longest * (not drawn_keys(grid))
        if len(axes) == 2 and set(axes) <= set(part.dims):
            return _map(part, axes, method)
    return _map(grid, chosen, "") if chosen else None


def _map(grid: xr.Dataset, longest: list[str], method: str) -> Figure:
    held, names = _held(grid, longest), list(dict.fromkeys([*_available(grid)[:2], *metrics_of(grid), criterion(grid)]))
    figure, panels = new_figure(1, len(names), (5.2, 4.0))
    for panel, name in zip(panels[0], names, strict=True):
        values = _over_seeds(in_shown_units(grid, name).sel(held).transpose(*longest[::-1], ...))[1]
        positive = values[values > 0]
        scale = LogNorm(positive.min(), positive.max() * 1.001) if positive.size and not (values < 0).any() else None
        image = panel.imshow(values, origin="lower", aspect="auto", cmap="viridis", norm=scale)
        bar = figure.colorbar(image, label=titled(grid, name))
        if scale:
            plain_log_ticks(bar.ax.yaxis)
        for side, axis in zip((panel.xaxis, panel.yaxis), longest, strict=True):
            ticks = np.unique(np.linspace(0, grid.sizes[axis] - 1, 4).round().astype(int))
            side.set_ticks(ticks, [_short(value) for value in grid[axis].values[ticks]], parse_math=False)
            side.set_label_text(axis_title(grid, axis))
    figure.suptitle(f"{method}  {describe(held)}", fontsize="small", parse_math=False)
    return figure


def add_legend(panel: Axes, title: str) -> None:
    """Add a legend in which a user's text stays text."""
    for text in panel.legend(title=title, fontsize="small").get_texts():
        text.set_parse_math(False)


def _varying(grid: xr.Dataset) -> list[str]:
    return [str(axis) for axis in grid["failure"].dims if axis != "seed" and grid.sizes[axis] > 1]


def _available(grid: xr.Dataset) -> list[str]:
    known = [
        name
        for name in dict.fromkeys([*_ERRORS, *metrics_of(grid), criterion(grid)])
        if name in grid and np.isfinite(grid[name]).any()
    ]
    return known or ["velocity_error"]


def _is_logarithmic(values: xr.DataArray) -> bool:
    return bool((values > 0).any() and not (values < 0).any())


def _style(number: int) -> dict[str, Any]:
    return {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)]}


def _held(grid: xr.Dataset, free: list[Any]) -> dict[str, Any]:
    best = best_settings(grid)
    held = [str(axis) for axis in grid["failure"].dims if axis not in (*free, "seed")]
    return {axis: best[axis] if is_setting(grid, axis) else grid[axis].values.tolist()[-1] for axis in held}


def _over_seeds(error: xr.DataArray) -> np.ndarray:
    """The lowest, median and highest value, stacked; NaN where every seed failed."""
    values = error.transpose(..., "seed").values if "seed" in error.dims else error.values[..., None]
    valid = np.ma.masked_invalid(values)
    return np.ma.stack([valid.min(axis=-1), np.ma.median(valid, axis=-1), valid.max(axis=-1)]).filled(np.nan)


def _draw_curves(
    panel: Axes, grid: xr.Dataset, measure: str, axis: str, family: str | None, method: str, whole: xr.Dataset
) -> None:
    """Of a part of the `whole` grid: a curve for each value of the `family`, or else one for the `method`."""
    error = in_shown_units(grid, measure)
    numeric = error[axis].dtype.kind in "if"
    error = error.sortby(axis) if numeric else error
    x = error[axis].values if numeric else np.arange(error.sizes[axis])
    picks = np.unique(np.linspace(0, error.sizes[family] - 1, _MOST_CURVES).round().astype(int)) if family else [0]
    for order, pick in enumerate(picks):
        curve = error.isel({family: pick}) if family else error
        low, median, high = [curve.values] * 3 if axis == "seed" else _over_seeds(curve)
        name = _short(curve[family].item()) if family else method
        style = method_style(whole, name) if family in (None, "method") else _style(order)
        colour, line = style["color"], "-" if numeric else "none" if axis == "method" else ":"
        panel.plot(x, median, linestyle=line, markersize=4 + 2 * (not numeric), label=name, **style)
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
    if _is_logarithmic(whole[measure]) and (error > 0).any():
        panel.set_yscale("log")
        plain_log_ticks(panel.yaxis)
    if np.isnan(error).all() and not any(np.isfinite(line.get_ydata()).any() for line in panel.lines):
        panel.text(0.5, 0.5, "not known here", ha="center", color="0.4", transform=panel.transAxes)
    panel.set_xlabel(axis_title(grid, axis))
    panel.grid(alpha=0.3)


def _short(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
