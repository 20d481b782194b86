"""The analysis of an error grid, on one whose law is known."""

import numpy as np
import pytest
import xarray as xr

from rbfp._study.planning.design import Interval, draw
from rbfp._study.reporting.answers import answers, sentences
from rbfp._study.reporting.error_figures import error_curves
from rbfp._study.reporting.summary import best_rows

AXES = {"particles": [1600, 100, 400], "noise": [0.01, 0.02, 0.04], "seed": [0, 1]}


@pytest.fixture
def grid():
    particles, noise, seed = (xr.DataArray(values, {axis: values}) for axis, values in AXES.items())
    error = 10 / np.sqrt(particles) * noise * np.exp(0.2 * (seed - 0.5))
    return xr.Dataset({"pressure_error": error})


def test_shares_order_and_limits_follow_the_law(grid):
    found = answers(grid, 0.011)
    each, total = np.var(np.log([1, 2, 4])), 2 * np.var(np.log([1, 2, 4])) + 0.01
    expected = {"particles": each / total, "noise": each / total, "seed": 0.01 / total, "particles × noise": 0}
    assert found["shares"] == pytest.approx(expected, abs=1e-9)
    assert found["methods"][""]["order"] == pytest.approx(0.5)
    assert [limit["value"] for limit in found["methods"][""]["limits"]] == [100, 400, 1600, 0.04, 0.01, 0.02]
    assert "The least particles for 0.011 at noise=0.02: 400." in sentences(found)


def test_a_failure_or_a_missed_target_gives_no_limit(grid):
    assert {limit["value"] for limit in answers(grid, 1e-6)["methods"][""]["limits"]} == {None}
    grid["pressure_error"].loc[{"particles": 1600}] = np.nan
    assert [limit["value"] for limit in answers(grid, 1)["methods"][""]["limits"][:3]] == [None] * 3


def test_a_sobol_design_gives_the_same_answers_from_its_fit():
    drawn = draw(
        {"particles": Interval(100, 1600, True), "noise": Interval(0.01, 0.04, True), "idle": Interval(0, 1, False)}, 64
    )
    scales = {"particles": "log", "noise": "log", "idle": "linear"}
    grid = xr.Dataset(coords={key: ("sample", values, {"scale": scales[key]}) for key, values in drawn.items()})
    method = xr.DataArray([1.0, 1.0], {"method": ["a", "b"]})
    grid["pressure_error"] = 10 / np.sqrt(grid.particles) * grid.noise * method
    found = answers(grid, 0.011)
    assert (found["shares"]["particles"], found["shares"]["noise"]) == pytest.approx((0.5, 0.5), abs=0.03)
    assert found["shares"]["idle"] + found["shares"]["noise × particles"] < 1e-9
    assert found["methods"]["a"]["order"] == pytest.approx(0.5)
    limits = [limit for limit in found["methods"]["a"]["limits"] if limit["axis"] == "particles" and limit["value"]]
    ratios = [limit["value"] / (10 * limit["at"]["noise"] / 0.011) ** 2 for limit in limits]
    assert len(ratios) > 6 and 1 <= min(ratios) <= max(ratios) < 1.6
    assert answers(grid.isel(sample=slice(3)), None)["shares"] == {}


def test_a_setting_that_a_method_ignores_is_not_its_best():
    error = xr.DataArray([[0.2, 0.1], [0.05, 0.05]], {"method": ["poisson", "coupled"], "alpha": [1, 10]})
    rows = best_rows(xr.Dataset({"pressure_error": error, "velocity_error": error}))
    assert [row["settings"] for row in rows] == ["alpha=10", ""]


def test_curves_are_drawn_where_a_whole_panel_has_no_result(tmp_path):
    error = xr.DataArray([[0.1, 0.2], [np.nan, np.nan]], {"flow": ["a", "b"], "noise": [0.001, 0.1]})
    error = error.expand_dims(method=["x", "y"])
    figure = error_curves(xr.Dataset({"velocity_error": error, "pressure_error": error, "failure": error}))
    figure.savefig(tmp_path / "errors.png")
    low, high = figure.axes[1].get_xlim()
    assert 0 < low < 0.001 and 0.1 < high < 1
