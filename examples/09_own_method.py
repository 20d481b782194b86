"""
Your own method in a study
==========================

Is Bernoulli's equation enough for a vortex? A method is one function and one YAML file. The study gives it the same
noisy particles as rbfp's own method.
"""

import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import rbfp

folder = Path(tempfile.mkdtemp())
subprocess.run(["rbfp", "init", folder], check=True, capture_output=True)

(folder / "workflow/methods/bernoulli.py").write_text("""
from types import SimpleNamespace

from scipy.interpolate import RBFInterpolator


def solve(sample, smoothing):
    velocity = RBFInterpolator(sample.points, sample.velocity, smoothing=smoothing)
    return SimpleNamespace(pressure=lambda points: -sample.density * (velocity(points) ** 2).sum(axis=1) / 2)
""")
(folder / "conf/method/bernoulli.yaml").write_text("""# @package _global_
method: bernoulli
bernoulli: {_target_: workflow.methods.bernoulli.solve, smoothing: 0.01}
""")

options = ["study=vortex", "sweep=method=bernoulli,coupled", "set=particles=1500 noise=0.05"]
subprocess.run(["snakemake", "--cores", "2", "--config", *options], cwd=folder, check=True, capture_output=True)

# %%
# ``open_point`` gives a method's result and the truth. Bernoulli's equation holds outside the core, and fails within.
figure, panel = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
for method in ("bernoulli", "coupled"):
    point = rbfp.open_point(folder / "results/vortex", {"method": method})
    radius = np.hypot(*point.truth.points.T)
    panel.plot(radius, point.result.pressure(point.truth.points), ".", markersize=4, label=method)
order = radius.argsort()
panel.plot(radius[order], point.truth.pressure[order], "k--", linewidth=1, label="exact")
panel.set(xlabel="radius [m]", ylabel="pressure [Pa]")
panel.legend()
plt.show()
