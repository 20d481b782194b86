"""The analysis of an error grid, on one whose law is known."""

import numpy as np
import pytest
import xarray as xr

from rbfp.study.planning.design import Interval, sobol, values_at
from rbfp.study.reporting.answers import answers
from rbfp.study.reporting.calibration import calibration
from rbfp.study.reporting.error_figures import error_curves, error_map
from rbfp.study.reporting.summary import best_rows, warnings_of
from rbfp.study.reporting.wording import details, short_answer

AXES = {"particles": [1600, 100, 400], "noise": [0.01, 0.02, 0.04], "seed": [0, 1]}


def as_grid(error, computation=None, **variables):
    """Each point is a computation of its own, unless their numbers are given."""
    numbers = error.copy(data=np.arange(error.size).reshape(error.shape)) if computation is None else computation
    return xr.Dataset(
        {"pressure_error": error, "velocity_error": error, "failure": error, "computation": numbers} | variables
    )


@pytest.fixture
def grid():
    particles, noise, seed = (xr.DataArray(values, {axis: values}) for axis, values in AXES.items())
    error = 10 / np.sqrt(particles) * noise * np.exp(0.2 * (seed - 0.5))
    return as_grid(error)


def test_fractions_order_and_limits_follow_the_law(grid):
    found = answers(grid, 0.011)
    each, total = np.var(np.log([1, 2, 4])), 2 * np.var(np.log([1, 2, 4])) + 0.01
    expected = {"particles": each / total, "noise": each / total, "seed": 0.01 / total, "particles × noise": 0}
    assert found["shares"] == pytest.approx(expected, abs=1e-9)
    assert found["methods"][""]["order"] == pytest.approx(0.5)
    assert [limit["value"] for limit in found["methods"][""]["limits"]] == [100, 400, 1600, 0.04, 0.01, 0.02]
    assert "The least particles for 1.1 % at noise=0.02: 400." in details(found["methods"][""], 0.011)
    assert short_answer(grid, found, "coupled")[-1] == (
        "The cheapest set-up with a pressure error within 1.1 % is particles=100 noise=0.01, at 1 %, or cheaper: "
        "the sweep goes no further in particles."
    )


def test_a_failure_or_a_missed_target_gives_no_limit(grid):
    assert {limit["value"] for limit in answers(grid, 1e-6)["methods"][""]["limits"]} == {None}
    grid["pressure_error"].loc[{"particles": 1600}] = np.nan
    assert [limit["value"] for limit in answers(grid, 1)["methods"][""]["limits"][:3]] == [None] * 3


def test_a_sobol_design_gives_the_same_answers_from_its_fit():
    ranges = {
        "particles": Interval(100, 1600, True),
        "noise": Interval(0.01, 0.04, True),
        "idle": Interval(0, 1, False),
    }
    drawn = {key: [values_at(ranges, row)[key] for row in sobol(3, 64)] for key in sorted(ranges)}
    scales = {"particles": "log", "noise": "log", "idle": "linear"}
    grid = xr.Dataset(coords={key: ("sample", values, {"scale": scales[key]}) for key, values in drawn.items()})
    grid["sample"] = range(64)
    method = xr.DataArray([1.0, 1.0], {"method": ["a", "b"]})
    grid = as_grid(10 / np.sqrt(grid.particles) * grid.noise * method)
    found = answers(grid, 0.011)
    assert (found["shares"]["particles"], found["shares"]["noise"]) == pytest.approx((0.5, 0.5), abs=0.03)
    assert found["shares"]["idle"] + found["shares"]["noise × particles"] < 1e-9
    assert found["methods"]["a"]["order"] == pytest.approx(0.5)
    limits = [limit for limit in found["methods"]["a"]["limits"] if limit["axis"] == "particles" and limit["value"]]
    ratios = [limit["value"] / (10 * limit["at"]["noise"] / 0.011) ** 2 for limit in limits]
    assert len(ratios) > 6 and 1 <= min(ratios) <= max(ratios) < 1.6
    assert answers(grid.isel(sample=slice(3)), None)["shares"] == {}


def test_an_axis_that_does_not_act_on_a_method_is_neither_drawn_nor_counted():
    axes = {"method": ["coupled", "poisson"], "noise": [0.1, 0.2, 0.3], "epsilon": [0.7, 0.8, 0.9]}
    numbers = xr.DataArray([np.arange(9).reshape(3, 3) // 3, 3 + np.arange(9).reshape(3, 3)], axes)
    error, warning = 0.01 * (1 + numbers), numbers.astype(str).astype(object) + " vectors are wild.\nNo tap."
    grid = as_grid(error, numbers, predicted_error=error.where(numbers < 3), coverage=0 * error + 1, warning=warning)
    grid = grid.assign(dict.fromkeys(("time_cluster", "time_velocity", "time_pressure"), error))
    assert [row["Best settings"] for row in best_rows(grid)] == ["none swept", "epsilon=0.7"]
    assert list(answers(grid, None)["methods"]["coupled"]["shares"]) == ["noise"]
    labels = [[line.get_label() for line in panel.lines] for panel in error_curves(grid).axes[:2]]
    assert labels == [["coupled", "poisson"], ["poisson", "coupled"]]
    assert error_map(grid).get_suptitle().startswith("poisson")
    assert "of 3 cases" in (panel := calibration(grid).axes[0]).get_title()
    assert "poisson" not in panel.get_legend_handles_labels()[1]
    assert [count for count, _ in warnings_of(grid)] == [12, 12]


def test_each_flow_gets_its_best_window_and_its_cheapest_set_up():
    values = [[[0.2, 0.04], [0.01, 0.03]], [[0.2, 0.3], [0.1, 0.2]]]
    grid = as_grid(xr.DataArray(values, {"flow": ["a", "b"], "ppp": [0.01, 0.04], "window": [16, 32]}))
    assert short_answer(grid, answers(grid, 0.05), "coupled")[-2:] == [
        "For flow=a, the best window is 32. The cheapest set-up with a pressure error within 5 % is "
        "ppp=0.01 window=32, at 4 %, or cheaper: the sweep goes no further in ppp.",
        "For flow=b, the best window is 16. No set-up of this sweep has a pressure error within 5 %.",
    ]


def test_curves_are_drawn_where_a_whole_panel_has_no_result(tmp_path):
    error = xr.DataArray([[0.1, 0.2], [np.nan, np.nan]], {"flow": ["a", "b"], "noise": [0.001, 0.1]})
    error = error.expand_dims(method=["x", "y"])
    figure = error_curves(as_grid(error))
    figure.savefig(tmp_path / "errors.png")
    low, high = figure.axes[1].get_xlim()
    assert 0 < low < 0.001 and 0.1 < high < 1
