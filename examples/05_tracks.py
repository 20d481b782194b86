"""
Pressure from 3D particle tracks
================================

What do tracks in a volume give? Their accelerations hold the whole inertia of the fluid, so one frame is enough, even
in an unsteady flow. These particles are in an Arnold–Beltrami–Childress flow.
"""

import matplotlib.pyplot as plt
import numpy as np

import rbfp

flow = rbfp.flows.ABC()
rng = np.random.default_rng(0)
truth = flow.sample(2500, rng)
step = 1e-4 * truth.velocity
acceleration = (flow.velocity(truth.points + step) - flow.velocity(truth.points - step)) / 2e-4

field = rbfp.reconstruct(
    truth.points,
    rng.normal(truth.velocity, 0.02),
    acceleration=rng.normal(acceleration, 0.1),
    density=flow.density,
    viscosity=flow.viscosity,
)

# %%
# Without a tap, the pressure has zero mean over the particles. The picture shows a plane through the middle.
line = np.linspace(0.2, 6, 80)
plane = np.stack(np.meshgrid(line, line, [np.pi]), axis=-1).reshape(-1, 3)
found = field.pressure(plane)
error = found - (flow.pressure(plane) - truth.pressure.mean())

figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for panel, values, label in zip(panels, (found, error), ("pressure [Pa]", "error [Pa]"), strict=True):
    limit = np.abs(values).max()
    image = panel.pcolormesh(line, line, values.reshape(80, 80), cmap="RdBu_r", vmin=-limit, vmax=limit)
    panel.set(xlabel="x [m]", ylabel="y [m]", aspect="equal")
    figure.colorbar(image, label=label)
plt.show()
