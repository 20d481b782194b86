"""The same work locally and through the profile must give the same files. check.sh runs this."""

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
states = subprocess.check_output(["squeue", "--noheader", "--states", "all", "--format", "%T"], text=True).split()
assert len(states) >= 7 and set(states) == {"COMPLETED"}, states
print(f"{len(states)} SLURM jobs gave the same grid and the same series as the local run.")
