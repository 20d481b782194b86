"""Measurements and truths that the benchmarks share. Other people's files are found through RBFP_TEST_DATA."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbfp import flows
from rbfp.evaluation.errors import pressure_error, velocity_error
from rbfp.geometry.boundaries import Boundary
from rbfp.sampling.noise import uniform, with_outliers
from rbfp.study.planning.compose import load_study
from rbfp.study.schema import section

ROOT = Path(__file__).parents[1]


@dataclass(frozen=True)
class Case:
    flow: flows.Flow
    truth: flows.Truth
    velocity: np.ndarray
    boundaries: list[Boundary]

    def errors(self, velocity: np.ndarray, pressure: np.ndarray) -> tuple[float, float]:
        """E_U and E_P in per cent; E_P° without boundaries."""
        return (
            100 * velocity_error(velocity, self.truth.velocity),
            100 * pressure_error(pressure, self.truth.pressure, remove_means=not self.boundaries),
        )


def with_noise(vectors: np.ndarray, noise: float, rng: np.random.Generator, outliers: float = 0.0) -> np.ndarray:
    """The paper's noise, which does not depend on where the vectors are."""
    noisy = uniform(np.zeros_like(vectors), vectors, rng, noise)[1]
    return with_outliers(noisy, outliers, np.linalg.norm(vectors, axis=1).max(), rng)


def make_case(
    flow: flows.Flow, count: int, noise: float, seed: int = 0, outliers: float = 0.0, keep: tuple[type, ...] = (object,)
) -> Case:
    """The particles and the noise of a study with this seed, and the flow's boundaries of the kinds to `keep`."""
    truth = flow.sample(count, np.random.default_rng([seed, 0]))
    velocity = with_noise(truth.velocity, noise, np.random.default_rng([seed, 2]), outliers)
    return Case(flow, truth, velocity, [boundary for boundary in flow.boundaries() if isinstance(boundary, keep)])


def data_file(name: str) -> str:
    path = Path(os.environ.get("RBFP_TEST_DATA", ""), name)
    if not path.is_file():
        sys.exit(f"This benchmark needs {name}. Set RBFP_TEST_DATA; docs/results.md says where the files come from.")
    return str(path)


def load(name: str) -> dict[str, np.ndarray]:
    return dict(np.load(data_file(f"{name}.npz")))


def fluent_cylinder() -> flows.Flow:
    return flows.Cylinder(fluent_file=data_file("flows/FluentSol.mat"))


def own_cylinder() -> flows.Flow:
    from rbfp.flows.cylinder import write_truth

    flow = flows.Cylinder()
    if not Path(flow.inputs()[0]).exists():
        write_truth(flow.inputs()[0], flow.density, flow.viscosity, flow.cells)
    return flow


def simulated_body(flow: flows.Shedding) -> flows.Shedding:
    """The same, once its truth is stored."""
    from rbfp.flows.bodies import write_truth

    if not Path(flow.inputs()[0]).exists():
        write_truth(flow.inputs()[0], type(flow).__name__.lower(), str(flow.viscosity / flow.density), str(flow.cells))
    return flow


def shipped_settings(flow: str, method: str = "poisson", study: str = "vortex") -> dict:
    """The settings that a study gives a method on a flow."""
    return section(load_study(ROOT / "conf", study, f"flow={flow} method={method}").points[0], method)
