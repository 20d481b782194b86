"""
The paper's three steps on a vortex
===================================

How does the method of Sperotto, Pieraccini and Mendez (2022) get from scattered vectors to a pressure? It clusters
the particles to place its radial basis functions, fits the velocity on them, and solves the Poisson equation.
"""

import matplotlib.pyplot as plt
import numpy as np

import rbfp

flow = rbfp.flows.Vortex()
rng = np.random.default_rng(0)
truth = flow.sample(2000, rng)
measured = truth.velocity * (1 + 0.1 * rng.uniform(-1, 1, truth.velocity.shape))

field = rbfp.reconstruct(
    truth.points,
    measured,
    density=flow.density,
    viscosity=flow.viscosity,
    boundaries=flow.boundaries(),
    method="poisson",
    ridge=1e-9,
)

# %%
# The left panel colours the particles by their cluster on the second level. Each circle shows where one of that
# level's Gaussians has fallen to half.
figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
clusters = field.clusters
left.scatter(*truth.points.T, c=clusters.membership[1] % 20, cmap="tab20", s=4)
coarse = np.flatnonzero(clusters.level == 1)
left.plot(*clusters.centres[coarse].T, "k+")
for row in coarse[::11]:
    left.add_patch(plt.Circle(clusters.centres[row], clusters.radii[row], fill=False))
left.set(title="1. Cluster", xlabel="x [m]", ylabel="y [m]", xlim=(-0.5, 0.5), ylim=(-0.5, 0.5), aspect="equal")

radius = np.hypot(*truth.points.T)
line = np.linspace([0, 0], [0.49, 0.49], 200)
middle.plot(radius, np.hypot(*measured.T), ".", color="0.7", markersize=2, label="measured")
middle.plot(np.hypot(*line.T), np.hypot(*field.velocity(line).T), label="fitted")
middle.set(title="2. Regress the velocity", xlabel="radius [m]", ylabel="speed [m/s]")
middle.legend()

right.plot(np.hypot(*line.T), field.pressure(line), label="found")
right.plot(np.hypot(*line.T), flow.pressure(line), "k--", label="exact")
right.set(title="3. Integrate the pressure", xlabel="radius [m]", ylabel="pressure [Pa]")
right.legend()
plt.show()
