"""The same work locally and through the profile must give the same files, and a killed job is retried.

check.sh runs this.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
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


scratch = Path(sys.argv[1])
for local, cluster in zip(run(scratch / "local", ["--cores", "2"]), run(scratch / "cluster", PROFILE), strict=True):
    xr.testing.assert_allclose(local, cluster, rtol=1e-9)
    assert np.isfinite(cluster.to_dataframe().to_numpy()).all()
states = [state for state, _ in jobs()]
assert len(states) >= 7 and set(states) == {"COMPLETED"}, states
print(f"{len(states)} SLURM jobs gave the same grid and the same series as the local run.")

folder = scratch / "cluster"
(folder / "workflow/flows/greedy.py").write_text(GREEDY)
(folder / "conf/flow/greedy.yaml").write_text("# @package _global_\nflow:\n  _target_: workflow.flows.greedy.Greedy\n")
(folder / "greedy.yaml").write_text("study: vortex\nsweep: flow=greedy\nset: method=coupled particles=400\n")
subprocess.run(["snakemake", *PROFILE, "--configfile", "greedy.yaml"], cwd=folder, check=True)
(killed, asked), *later = jobs()[len(states) :]
granted = next(memory for state, memory in later if state == "COMPLETED")
assert killed != "COMPLETED" and int(granted.removesuffix("M")) >= 2 * int(asked.removesuffix("M")), (killed, later)
assert xr.load_dataset(folder / "results/vortex/errors.nc").pressure_error.item() < 0.1
print(f"A job that outgrew {asked} was killed, and finished with {granted}.")
