"""
From a PIV export to a pressure
===============================

What is the pressure in my PIV field, and how far can I trust it? rbfp reads the export with its units and flags, and
needs only the fluid.
"""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import rbfp

export = Path(tempfile.mkdtemp(), "vortex.csv")
subprocess.run(["rbfp", "sample", export], check=True, capture_output=True)  # Use your own file instead.

data = rbfp.read(export)
field = rbfp.reconstruct(data.points, data.velocity, density=998, viscosity=1e-3)
print(f"{len(data.points)} vectors in {data.units}, with {1000 * field.diagnostics.noise:.1f} mm/s of noise")

# %%
# The field can be evaluated anywhere among the vectors, and so can its uncertainty.
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
x, y = 1000 * data.points.T
pressure = left.tricontourf(x, y, field.pressure(data.points), 20, cmap="viridis")
left.quiver(x[::7], y[::7], *data.velocity[::7].T)
figure.colorbar(pressure, label="pressure [Pa]")
deviation = right.tricontourf(x, y, field.pressure_uncertainty(data.points), 20, cmap="magma")
figure.colorbar(deviation, label="standard deviation [Pa]")
for panel in (left, right):
    panel.set(xlabel="x [mm]", ylabel="y [mm]", aspect="equal")
plt.show()
