"""The same work locally and through the profile must give the same files, and a killed job is retried.

check.sh runs this.
"""

import os
import signal
import subprocess
import sys
from pathlib import Path
from time import sleep

import numpy as np
import pandas as pd
import xarray as xr

from rbfp.flows import ConvectedVortex

SWEEP = ["--config", "study=vortex", "sweep=method=poisson,coupled noise=0,0.1", "set=particles=600"]
SERIES = ["--config", "case=frames.yaml"]
PROFILE = ["--profile", "workflow/profiles/slurm", "--slurm-no-account", "--seconds-between-status-checks", "2"]
PROFILE += ["--slurm-init-seconds-before-status-checks", "2"]

# Sampling this flow takes more memory than its job asks for at first.
GREEDY = """
import time
import numpy as np
from rbfp.flows import Vortex

class Greedy(Vortex):
    def sample(self, count, rng):
        ballast = np.ones(55_000_000)
        time.sleep(8)
        return super().sample(count, rng)
"""


def jobs():
    """The state and the memory of each job, in the order of their submission."""
    command = ["squeue", "--noheader", "--states", "all", "--sort", "i", "--format", "%T %m"]
    return [line.split() for line in subprocess.check_output(command, text=True).splitlines()]


def run(folder, options):
    subprocess.run(["rbfp", "init", folder], check=True)
    flow, points = ConvectedVortex(), np.random.default_rng(0).uniform(-0.5, 0.5, (400, 2))
    for index in range(3):
        table = np.hstack([points, flow.velocity_at(points, index * 0.002)])
        np.savetxt(folder / f"frame_{index}.txt", table, header="x y u v")
    (folder / "frames.yaml").write_text("files: frame_*.txt\ndensity: 1\nviscosity: 0\ndt: 0.002\n")
    for work in (SWEEP, SERIES):
        subprocess.run(["snakemake", *options, *work], cwd=folder, check=True)
    grid = xr.load_dataset(folder / "results/vortex/errors.nc")[["velocity_error", "pressure_error"]]
    return grid, xr.load_dataset(folder / "results/series/frames/pressure.nc")["p"]


def check_a_sweep_and_a_series(scratch):
    local, cluster = run(scratch / "local", ["--cores", "2"]), run(scratch / "cluster", PROFILE)
    for expected, found in zip(local, cluster, strict=True):
        xr.testing.assert_allclose(expected, found, rtol=1e-9)
        assert np.isfinite(found.to_dataframe().to_numpy()).all()
    states = [state for state, _ in jobs()]
    assert len(states) >= 7 and set(states) == {"COMPLETED"}, states
    print(f"{len(states)} SLURM jobs gave the same grid and the same series as the local run.")


def check_a_retry(folder):
    flow = "# @package _global_\nflow:\n  _target_: workflow.flows.greedy.Greedy\n"
    (folder / "workflow/flows/greedy.py").write_text(GREEDY)
    (folder / "conf/flow/greedy.yaml").write_text(flow)
    (folder / "greedy.yaml").write_text("study: vortex\nsweep: flow=greedy\nset: method=coupled particles=400\n")
    earlier = len(jobs())
    subprocess.run(["snakemake", *PROFILE, "--configfile", "greedy.yaml"], cwd=folder, check=True)
    (killed, asked), *later = jobs()[earlier:]
    granted = next(memory for state, memory in later if state == "COMPLETED")
    assert killed != "COMPLETED", killed
    assert int(granted.removesuffix("M")) >= 2 * int(asked.removesuffix("M")), later
    assert xr.load_dataset(folder / "results/vortex/errors.nc").pressure_error.item() < 0.1
    print(f"A job that outgrew {asked} was killed, and finished with {granted}.")


def write_a_swinging_cylinder(folder):
    """It swings along x with the uniform flow round it, for enough frames to fill three batches."""
    times = 0.1 * np.arange(130)
    centres = 0.2 * np.sin(0.5 * times)
    points = np.stack(np.meshgrid(*[np.linspace(-1.2, 1.2, 21)] * 2), axis=-1).reshape(-1, 2)
    rng = np.random.default_rng(0)
    for index, (time, centre) in enumerate(zip(times, centres, strict=True)):
        seen = points[np.linalg.norm(points - [centre, 0], axis=1) > 0.48]
        velocity = rng.normal([0.1 * np.cos(0.5 * time), 0], 0.001, seen.shape)
        np.savetxt(folder / f"swing_{index:03}.txt", np.hstack([seen, velocity]), header="x y u v")
    np.savetxt(folder / "motion.csv", np.c_[times, centres], delimiter=",", header="time,x", comments="")
    wall = "{circle: {centre: [0, 0], radius: 0.4}, motion: motion.csv}"
    (folder / "swing.yaml").write_text(f"files: swing_*.txt\ndensity: 1\nviscosity: 0.01\ndt: 0.1\nwalls: [{wall}]\n")


def killed_after_one_batch(command, folder, work):
    """Kill Snakemake and its jobs. Returns the times at which the finished batches were written."""
    process = subprocess.Popen(command, cwd=folder, start_new_session=True)
    earlier = [state for state, _ in jobs()].count("COMPLETED")
    # The tuning comes first.
    while [state for state, _ in jobs()].count("COMPLETED") < earlier + 2:
        assert process.poll() is None, "It ended before it could be killed."
        sleep(0.2)
    os.killpg(process.pid, signal.SIGKILL)
    subprocess.run(["scancel", "--me"], check=True)
    while {state for state, _ in jobs()} & {"PENDING", "RUNNING", "COMPLETING"}:
        sleep(0.2)
    return {path: path.stat().st_mtime_ns for path in work.glob("[!.]*.nc")}


def check_a_moving_wall(folder):
    write_a_swinging_cylinder(folder)
    subprocess.run(["rbfp", "pressure", "--case", "swing.yaml"], cwd=folder, check=True)
    results = folder / "results/series/swing"
    options = [*PROFILE, "--config", "case=swing.yaml", "batch_seconds=1"]
    finished = killed_after_one_batch(["snakemake", *options], folder, results / "work")
    subprocess.run(["snakemake", "--nolock", *options], cwd=folder, check=True)

    assert 0 < len(finished) < len(list(results.glob("work/[!.]*.nc"))) == 3, finished
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    whole, batched = (xr.load_dataset(position / "pressure.nc") for position in (folder, results))
    compared = ["p", "wall_p", "force", "force_uncertainty"]
    xr.testing.assert_allclose(whole[compared], batched[compared], atol=1e-6)
    for table in ("pressure_loads.csv", "pressure_walls.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(folder / table), pd.read_csv(results / table), atol=1e-6)
    print(f"A moving wall was killed after {len(finished)} of 3 batches, resumed, and equals the single run.")


scratch = Path(sys.argv[1])
check_a_sweep_and_a_series(scratch)
check_a_retry(scratch / "cluster")
check_a_moving_wall(scratch / "cluster")
