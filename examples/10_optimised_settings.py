"""
Optimised settings
==================

Which width and which ridge suit the paper's method at this noise? A search looks for the lowest pressure error, and
confirms it on new seeds.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.colors import LogNorm

folder = Path(tempfile.mkdtemp())
subprocess.run(["rbfp", "init", folder], check=True, capture_output=True)
options = [
    "study=vortex",
    "optimize=pressure_error",
    "samples=32",
    "sweep=epsilon=interval(0.6,0.97) ridge=tag(log,interval(1e-13,1e-4)) seed=0,1",
    "set=particles=1500 noise=0.1",
]
subprocess.run(["snakemake", "--cores", "2", "--config", *options], cwd=folder, check=True, capture_output=True)

grid = xr.load_dataset(folder / "results/vortex/errors.nc")
(optimum,) = json.loads(grid.attrs["optima"])
print(optimum["settings"])
print(f"{optimum['searched']:.1%} in the search, and {optimum['confirmed']:.1%} on new seeds")

# %%
# The first points fill the two intervals evenly, and the later ones gather where the error is low.
figure, panel = plt.subplots(figsize=(6, 3.8), layout="constrained")
trials = panel.scatter(grid["epsilon"], grid["ridge"], c=100 * grid["pressure_error"].mean("seed"), norm=LogNorm())
best = optimum["settings"]
panel.plot(best["epsilon"], best["ridge"], "o", color="red", fillstyle="none", markersize=13)
panel.set(xlabel="kernel value ε", ylabel="ridge", yscale="log", title="The search, with its optimum ringed")
figure.colorbar(trials, label="pressure error [%]", format="%g", ticks=[1, 2, 5, 10, 20, 50]).minorticks_off()
plt.show()
