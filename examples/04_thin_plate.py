"""
The load on a thin plate
========================

Can a body of no thickness carry a load? It can, because the fitted pressure may jump across it. This plate stands
across a Stokes flow, whose exact drag is known.
"""

import matplotlib.pyplot as plt
import numpy as np

import rbfp

flow = rbfp.flows.Plate()
rng = np.random.default_rng(0)
truth = flow.sample(3000, rng)
measured = rng.normal(truth.velocity, 0.01 * np.abs(truth.velocity).max())
plate = flow.boundaries()[0]  # It has each of its points twice, with opposite normals.

field = rbfp.reconstruct(truth.points, measured, density=flow.density, viscosity=flow.viscosity, boundaries=[plate])
print("Force [N/m]:", field.force(plate).total.round(2), "±", field.force_uncertainty(plate).round(2))
print("Exact:", flow.force_at(0).round(2))

# %%
# The pressure is singular at the two edges, so the colour scale is cut off.
nodes = np.stack(np.meshgrid(*np.linspace(*flow.bounds(), 200).T), axis=-1)
limit = np.quantile(np.abs(truth.pressure), 0.97)
figure, panel = plt.subplots(figsize=(6.5, 3.4), layout="constrained")
image = panel.pcolormesh(*nodes.T, field.pressure(nodes).T, cmap="RdBu_r", vmin=-limit, vmax=limit)
panel.plot(*plate.points.T, "k.", markersize=2)
panel.set(xlabel="x [m]", ylabel="y [m]", aspect="equal")
figure.colorbar(image, label="pressure [Pa]", extend="both")
plt.show()
