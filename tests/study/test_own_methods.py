"""A user's methods, metrics and flows in a study, run here without Snakemake."""

import csv
import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import Kovasznay
from rbfp import flows
from rbfp.cli.main import main
from rbfp.io import digest
from rbfp.sampling.instrument import Instrument
from rbfp.sampling.settings import Sampling
from rbfp.study import commands
from rbfp.study.job import STAGES
from rbfp.study.planning import ledger, overrides
from rbfp.study.planning.flow_check import flow_diagnoses
from rbfp.study.planning.plan import plan_studies
from rbfp.study.reporting import tables
from rbfp.study.reporting.pairs import paired
from rbfp.study.sample import Sample
from rbfp.study.stages import predictions
from rbfp.study.stages import sample as sampling
from rbfp.workflow import Run

METHOD = """
import threading
from types import SimpleNamespace

import numpy as np

import rbfp

FLOW = rbfp.flows.Vortex()


def solve(sample, kind, factor):
    if kind == "raises":
        raise KeyError("no such thing")
    return {
        "scaled": SimpleNamespace(pressure=lambda x: factor * FLOW.pressure(x), velocity=FLOW.velocity),
        "pressure": SimpleNamespace(pressure=lambda x: factor * FLOW.pressure(x)),
        "unpicklable": SimpleNamespace(pressure=lambda x: factor * FLOW.pressure(x), lock=threading.Lock()),
        "column": SimpleNamespace(pressure=lambda x: x[:, :1]),
        "hole": SimpleNamespace(pressure=lambda x: np.nan * x[:, 0]),
        "nothing": None,
    }[kind]


def depth(result, truth, unit=1):
    return unit * result.pressure(truth.points).min() / truth.pressure.min()


def speed(result, truth):
    return result.velocity(truth.points).max()
"""


@pytest.fixture
def project(folder, monkeypatch):
    assert main(["init", "."]) == 0
    monkeypatch.setenv("RBFP_PROJECT", str(folder))
    monkeypatch.syspath_prepend(folder)
    Path("my_method.py").write_text(METHOD)
    Path("conf/method/mine.yaml").write_text(
        "# @package _global_\nmethod: mine\n"
        "mine: {_target_: my_method.solve, kind: scaled, factor: 1.1, _threads_: 1}\n"
    )
    write_study()
    yield folder
    sys.modules.pop("my_method", None)


def write_study(more=""):
    Path("conf/study/q.yaml").write_text(f"# @package _global_\nparticles: 200\nquestion: Why?\n{more}")


def plan(sweep, **options):
    for cached in (ledger.read_batch, digest.code_digest, digest.file_digest, digest._source):
        cached.cache_clear()
    return plan_studies(Path("conf"), {"study": "q", "sweep": sweep, **options}, 15, None)


def run(sweep, **options):
    """The grid, and the items that had to be computed in each stage."""
    ((name, path),) = plan(sweep, **options).items()
    computed = {stage: [] for stage in STAGES}
    for stage in STAGES:
        for batch in Path("results/q/work", stage).glob("*.json"):
            if not batch.with_suffix(".npz").exists():
                commands.run_batch(str(batch.with_suffix(".npz")))
                computed[stage] += json.loads(batch.read_text())["items"].values()
    commands.gather(str(path), f"results/{name}/errors.nc")
    return xr.load_dataset(f"results/{name}/errors.nc"), computed


def test_a_method_is_judged_by_what_it_gives_and_fails_alone(project):
    grid, _ = run("method=mine kind=scaled,pressure,unpicklable,raises,column,hole,nothing")
    grid = grid.squeeze()
    np.testing.assert_allclose(grid.pressure_error[:3], 0.1)
    np.testing.assert_array_equal(grid.velocity_error[:2], [0, np.nan])
    reasons = ["KeyError: 'no such thing' (my_method.py, line 14)", "shape (200, 1)", "NaN", "gave NoneType"]
    for reason, failure in zip(reasons, grid.failure.values[3:], strict=True):
        assert reason in failure
    for kind in ("scaled", "unpicklable"):
        point = rbfp.open_point("results/q", {"kind": kind})
        np.testing.assert_allclose(point.result.pressure(point.truth.points), 1.1 * point.truth.pressure)
    assert rbfp.open_point("results/q", {"kind": "hole"}).result is None
    with pytest.raises(rbfp.InputError, match="Give kind too"):
        rbfp.open_point("results/q")
    with pytest.raises(rbfp.InputError, match=r"no noise=0\.5"):
        rbfp.open_point("results/q", {"kind": "hole", "noise": 0.5})


def test_new_code_reruns_its_own_points_and_a_metric_reruns_no_fit(project):
    sweep = "method=mine,differences mine.kind=pressure mine.factor=1.1,1.3"
    assert len(run(sweep)[1]["pressure"]) == 3
    Path("my_method.py").write_text(METHOD + "\nEDITED = True\n")
    assert [item["settings"]["name"] for item in run(sweep)[1]["pressure"]] == ["mine", "mine"]

    write_study("metrics:\n  depth: {_target_: my_method.depth, unit: -1}\n  speed: {_target_: my_method.speed}\n")
    grid, computed = run(sweep, name="second", formats="svg")
    assert not computed["sample"] + computed["pressure"] and grid.question == "Why?"
    mine = grid.sel({"method": "mine"}).squeeze()
    np.testing.assert_allclose(mine.depth, [-1.1, -1.3])
    assert mine.speed.isnull().all() and "The metric speed is NaN" in mine.warning.values[0]
    assert "depth" not in xr.load_dataset("results/q/errors.nc")

    commands.figures(str(ledger.gathered_plan(Path("results/second"))), "results/second/errors.nc", "figures")
    assert "depth" in Path("figures/errors.svg").read_text() and Path("figures/cost.pdf").exists()
    rows = list(csv.DictReader(Path("results/second/errors.csv").read_text().splitlines(True)))
    assert len(rows) == 3 and float(rows[1]["depth"]) == pytest.approx(-1.3)


def test_declared_resources_reach_the_jobs_and_change_no_work(project):
    def batches(memory):
        text = Path("conf/method/mine.yaml").read_text().partition("_threads_")[0]
        Path("conf/method/mine.yaml").write_text(f"{text}_threads_: 3, _memory_mb_: {memory}}}\n")
        path = plan("method=mine,differences")["q"]
        evaluations = map(Path, json.loads(path.read_text())["figure_archives"])
        described = [ledger.read_batch(name.with_suffix(".json")) for name in evaluations if "pressure" in name.parts]
        return {batch["threads"]: batch for batch in described}

    small, large = batches(2000), batches(9000)
    assert small[1]["mem_mb"] < 2000 < small[3]["mem_mb"] < 9000 < large[3]["mem_mb"]
    assert small[3]["items"].keys() == large[3]["items"].keys()


@pytest.mark.parametrize(
    ("options", "study", "message"),
    [
        ({"set": "mine._target_=my_method.depth"}, "", "cannot take"),
        ({"set": "mine._target_=my_method.gone"}, "", "cannot import"),
        ({"set": "factr=2"}, "", "Did you mean 'factor'"),
        ({"name": "../up"}, "", "cannot name a folder"),
        ({"name": "vortex"}, "", "would overwrite"),
        ({"formats": "jpg"}, "", "figure format"),
        ({}, "metrics: {coverage: {_target_: my_method.depth}}", "cannot name a metric"),
    ],
)
def test_a_slip_is_refused_before_any_job(project, options, study, message):
    write_study(study)
    with pytest.raises(rbfp.InputError, match=message):
        plan("method=mine", **options)


def test_the_summary_is_that_of_what_was_built(project):
    def summary(sweep):
        workflow = Mock(current_basedir=".", **{"modifier.path_modifier.prefix": None})
        return Run(workflow, {"study": "q", "sweep": sweep, "cluster": True}).summary()

    run("method=mine factor=1.1")
    commands.report("results/report.html", "results/summary.txt", "results/q/errors.nc")
    assert "E_P 10 %" in summary("method=mine factor=1.1") and "Report" in summary("method=mine factor=1.1")
    run("method=mine factor=1.2")
    assert "E_P 20 %" in summary("method=mine factor=1.2") and "Report" not in summary("method=mine factor=1.2")


def test_the_peer_says_how_to_install_it(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "spicy_vki.spicy", None)
    with pytest.raises(rbfp.InputError, match="pip install spicy-vki"):
        plan("method=spicy")


@dataclass
class Surging(flows.Flow):
    """A cylinder of radius 1 that starts from rest, with an acceleration of 1, in an ideal fluid."""

    def bounds(self):
        return [-3, -3], [3, 3]

    def contains(self, points):
        return np.hypot(*points.T) > 1.1

    def velocity(self, points):
        return 0 * points

    def pressure(self, points):
        return points[:, 0] / np.sum(points**2, axis=1)

    def force_at(self, time):
        return np.array([-np.pi, 0])

    def boundaries(self):
        return self.boundaries_at(0)

    def boundaries_at(self, time):
        surface, outward = flows.ball([time**2 / 2, 0], 1, 200)
        return [rbfp.Wall(surface, -outward, [time, 0])]


@pytest.mark.parametrize("model", ["frames", "tracks"])
def test_a_sample_has_frames_and_moving_walls_but_no_truth(model):
    flow, keys = Surging(), Sampling(particles=100, model=model, frames=5, frame_interval=0.1)
    record = sampling.measure(Instrument(flow, keys), sampling.draw(flow, keys))
    sample = Sample.of(record)
    assert not [key for key in sample._record if "tru" in key] and sample.dt == 0.1
    assert len(sample.frames[0]) == (3 if model == "tracks" else 2) and sample.frames[sample.middle].time == 0
    assert sample.frames[4].boundaries[0].velocity[0, 0] == pytest.approx(0.2)
    np.testing.assert_array_equal(sample.boundaries[0].motion[4].points, sample.frames[4].boundaries[0].points)

    found = predictions.predict(SimpleNamespace(pressure=flow.pressure), record)
    np.testing.assert_allclose(found["force"], flow.force_at(0), atol=0.01)


def test_methods_are_compared_on_the_same_samples():
    hardness, ratios = np.array([1.0, 10, 100, 1000]), np.array([0.4, 0.5, 0.5, 0.625])
    dimensions = ("method", "seed")
    grid = xr.Dataset(
        {
            "pressure_error": (dimensions, [hardness, ratios * hardness]),
            "computation": (dimensions, np.arange(8).reshape(2, 4)),
        },
        {"method": ["old", "new"], "seed": range(4)},
    )
    (pair,) = paired(grid)
    assert (pair["first"], pair["wins"], pair["seeds"]) == ("new", 4, 4) and pair["ratio"] == pytest.approx(0.5)
    # Student's t for three degrees of freedom is 3.182.
    reach = 3.182 * np.log(1.25) * np.sqrt(2 / 3) / 2
    np.testing.assert_allclose(pair["interval"], 0.5 * np.exp([-reach, reach]), rtol=1e-3)


def test_a_users_text_stays_text_in_every_table():
    cells = [["a", "b"], ["x|y <b>\n*z*", r"\input{a_b} 5% &"]]
    assert tables.markdown(cells).splitlines()[2].startswith(r"| x\|y \<b\> \*z\* |")
    assert r"\textbackslash{}input\{a\_b\} 5\% \& \\" in tables.latex(cells)
    columns = {"failure": ["=1+1", "a,\nb"], "error": [-1.0, 2], "computation": [0, 1]}
    grid = xr.Dataset({name: ("k", values) for name, values in columns.items()}, {"k": ["@x", "y"]})
    rows = list(csv.reader(io.StringIO(tables.tidy(grid))))
    assert rows[1:] == [["'@x", "'=1+1", "-1.0", "0"], ["y", "a,\nb", "2.0", "1"]]


def test_a_sweep_takes_what_hydra_does(project):
    assert overrides.parse("seed=range(start=0, stop=3) noise=0", "sweep") == {"seed": [0, 1, 2], "noise": [0]}
    axes = json.loads(plan("method=mine particles=1e3,2e3")["q"].read_text())["axes"]
    assert repr(dict(axes)["particles"]) == "[1000, 2000]"


def slipped(factor, stored):
    flow = flows.Vortex(density=1000, core_radius=0.3)

    class Stored(flows.Flow):
        def sample(self, count, rng):
            truth = flow.sample(count, rng)
            return flows.Truth(truth.points, truth.velocity, factor * truth.pressure)

    class Analytic(Stored):
        def velocity(self, points):
            return flow.velocity(points)

        def pressure(self, points):
            return factor * flow.pressure(points)

    return (Stored if stored else Analytic)(density=1000)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(("factor", "slip"), [(-1, "wrong sign: negate"), (1e-3, "divided by the density"), (2, "½")])
def test_a_slip_in_a_flows_pressure_is_named(factor, slip, stored):
    (diagnosis,) = flow_diagnoses(slipped(factor, stored))
    assert slip in diagnosis and not flow_diagnoses(slipped(1, stored))


def test_true_flows_pass_and_one_with_a_source_does_not():
    kinds = [flows.Vortex, flows.ABC, flows.Sphere, flows.Hiemenz, flows.ConvectedVortex, Kovasznay]
    assert [diagnosis for kind in kinds for diagnosis in flow_diagnoses(kind())] == []

    class Mirrored(flows.Vortex):
        def velocity(self, points):
            return super().velocity(points) * [1, -1]

    assert "breaks continuity" in flow_diagnoses(Mirrored())[0]
