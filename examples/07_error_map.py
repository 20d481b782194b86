"""
An error map over n_K and ε
===========================

How much does the paper's method depend on its basis? This study sweeps the size of the clusters against the width of
the Gaussians, on a noisy vortex.
"""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm

folder = Path(tempfile.mkdtemp())
subprocess.run(["rbfp", "init", folder], check=True, capture_output=True)
options = [
    "study=vortex",
    "sweep=n_k=[4,10],[6,10],[9,7],[14,5],[20,4] epsilon=0.6,0.7,0.8,0.88,0.94 seed=range(3)",
    "set=particles=2000 noise=0.1",
]
subprocess.run(["snakemake", "--cores", "2", "--config", *options], cwd=folder, check=True, capture_output=True)

# %%
# The error grid has a dimension for each swept key.
error = 100 * xr.load_dataset(folder / "results/vortex/errors.nc")["pressure_error"].median("seed")

figure, panel = plt.subplots(figsize=(5.4, 3.6), layout="constrained")
image = panel.imshow(error, origin="lower", aspect="auto", norm=LogNorm())
for (row, column), value in np.ndenumerate(error):
    colour = "black" if image.norm(value) > 0.6 else "white"
    panel.text(column, row, f"{value:.1f}", color=colour, ha="center", va="center")
panel.set_xticks(range(5), error["epsilon"].values)
panel.set_yticks(range(5), error["n_k"].values)
panel.set(xlabel="kernel value ε", ylabel="cluster sizes $n_K$", title="The paper's method on a noisy vortex")
figure.colorbar(image, label="pressure error [%]", format="%g", ticks=[1, 2, 5, 10, 20, 50]).minorticks_off()
plt.show()
