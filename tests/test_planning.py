"""Configuration, sweeps and batches, without starting Snakemake."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from helpers import ROOT
from rbfp import InputError
from rbfp._solvers.poisson import method as poisson
from rbfp._study import commands, ledger, overrides
from rbfp._study.compose import load_study
from rbfp._study.plan import plan_studies
from rbfp._study.run import check_options
from rbfp._study.tasks import STAGES, Tasks

CONF = ROOT / "conf"


@pytest.fixture(autouse=True)
def fresh_ledger(folder):
    ledger.read_batch.cache_clear()


def plan(sweep, fixed="particles=400", study="vortex", memory_mb=None):
    return plan_studies(CONF, {"study": study, "sweep": sweep, "set": fixed}, 15, memory_mb)[study]


def run(path):
    for stage in STAGES:
        for batch in (path.parents[1] / stage).glob("*.json"):
            if not batch.with_suffix(".npz").exists():
                commands.run_batch(str(batch.with_suffix(".npz")))
    commands.gather(str(path), "errors.nc")
    return xr.load_dataset("errors.nc")


def item_counts(sweep):
    tasks = Tasks()
    for point in load_study(CONF, "vortex", sweep).points:
        tasks.add(point)
    return [len(tasks.items[stage]) for stage in STAGES], len({item.group for item in tasks.items["velocity"].values()})


def test_hydras_syntax():
    parsed = overrides.parse(
        "noise=range(0,0.35,0.1) n_k=[6, 10],[4,10] flow.path='a b=c.txt' seed=choice(1,2)", "sweep"
    )
    assert parsed == {
        "noise": [0, 0.1, 0.2, 0.3],
        "n_k": [[6, 10], [4, 10]],
        "flow.path": ["a b=c.txt"],
        "seed": [1, 2],
    }


@pytest.mark.parametrize("name", sorted({path.stem for path in CONF.glob("study/*.yaml")} - {"file", "measured"}))
def test_every_shipped_study_plans(name):
    content = json.loads(plan_studies(CONF, {"study": name}, 15, None)[name].read_text())
    points = np.prod([len(values) for _, values in content["axes"]])
    # Frames have no position noise, so the three points that differ only in it share a result.
    shared = points // 3 if name == "frame_rate" else 0
    assert len(content["results"]) == points > 1 and len(set(content["results"])) == points - shared


def test_paper_vortex_is_the_papers_grid():
    axes = load_study(CONF, "paper_vortex").axes
    for key, ends in (("ppp", (0.003, 0.005)), ("noise", (0, 0.3))):
        np.testing.assert_allclose(axes[key], np.linspace(*ends, 20))


def test_a_short_key_follows_the_method_and_flows_bring_their_settings():
    points = load_study(CONF, "vortex", "flow=vortex,cylinder method=poisson,coupled epsilon=0.7").points
    assert [(p["poisson.epsilon"], p["coupled.epsilon"]) for p in points] == [
        (0.7, None),
        (0.88, 0.7),
        (0.7, None),
        (0.87, 0.7),
    ]


def test_interpolations_follow_the_sweep():
    shutil.copytree(CONF, "conf")
    Path("conf/study/linked.yaml").write_text(
        "# @package _global_\npoisson:\n  alpha: ${noise}\nsweep: noise=0.1,0.2\n"
    )
    assert [point["poisson.alpha"] for point in load_study(Path("conf"), "linked").points] == [0.1, 0.2]


def test_stages_and_factorisations_are_shared():
    assert item_counts("noise=0,0.1,0.2 alpha=1,2 pressure_ridge=1e-9,1e-8") == ([3, 1, 6, 12, 12], 2)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("nosie=0", "Did you mean 'noise'"),
        ("flow.core_radios=1", "Did you mean 'flow.core_radius'"),
        ("noise=abc", "noise=abc"),
        ("flow.edge_points=1.5", "flow.edge_points"),
        ("noise=-1", "noise must be"),
        ("epsilon=0.5,1.5", "epsilon must be"),
        ("flow.core_radius=0", "flow.core_radius must be"),
        ("noise=0,0.0", "repeats"),
        ("noise=0,(", "cannot read"),
        ("method=poison", "Did you mean 'poisson'"),
        ("momentum_weight=1", "method=coupled"),
        ("particles=10", "particles: 10 are too few"),
        ("particles=100", "Too few particles for n_k"),
        ("use_boundaries=false", "needs boundaries"),
        ("model=acceleration", "lacks"),
        ("particles=400000", r"needs about \d+.\d GiB"),
        ("flow=cylinder flow.fluent_file=missing.mat", "flow.fluent_file: the file missing.mat"),
        ("flow=file", "density|path"),
    ],
)
def test_bad_configuration_is_refused_while_planning(sweep, message):
    with pytest.raises(InputError, match=message):
        plan(sweep, "", memory_mb=16000)


def test_misplaced_option_points_to_set():
    with pytest.raises(InputError, match="set=noise"):
        check_options({"noise": 0.1})


def test_adding_a_value_plans_only_the_new_work():
    first = run(plan("noise=0,0.1"))
    finished = set(Path("results").rglob("*.npz"))
    second = run(plan("noise=0.05,0,0.1"))
    added = [ledger.read_batch(path.with_suffix(".json")) for path in set(Path("results").rglob("*.npz")) - finished]
    assert [len(batch["items"]) for batch in added] == [1] * 4
    xr.testing.assert_identical(first.pressure_error, second.pressure_error.sel(noise=[0, 0.1]))


def test_a_numerical_failure_is_nan_with_its_reason():
    path = plan("ridge=1e-9,0", "particles=400 epsilon=0.999 max_radius=5")
    grid = run(path)
    assert np.isfinite(grid.velocity_error).values.tolist() == [True, False]
    assert grid.failure.values[0] == "" and "positive definite" in grid.failure.values[1]
    commands.figures(str(path), "errors.nc", "results/vortex/figures")
    commands.report("results/report.html", "summary.txt", "errors.nc")
    assert "1 failed (first at ridge=0): velocity" in Path("summary.txt").read_text()


def test_a_bug_is_not_swallowed(monkeypatch):
    monkeypatch.setattr(poisson, "regress_velocities", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(plan("noise=0"))


def test_measured_file_is_judged_on_held_out_vectors_and_its_name_stays_text():
    rng, name = np.random.default_rng(0), "<b>$x_{a$.txt"
    points = rng.uniform(-1, 1, (500, 2))
    velocity = points * [1, -1] + rng.normal(0, 0.05, (500, 2))
    velocity[::25] += 5
    np.savetxt(name, np.hstack([points, velocity]), header="x y u v")
    path = plan(f"flow.path='{name}' ridge=1e-6,1e6", "flow.density=1 flow.viscosity=0", "measured")
    grid = run(path)
    assert np.isnan(grid.pressure_error).all()
    np.testing.assert_allclose(grid.velocity_error[0, 0], 0.05 * np.sqrt(3), rtol=0.2)
    commands.figures(str(path), "errors.nc", "results/measured/figures")
    commands.report("results/report.html", "summary.txt", "errors.nc")
    page = Path("results/report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and page.count("data:image/png") == 2


def test_every_kind_of_figure_is_drawn():
    shutil.copytree(CONF, "conf")
    Path("conf/study/all.yaml").write_text(
        "# @package _global_\ndefaults: [{override /flow: sphere}]\nflow: {wall_points: 30, outer_points: 40}\n"
        "poisson: {n_k: [6, 5]}\nsweep: particles=200,250,300 noise=0,0.01,0.02 alpha=1,2\n"
        "figures: {basis: {}, divergence: {}, wall: {}, pressure_gradient: {}, "
        "profiles: {lines: [[[0.5, 0, 0], [1, 0, 0]]]}, curves: {x: particles, by: noise, panels: alpha}}\n"
    )
    path = plan_studies(Path("conf"), {"study": "all"}, 15, None)["all"]
    run(path)
    commands.figures(str(path), "errors.nc", "figures")
    sizes = [picture.stat().st_size for picture in Path("figures").glob("*.png")]
    assert len(sizes) == 9 and min(sizes) > 20_000


def test_each_model_in_a_study():
    sweep = "model=steady,frames,acceleration,taylor"
    grid = run(plan(sweep, "particles=500 noise=0.002 flow.core_radius=0.2", "convected_vortex"))
    assert (grid.pressure_error.values < 0.03).tolist() == [False, True, True, True]
    assert (grid.warning.values != "").tolist() == [True, False, False, False]


@pytest.mark.parametrize(("sweep", "cause"), [("seed=range(0,3,0)", "must not be 0"), ("flow=glob(*)", "key=a,b")])
def test_sweeps_that_list_nothing_are_explained(sweep, cause):
    with pytest.raises(InputError, match=cause):
        overrides.parse(sweep, "sweep")
