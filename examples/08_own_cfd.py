"""
Your own CFD as the truth
=========================

Which frame interval would my simulated flow need in an experiment? Give a study the files of the simulation. Here a
travelling vortex on a grid stands in for them.
"""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import rbfp

folder = Path(tempfile.mkdtemp())
subprocess.run(["rbfp", "init", folder], check=True, capture_output=True)

flow = rbfp.flows.ConvectedVortex(core_radius=0.2, circulation=3.0, stream=2.0)
nodes = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 50)] * 2), axis=-1).reshape(-1, 2)
for index, time in enumerate(0.004 * np.arange(-32, 33)):
    table = np.column_stack([nodes, flow.velocity_at(nodes, time), flow.pressure_at(nodes, time)])
    np.savetxt(folder / f"cfd_{index}.csv", table, delimiter=",", header="x,y,u,v,p", comments="")

options = [
    "study=file",
    "sweep=method=coupled,differences frame_interval=0.004,0.012,0.04,0.12",
    "set=flow.path='cfd_*.csv' flow.dt=0.004 flow.density=1 flow.viscosity=0 model=frames particles=800 noise=0.1",
]
subprocess.run(["snakemake", "--cores", "2", "--config", *options], cwd=folder, check=True, capture_output=True)

# %%
# A short interval amplifies the noise in ∂u/∂t. Finite differences gain nothing beyond 0.04 s, where they begin to
# miss the motion.
error = 100 * xr.load_dataset(folder / "results/file/errors.nc")["pressure_error"]

figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for method in error["method"].values:
    panel.loglog(error["frame_interval"], error.sel({"method": method}), "o-", label=method)
panel.set(xlabel="frame interval [s]", ylabel="pressure error [%]")
panel.set_xticks(error["frame_interval"], error["frame_interval"].values)
panel.set_yticks([3, 10, 30], [3, 10, 30])
panel.minorticks_off()
panel.legend(title="method")
plt.show()
