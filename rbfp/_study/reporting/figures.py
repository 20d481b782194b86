"""The figures stage."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp._result.plotting import save_figure
from rbfp._study.archive import Archives
from rbfp._study.flow_loader import make_flow
from rbfp._study.job import Task
from rbfp._study.reporting import field_figures
from rbfp._study.reporting.calibration import calibration
from rbfp._study.reporting.error_figures import chosen_curves, error_curves, error_map
from rbfp._study.reporting.summary import by_method, describe, distinct
from rbfp._study.schema import section
from rbfp._study.stages.measurements import problem_of, with_known_terms
from rbfp._study.stages.records import unpack_boundaries, unpack_field
from rbfp.flows import Truth


def draw_figures(plan: dict[str, Any], grid: xr.Dataset, folder: Path) -> None:
    save_figure(error_curves(grid), folder / "errors.png")
    if (figure := error_map(grid)) is not None:
        save_figure(figure, folder / "error_map.png")
    if np.isfinite((grid["predicted_error"] * grid["pressure_error"]).values)[distinct(grid)].sum() > 2:
        save_figure(calibration(grid), folder / "calibration.png")
    archives = Archives(map(Path, plan["figure_archives"]))
    for name, request in plan["figures"].items():
        if request["kind"] == "curves":
            save_figure(chosen_curves(grid, **request["options"]), folder / f"{name}.png")
            continue
        figure = _point_figure(request, [plan["figure_points"][str(i)] for i in request["points"]], archives)
        axes = grid["failure"].dims
        place = np.unravel_index(request["points"][0], grid["failure"].shape)
        values = {str(axis): grid[axis].values.tolist()[i] for axis, i in zip(axes, place, strict=True)}
        if len(request["points"]) > 1:
            del values["method"]
        elif "method" in values:
            kept = ("method", *by_method(grid)[values["method"]].dims)
            values = {axis: value for axis, value in values.items() if axis in kept}
        figure.suptitle(f"{plan['study']}  {describe(values)}", fontsize="medium", parse_math=False)
        save_figure(figure, folder / f"{name}.png")


def _point_figure(request: dict[str, Any], entries: list[dict[str, Any]], archives: Archives) -> Figure:
    # Only these figures show the momentum balance, whose known terms take time to fit.
    problem = with_known_terms if request["kind"] in ("pressure_gradient", "wall") else problem_of
    cases, failure = [], ""
    for entry in entries:
        point = entry["point"]
        task = Task({}, entry["parents"], archives)
        if failure := task.inherited_failure():
            continue
        sample = task.read("sample")
        truth, flow = Truth(**section(sample, "truth")), make_flow(section(point, "flow"))
        cases.append(
            field_figures.Case(
                unpack_field(task.read("pressure")), problem(sample), unpack_boundaries(sample), truth, flow
            )
        )
    if not cases:
        return field_figures.message(f"This point failed. {failure}")
    try:
        return field_figures.KINDS[request["kind"]](cases, **request["options"])
    except NotImplementedError:
        return field_figures.message("This figure needs a flow whose truth is known between the particles.")
