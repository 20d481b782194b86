"""The figures stage."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp.errors import NumericalError
from rbfp.fields.plotting import save_figure
from rbfp.flows import Truth
from rbfp.study.archive import Archives
from rbfp.study.flow_loader import make_flow
from rbfp.study.job import Task
from rbfp.study.reporting import field_figures
from rbfp.study.reporting.calibration import calibration
from rbfp.study.reporting.cost_figure import error_against_cost
from rbfp.study.reporting.error_figures import chosen_curves, error_clouds, error_curves, error_map
from rbfp.study.reporting.grid import error_grid
from rbfp.study.reporting.summary import by_method, describe
from rbfp.study.results import as_field, offers, unpack_result
from rbfp.study.schema import section
from rbfp.study.stages.measurements import problem_of, with_known_terms
from rbfp.study.stages.records import unpack_boundaries


def draw_figures(plan: dict[str, Any], grid: xr.Dataset, folder: Path) -> None:
    """Draw every figure that a plan asks for."""
    # Curves cost little as PDF, and maps much.
    for kinds, figures in ((["png", "pdf"], _of_the_sweep(plan, grid)), (["png"], _of_points(plan, grid))):
        for name, figure in figures:
            for kind in dict.fromkeys([*kinds, *plan["formats"]]):
                save_figure(figure, folder / f"{name}.{kind}", kind)


def _of_the_sweep(plan: dict[str, Any], grid: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    usual: dict[str, Callable[[xr.Dataset], Figure | None]] = {
        "errors": error_curves,
        "cost": error_against_cost,
        "calibration": calibration,
    }
    usual["error_map"] = partial(error_map, chosen=plan["error_map"])
    if "search" in plan:
        yield "search", error_clouds(error_grid(plan["search"]))
    for name, draw in usual.items():
        if (figure := draw(grid)) is not None:
            yield name, figure
    for name, request in plan["figures"].items():
        if request["kind"] == "curves":
            yield name, chosen_curves(grid, **request["options"])


def _of_points(plan: dict[str, Any], grid: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    archives = Archives(map(Path, plan["figure_archives"]))
    for name, request in plan["figures"].items():
        if request["kind"] != "curves":
            figure = _point_figure(request, [plan["figure_points"][str(i)] for i in request["points"]], archives)
            title = f"{plan['study']}  {describe(_position(grid, request['points']))}"
            figure.suptitle(title, fontsize="medium", parse_math=False)
            yield name, figure


def _position(grid: xr.Dataset, points: list[int]) -> dict[str, Any]:
    """The values of the axes that these points share, and that act on them."""
    position = np.unravel_index(points[0], grid["failure"].shape)
    values = {str(axis): grid[axis].values.tolist()[i] for axis, i in zip(grid["failure"].dims, position, strict=True)}
    if len(points) > 1:
        del values["method"]
    elif "method" in values:
        kept = ("method", *by_method(grid)[values["method"]].dims)
        values = {axis: value for axis, value in values.items() if axis in kept}
    return values


def _point_figure(request: dict[str, Any], entries: list[dict[str, Any]], archives: Archives) -> Figure:
    tasks = [(entry["point"], Task({}, entry["parents"], archives)) for entry in entries]
    finished = [(point, task) for point, task in tasks if not task.inherited_failure()]
    if not finished:
        return field_figures.message(f"This point failed. {tasks[-1][1].inherited_failure()}")
    try:
        cases = [_case(point, task, request["kind"]) for point, task in finished]
        return field_figures.KINDS[request["kind"]](cases, **request["options"])
    except NotImplementedError:
        return field_figures.message("This figure needs a flow whose truth is known between the particles.")
    except NumericalError as error:
        return field_figures.message(f"This figure cannot be drawn. {error}")


def _case(point: dict[str, Any], task: Task, kind: str) -> field_figures.ShownPoint:
    sample = task.read("sample")
    result = unpack_result(task.read("pressure"))
    if kind in ("vorticity", "divergence", "spectra") and not offers(result, "velocity"):
        raise NumericalError(f"The method {point['method']} gives no velocity.")
    return field_figures.ShownPoint(
        point["method"],
        as_field(result, sample),
        # Only these figures show the momentum balance, whose known terms take time to fit.
        with_known_terms(sample) if kind in ("pressure_gradient", "wall") else problem_of(sample),
        unpack_boundaries(sample),
        Truth(**section(sample, "truth")),
        make_flow(section(point, "flow")),
    )
