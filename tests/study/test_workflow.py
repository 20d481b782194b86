"""Real Snakemake runs, in projects that `rbfp init` lays out."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from helpers import ROOT, snakemake
from rbfp import flows
from rbfp.cli.main import main
from rbfp.workflow import call

ERRORS = ["velocity_error", "pressure_error"]
SWEEP = [
    "--config",
    "study=vortex",
    "sweep=method=poisson,coupled noise=0,0.1 seed=range(2)",
    "set=particles=400 flow.core_radius=0.3",
]


@pytest.fixture
def project(folder):
    assert main(["init", "."]) == 0
    return folder


def test_a_study_runs_once_and_gives_the_same_grid_after_a_kill(project):
    assert "results/vortex/errors.nc" in snakemake(project, *SWEEP, cores=8)
    grid = xr.load_dataset("results/vortex/errors.nc")
    assert grid.velocity_error.dims == ("method", "noise", "seed") and grid.format_version == 1
    assert (grid.velocity_error.sel(noise=0) < grid.velocity_error.sel(noise=0.1)).all()
    assert json.loads(grid.configuration)["particles"] == 400 and "numpy" in json.loads(grid.versions)
    assert Path("results/report.html").read_text().count("data:image/png") == 4
    poisson, coupled = Path("results/summary.txt").read_text().splitlines()[1:3]
    assert poisson.partition(":")[2] != coupled.partition(":")[2]
    assert "Nothing to be done" in snakemake(project, *SWEEP)

    shutil.rmtree("results")
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *SWEEP]
    process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not list(project.glob("results/vortex/logs/pressure/*")) and process.poll() is None:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL and not Path("results/vortex/errors.nc").exists()
    snakemake(project, "--nolock", "--rerun-incomplete", "results/vortex/errors.nc", *SWEEP, cores=1)
    xr.testing.assert_equal(xr.load_dataset("results/vortex/errors.nc")[ERRORS], grid[ERRORS])


def test_bad_key_is_one_line_before_any_job(project):
    output = snakemake(project, "--config", "sweep=nosie=1", check=False)
    assert "Did you mean 'noise'" in output and "Traceback" not in output and not Path("results").exists()


SHEAR = """
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbfp.flows import Flow


@dataclass
class Computed(Flow):
    rate: float = 1.0

    def inputs(self):
        return [f"results/truth/computed_{self.rate}.txt"]

    def bounds(self):
        return [-1, -1], [1, 1]

    def velocity(self, points):
        return np.loadtxt(self.inputs()[0]) * points

    def pressure(self, points):
        return -0.5 * (self.velocity(points) ** 2).sum(axis=1)


def solve(path, rate):
    Path(path).write_text(f"{rate} -{rate}")
"""
RULE = """
rule computed_truth:
    output:
        "results/truth/computed_{rate}.txt",
    log:
        "results/truth/computed_{rate}.log",
    shell:
        call("workflow.flows.computed:solve") + " {output:q} {wildcards.rate:q}"
"""


def add_a_flow():
    Path("workflow/flows/computed.py").write_text(SHEAR)
    Path("workflow/rules/computed.smk").write_text(RULE)
    Path("conf/flow/computed.yaml").write_text(
        "# @package _global_\nflow:\n  _target_: workflow.flows.computed.Computed\n"
    )


def test_a_folder_runs_its_own_flow_in_another_directory(project):
    add_a_flow()
    options = ["--directory", "elsewhere", "results/vortex/errors.nc", "--config", "study=vortex"]
    snakemake(project, *options, "sweep=flow=computed", "set=method=coupled particles=200")
    assert xr.load_dataset("elsewhere/results/vortex/errors.nc").pressure_error < 0.01


def test_a_command_does_not_depend_on_the_interpreters_alias_and_logs_its_errors(folder, monkeypatch):
    command = call("rbfp:load").replace("{log:q}", "'a b'")
    done = subprocess.run(["bash", "-c", f"{command} none"], capture_output=True)
    assert done.returncode and b"Cannot open none" in done.stderr and "Cannot open none" in Path("a b").read_text()
    commands = set()
    for name in ("python", "python3"):
        (folder / name).symlink_to(ROOT / "Snakefile")
        monkeypatch.setattr(sys, "executable", str(folder / name))
        commands.add(call("a:b"))
    assert len(commands) == 1


DRY_RUN = """
onstart:
    shell("{sys.executable:q} -m snakemake -n --config case=air/frames.yaml")
"""


def test_a_dry_run_of_another_case_does_not_reach_a_running_one(project):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (400, 2))
    for index in range(2):
        np.savetxt(f"frame_{index}.txt", np.hstack([points, points * [1, -1]]), header="x y u v")
    Path("air").mkdir()
    for name, files, density in (("frames.yaml", "frame_*.txt", 1000), ("air/frames.yaml", "../frame_*.txt", 1)):
        Path(name).write_text(f"files: {files}\ndensity: {density}\nviscosity: 0\ndt: 0.01\npicture: false\n")
    Path("workflow/rules/meddle.smk").write_text("import sys\n" + DRY_RUN)
    assert "This was a dry-run" in snakemake(project, "--config", "case=frames.yaml")
    result, exact = xr.load_dataset("results/series/frames/pressure.nc"), -500 * (points**2).sum(axis=1)
    assert result.density == 1000
    np.testing.assert_allclose(result.p[0], exact - exact.mean(), atol=0.01 * np.ptp(exact))


def test_new_flows_need_new_files_only_and_rerun_when_their_code_changes(project):
    add_a_flow()
    options = ["results/vortex/errors.nc", "--config", "study=vortex", "sweep=flow=computed,taylor_couette"]
    options.append("set=method=coupled particles=400")
    snakemake(project, *options)
    before = xr.load_dataset("results/vortex/errors.nc")
    assert (before.pressure_error < 0.01).all()
    Path("workflow/flows/computed.py").write_text(SHEAR.replace("-0.5", "-1.0"))
    snakemake(project, *options)
    after = xr.load_dataset("results/vortex/errors.nc")
    assert after.pressure_error.sel(flow="computed") == pytest.approx(0.5, abs=0.01)
    xr.testing.assert_identical(
        after.time_pressure.sel(flow="taylor_couette"), before.time_pressure.sel(flow="taylor_couette")
    )


def test_a_series_runs_in_batches_and_redoes_only_those_near_a_mended_frame(project):
    flow, points = flows.ConvectedVortex(core_radius=0.3), np.random.default_rng(0).uniform(-0.5, 0.5, (350, 2))

    def write_frame(index):
        np.savetxt(f"frame_{index}.txt", np.hstack([points, flow.velocity_at(points, 0.002 * index)]), header="x y u v")

    for index in range(14):
        write_frame(index)
    Path("frame_14.txt").write_text("broken")
    Path("frames.yaml").write_text(
        "files: frame_*.txt\ndensity: 1\nviscosity: 0\ndt: 0.002\nwindow: 3\nresolution: 0.2\n"
    )
    assert "14 of 15 have a result" in snakemake(project, "--config", "case=frames.yaml")
    write_frame(14)
    assert snakemake(project, "--config", "case=frames.yaml").count("rule series_batch:") == 1
    result = xr.load_dataset("results/series/frames/pressure.nc")
    for index in range(15):
        exact = flow.pressure(points - [0.008 * index, 0])
        np.testing.assert_allclose(result.p[index], exact - exact.mean(), atol=0.02 * np.ptp(exact))


def test_the_wheel_carries_the_workflow_and_init_overwrites_nothing(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", ".", ROOT], check=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall("site")
    environment = os.environ | {"PYTHONPATH": str(folder / "site")}
    Path("study/conf").mkdir(parents=True)
    Path("study/conf/config.yaml").write_text("mine")
    Path("site/rbfp/_template/conf/marker.yaml").touch()
    subprocess.run([sys.executable, "-m", "rbfp", "init", "study"], env=environment, check=True)
    assert (
        Path("study/conf/config.yaml").read_text() == "mine" and Path("site/rbfp/study/reporting/report.html").exists()
    )
    for name in ("Snakefile", "conf/marker.yaml", "conf/study/vortex.yaml", "workflow/profiles/slurm/config.yaml"):
        assert Path("study", name).exists()


def test_the_cluster_profile_keeps_its_long_batches_beside_a_configfile(project):
    Path("mine.yaml").write_text("study: vortex\nsweep: seed=range(40)\n")
    counts = []
    for profile in (["--profile", "workflow/profiles/slurm"], []):
        shutil.rmtree("results", ignore_errors=True)
        snakemake(project, "--dry-run", *profile, "--configfile", "mine.yaml", "--config", "set=method=coupled")
        counts.append(len(list(Path("results/vortex/work/pressure").glob("*.json"))))
    assert counts[0] == 1 < counts[1]


def test_a_study_judges_the_friction_on_a_wall(folder):
    assert main(["init", "."]) == 0
    options = ["study=hiemenz", "sweep=particles=600", "set=method=differences"]
    snakemake(folder, "results/hiemenz/errors.nc", "--config", *options)
    assert xr.load_dataset("results/hiemenz/errors.nc")["friction_error"].notnull().all()
