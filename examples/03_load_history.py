"""
From a recording to a load history
==================================

How do the drag and the lift of a flapping foil change in time? A case file names the recording, the fluid, and the
foil's outline and motion. One command then gives the loads with their uncertainty.
"""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr

folder = Path(tempfile.mkdtemp())
subprocess.run(["rbfp", "sample", "foil.csv", "--kind", "body"], cwd=folder, check=True, capture_output=True)
subprocess.run(
    ["rbfp", "pressure", "--case", "foil.yaml", "-o", "foil.nc"], cwd=folder, check=True, capture_output=True
)
result = xr.load_dataset(folder / "foil.nc")

# %%
# The bars are two standard deviations long on each side. Loads in a plane are per unit depth.
figure, panel = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
for component, name in enumerate(["drag", "lift"]):
    load = 1000 * result[["force", "force_uncertainty"]].isel(wall=0, component=component)
    panel.errorbar(result["time"], load["force"], 2 * load["force_uncertainty"], fmt="o-", label=name)
panel.set(xlabel="time [s]", ylabel="force [mN/m]")
panel.legend()
plt.show()
