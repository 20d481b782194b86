"""Error against cost."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp.fields.plotting import new_figure, plain_log_ticks
from rbfp.study.reporting.error_figures import add_legend, method_style
from rbfp.study.reporting.quantities import in_shown_units, titled
from rbfp.study.reporting.summary import by_method, criterion, seconds


def error_against_cost(grid: xr.Dataset) -> Figure | None:
    """A mark for each case, with the medians over its seeds. None if fewer than two have a result."""
    name = criterion(grid)
    if (grid[name] > 0).sum() < 2:
        return None
    figure, panels = new_figure(1, 1, (6.4, 3.8))
    panel = panels[0, 0]
    for method, part in by_method(grid).items():
        known = xr.Dataset({"time": seconds(part), "error": in_shown_units(part, name)}).where(part[name] > 0)
        known = known.median("seed") if "seed" in known.dims else known
        style = method_style(grid, method) | {"linestyle": "none"}
        panel.loglog(np.ravel(known["time"]), np.ravel(known["error"]), label=method, **style)
    panel.set(xlabel="time of the method for one case [s]", ylabel=titled(grid, name))
    plain_log_ticks(panel.xaxis)
    plain_log_ticks(panel.yaxis)
    panel.grid(alpha=0.3)
    if "method" in grid.dims:
        add_legend(panel, "method")
    return figure
