"""Predicted against true errors, over all the points of a sweep."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp.fields.plotting import new_figure, plain_log_ticks
from rbfp.study.reporting.summary import acting, describe, distinct

_MARKERS = "osD^v<>PX*ph"


def calibration(grid: xr.Dataset) -> Figure | None:
    """Of the methods that have error bars. The first axis gives the colours. Points that warn are hollow."""
    predicting = (grid["predicted_error"] * grid["pressure_error"]).notnull()
    if predicting.values[distinct(grid)].sum() <= 2:
        return None
    if "method" in grid.dims:
        methods = np.flatnonzero(predicting.any([axis for axis in predicting.dims if axis != "method"]))
        grid = grid.isel({"method": methods if len(methods) > 1 else methods[0]}, drop=True)
    grid = acting(grid)
    figure, panels = new_figure(1, 1, (8.0, 5.2))
    panel, predicted, true = panels[0, 0], 100 * grid["predicted_error"], 100 * grid["pressure_error"]
    known = np.isfinite(predicted.values * true.values) & distinct(grid)
    ends = np.array([0.5, 2]) * np.quantile([predicted.values[known], true.values[known]], [0, 1])
    for factor, shade in ((3, "0.93"), (1.5, "0.83")):
        panel.fill_between(ends, ends / factor, ends * factor, color=shade, label=f"within a factor {factor}")
    first = str(true.dims[0]) if true.dims and true.shape[0] <= len(_MARKERS) else None
    names = [describe({first: value}) for value in grid[first].values.tolist()] if first else ["all cases"]
    parts = predicted.where(known), true, grid["warning"] != ""
    rows = (np.reshape(part.values, (len(names), -1)) for part in parts)
    for index, (name, x, y, warned) in enumerate(zip(names, *rows, strict=True)):
        if np.isnan(x).all():
            continue
        style = {"marker": _MARKERS[index], "color": f"C{index}", "linestyle": "", "markersize": 4.5}
        panel.plot(x[~warned], y[~warned], label=str(name).replace("$", r"\$"), **style)
        panel.plot(x[warned], y[warned], markerfacecolor="none", **style)
    panel.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    panel.set(xlabel="predicted pressure error [%]", ylabel="true pressure error $E_P$ [%]")
    plain_log_ticks(panel.xaxis)
    plain_log_ticks(panel.yaxis)
    close = np.mean(np.abs(np.log(true.values / predicted.values))[known] < np.log(1.5))
    covered = grid["coverage"].values[known].mean()
    title = f"{close:.0%} of {known.sum()} cases within a factor 1.5, {covered:.0%} of points within 2σ; hollow: warns"
    panel.set_title(title, fontsize="medium")
    panel.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
