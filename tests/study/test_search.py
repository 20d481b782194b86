"""The optimiser and the report's best points, on a method whose error is a known function of its settings."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rbfp
from helpers import snakemake
from planned import compute, planned, run_study, summary
from rbfp.study import commands

METHOD = """
from types import SimpleNamespace
import rbfp

def solve(sample, gain, level):
    exact = rbfp.flows.Vortex().pressure
    error = (gain - 1 - len(sample.points) / 1000) ** 2 + 0.01
    return SimpleNamespace(pressure=lambda points: (1 + error) * exact(points) + level)
"""
SEARCH = {"study": "vortex", "optimize": "pressure_error", "confirm": 2, "set": "method=mine"}


@pytest.fixture(autouse=True)
def mine(studies):
    Path("workflow/methods/mine.py").write_text(METHOD)
    Path("conf/method/mine.yaml").write_text(
        "# @package _global_\nmethod: mine\nmine: {_target_: workflow.methods.mine.solve, gain: 1.0, level: 0.0}"
    )


def test_each_listed_value_gets_its_optimum_which_a_study_can_use():
    grid = run_study(**SEARCH, samples=32, sweep="particles=100,300 gain=interval(0.5,2) seed=0,1")
    assert grid["pressure_error"].dims == ("particles", "sample", "seed") and grid["gain"].dims == (
        "particles",
        "sample",
    )
    optima = json.loads(grid.attrs["optima"])
    found = [optimum["settings"]["gain"] for optimum in optima]
    np.testing.assert_allclose(found, [1.1, 1.3], atol=0.03)
    assert [(optimum["seeds"], optimum["edges"]) for optimum in optima] == [([2, 3], [])] * 2
    assert optima[0]["searched"] == pytest.approx(grid["pressure_error"][0].mean("seed").min())
    assert optima[0]["confirmed"] == pytest.approx(0.01, abs=0.001) and "on 2 new seeds" in summary("vortex")
    assert rbfp.open_point("results/vortex", {"particles": 100}).failure == ""

    shutil.copy("results/vortex/best.yaml", "conf/study/best.yaml")
    for study in ("best", "results/vortex/best.yaml"):
        again = run_study(study=study)
        assert json.loads(again.attrs["configuration"])["mine.gain"] == {"values": found}
        np.testing.assert_allclose(again["pressure_error"].mean("seed"), [optimum["searched"] for optimum in optima])


def test_a_longer_search_reuses_the_shorter_one_and_flags_an_edge():
    options = SEARCH | {"sweep": "gain=interval(1.5,3)", "set": "method=mine particles=100"}
    short = run_study(**options, samples=12)
    long = run_study(**options, samples=20)
    xr.testing.assert_equal(long.isel(sample=slice(12)), short)
    assert "lies on the edge of the sweep, at gain=1.5" in summary("vortex")
    planned(**options, samples=20)
    assert compute() == 0


def test_snakemake_runs_the_rounds_once_and_takes_the_result_as_a_configfile(folder):
    options = ["--config", "study=vortex", "optimize=pressure_error", "samples=9", "confirm=1"]
    options += ["sweep=gain=interval(0.5,2)", "set=method=mine particles=100"]
    assert "The optimum is gain=" in snakemake(folder, *options)
    assert Path("results/vortex/figures/search.png").exists()
    assert "Nothing to be done" in snakemake(folder, *options)
    assert "results/vortex_best/errors.nc" in snakemake(folder, "-n", "--configfile", "results/vortex/best.yaml")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sweep": "gain=1,2", "samples": None}, "optimize needs a sweep with an interval"),
        ({"optimize": "presure_error"}, "Did you mean 'pressure_error'"),
        ({"optimize": "force_error"}, "load on its wall"),
        ({"sweep": "epsilon=interval(0.5,1.2)", "set": ""}, "epsilon must be"),
        ({"sweep": "min_radius=interval(0.1,0.5) max_radius=interval(0.35,1)", "set": ""}, "must not exceed"),
        ({"sweep": "seed=interval(0,5)"}, "cannot be optimised"),
        ({"confirm": 0}, "confirm must be"),
    ],
)
def test_a_bad_search_is_refused_before_any_job(options, words):
    with pytest.raises(rbfp.InputError, match=words):
        planned(**SEARCH | {"sweep": "gain=interval(0,1)", "samples": 8} | options)


def test_a_sweep_names_its_best_point_its_edge_and_a_ranking_by_the_level():
    sweep = "gain=1.1,1.2,1.4 level=-2,-1"
    run_study(study="vortex", sweep=sweep, set="method=mine particles=400")
    assert "The best point is gain=1.4 level=-1, where" in summary("vortex")
    assert "edge of the sweep, at gain=1.4 level=-1" in summary("vortex")
    grid = run_study(study="vortex", sweep="gain=1.1,1.4 level=6,7", set="method=mine particles=400")
    assert "turns on the pressure's level" in summary("vortex") and grid.attrs["question"] == ""
    options = {"study": "vortex", "sweep": sweep, "set": "method=mine particles=100", "error_map": "[level,gain]"}
    run_study(**options, rank_by="pressure_error_mean_removed")
    assert "The best point is gain=1.1" in summary("vortex") and "level rather" not in summary("vortex")
    assert "| Pressure error without the means \\[%\\] |" in Path("results/vortex/summary.md").read_text()
    commands.figures(str(planned(**options)), "results/vortex/errors.nc", "figures")
    assert Path("figures/error_map.png").exists()


def test_an_axis_that_does_not_act_repeats_no_row_and_is_not_asked_for():
    run_study(study="vortex", sweep="method=mine,poisson epsilon=0.8,0.85", set="particles=300")
    table = pd.read_csv("results/vortex/errors.csv")
    assert table["method"].tolist() == ["mine", "poisson", "poisson"] and np.isnan(table["epsilon"][0])
    assert rbfp.open_point("results/vortex", {"method": "mine"}).failure == ""
    with pytest.raises(rbfp.InputError, match="Give epsilon too"):
        rbfp.open_point("results/vortex", {"method": "poisson"})

    point = rbfp.open_point("results/vortex", {"method": "poisson", "epsilon": 0.8})
    clusters = point.result.clusters
    assert np.bincount(clusters.level + 1).tolist()[1:] == [50, 5] and clusters.membership.shape == (2, 300)
    means = [point.sample.points[clusters.membership[0] == row].mean(axis=0) for row in range(50)]
    np.testing.assert_allclose(means, clusters.centres[:50], atol=0.01)
    assert (clusters.level[clusters.membership[1]] == 1).all() and (clusters.radii <= 0.7).all()
