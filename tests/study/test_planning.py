"""Configuration, sweeps and batches, without starting Snakemake."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from helpers import ROOT
from rbfp import InputError
from rbfp.io import digest
from rbfp.settings import CoupledSettings
from rbfp.study import commands
from rbfp.study.planning import ledger, overrides
from rbfp.study.planning.compose import load_study
from rbfp.study.planning.plan import plan_studies
from rbfp.study.planning.tasks import STAGES, Tasks
from rbfp.study.run import check_options
from rbfp.study.schema import section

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
    if name == "peers":
        pytest.importorskip("spicy_vki")
    content = json.loads(plan_studies(CONF, {"study": name}, 15, None)[name].read_text())
    points = np.prod([len(values) for _, values in content["axes"]])
    # Frames have no position noise, and the default method ignores the paper's settings, so such points share a result.
    shared = {"frame_rate": points // 4, "vortex": 2 * 8 * 8, "sphere": 2 * 2, "calibration": 12}.get(name, 0)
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
    monkeypatch.setattr("rbfp.study.stages.velocity.regress_velocities", lambda *_: 1 / 0)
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
    commands.figures(str(path), "errors.nc", "figures")
    commands.report("results/report.html", "summary.txt", "errors.nc")
    page = Path("results/report.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page and page.count("data:image/png") == 3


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
    assert len(sizes) == 10 and min(sizes) > 15_000


def test_each_model_in_a_study():
    sweep = "model=steady,frames,acceleration,taylor"
    grid = run(plan(sweep, "particles=500 noise=0.002 flow.core_radius=0.2", "convected_vortex"))
    assert (grid.pressure_error.values < 0.03).tolist() == [False, True, True, True]
    assert (grid.warning.values != "").tolist() == [True, False, False, False]


@pytest.mark.parametrize(("sweep", "cause"), [("seed=range(0,3,0)", "must not be 0"), ("flow=glob(*)", "key=a,b")])
def test_sweeps_that_list_nothing_are_explained(sweep, cause):
    with pytest.raises(InputError, match=cause):
        overrides.parse(sweep, "sweep")


def test_a_longer_sobol_design_reuses_the_shorter_one():
    sweep = "particles=tag(log,interval(300,500)) noise=interval(0,0.1) samples="
    short = run(plan(sweep + "3", ""))
    before = set(Path("results/vortex/work/velocity").glob("*.json"))
    long = run(plan(sweep + "5", ""))
    added = set(Path("results/vortex/work/velocity").glob("*.json")) - before
    assert sum(len(ledger.read_batch(path)["items"]) for path in added) == 2
    xr.testing.assert_equal(long.isel(sample=slice(3)), short)
    assert long.particles.dtype.kind == "i" and long.particles.scale == "log"
    assert ((long.noise > 0) & (long.noise < 0.1)).all() and len(set(long.noise.values)) == 5


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        ("noise=interval(0,0.1)", "add samples"),
        ("noise=0,0.1 samples=4", "needs a sweep with an interval"),
        ("noise=tag(log,interval(0,0.1)) samples=4", "above 0"),
        ("method=interval(0,1) samples=4", "method"),
        ("n_k=interval(4,8) samples=4", "n_k"),
    ],
)
def test_bad_designs_are_explained(sweep, cause):
    with pytest.raises(InputError, match=cause):
        plan(sweep)


@pytest.mark.parametrize("study", ["vortex", "cylinder", "sphere", "turbulence"])
def test_default_studies_draw_curves_and_leave_the_default_method_alone(study):
    loaded = load_study(CONF, study)
    assert all(len(values) > 2 for key, values in loaded.axes.items() if key not in ("method", "seed"))
    assert all(CoupledSettings(**section(point, "coupled")) == CoupledSettings() for point in loaded.points)


@pytest.mark.parametrize(
    ("edited", "redone"),
    [("regression/constrained.py", "poisson"), ("rbf/system.py", "coupled"), ("spectral/learning.py", "coupled")],
)
def test_editing_a_method_redoes_its_own_stages_only(edited, redone, monkeypatch):
    def chains():
        digest.code_digest.cache_clear()
        points = load_study(CONF, "vortex", "method=poisson,coupled").points
        return {point["method"]: Tasks().add(point) for point in points}

    before, original = chains(), digest.file_digest
    monkeypatch.setattr(digest, "file_digest", lambda path: path.match(edited) or original(path))
    after = chains()
    digest.code_digest.cache_clear()
    assert [method for method in before if before[method] != after[method]] == [redone]


def test_planning_another_sweep_changes_no_file_of_a_finished_one():
    run(plan("noise=0,0.1"))
    stamps = {path: path.stat().st_mtime_ns for path in Path("results").rglob("*.*")}
    plan("noise=0,0.2")
    plan("noise=0,0.1")
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


def test_methods_share_the_vectors_of_the_camera():
    fixed = "noise_model=camera pixels=65536 ppp=0.03 flow.core_radius=0.3"
    grid = run(plan("method=coupled,differences window=16,48", fixed))
    batches = Path("results/vortex/work/sample").glob("*.json")
    assert sum(len(ledger.read_batch(path)["items"]) for path in batches) == 2
    errors = grid.pressure_error_mean_removed.values
    assert errors[0, 0] < 0.02 and (errors[0] < errors[1]).all() and (grid.time_camera > 0).all()


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ("diameter=3", "setting of noise_model=camera"),
        ("camera.window=32", "setting of noise_model=camera"),
        ("noise_model=camera flow=abc", "planar flow"),
        ("noise_model=camera pixels=4096", "too few vectors"),
        ("noise_model=camera holdout=0.1", "holdout=0"),
        ("noise_model=camera flow=turbulence", "model=frames"),
        ("noise_model=camera overlap=1", "camera.overlap"),
    ],
)
def test_what_a_camera_cannot_do_is_refused(fixed, words):
    with pytest.raises(InputError, match=words):
        plan("seed=0", fixed)
