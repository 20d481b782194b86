"""
The pressure of a turbulent mean
================================

Do the Reynolds stresses matter? This is the mean of a vortex whose centre wanders. Its mean velocity alone misses
much of the suction in the core, and the stresses restore it.
"""

import matplotlib.pyplot as plt
import numpy as np

import rbfp

flow = rbfp.flows.WanderingVortex(wander=0.06)
rng = np.random.default_rng(0)
truth = flow.sample(2500, rng)
mean = rng.normal(truth.velocity, 0.05)
fluid = {"density": flow.density, "viscosity": flow.viscosity}

turbulent = rbfp.reconstruct(truth.points, mean, reynolds_stress=flow.reynolds_stress(truth.points), **fluid)
laminar = rbfp.reconstruct(truth.points, mean, **fluid)

# %%
# Both fits obey their own momentum equation, so no warning can tell that the stresses are missing.
line = np.linspace([-0.45, 0], [0.45, 0], 200)
figure, panel = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
for source, style, label in ((turbulent, "-", "with stresses"), (laminar, "-", "without"), (flow, "k--", "exact")):
    pressure = source.pressure(line)
    panel.plot(line[:, 0], pressure - pressure[0], style, label=label)
panel.set(xlabel="x [m]", ylabel="mean pressure [Pa]")
panel.legend()
plt.show()
