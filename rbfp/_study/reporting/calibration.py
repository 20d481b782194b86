"""Predicted against true errors, over all the points of a sweep."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp._result.plotting import new_figure, plain_log_ticks

_MARKERS = "osD^v<>P"


def calibration(grid: xr.Dataset) -> Figure:
    """The first axis of the sweep gives the colours. Points that warn are hollow."""
    figure, panels = new_figure(1, 1, (6.4, 5.2))
    panel, predicted, true = panels[0, 0], 100 * grid["predicted_error"], 100 * grid["pressure_error"]
    known = np.isfinite(predicted.values * true.values)
    ends = np.array([0.5, 2]) * np.quantile([predicted.values[known], true.values[known]], [0, 1])
    for factor, shade in ((3, "0.93"), (1.5, "0.83")):
        panel.fill_between(ends, ends / factor, ends * factor, color=shade, label=f"within a factor {factor}")
    names = grid[true.dims[0]].values if true.dims else ["all"]
    rows = (np.reshape(part.values, (len(names), -1)) for part in (predicted, true, grid["warning"] != ""))
    for index, (name, x, y, warned) in enumerate(zip(names, *rows, strict=True)):
        style = {"marker": _MARKERS[index % len(_MARKERS)], "color": f"C{index}", "linestyle": "", "markersize": 4.5}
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
    panel.legend(fontsize="small")
    return figure
