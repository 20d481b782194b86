"""A stored series as the truth, against the simulation that it came from: python benchmarks/stored_series.py

It leaves the series in results/stored_series, for studies of the flow `file`.
"""

from pathlib import Path

import meshio
import numpy as np

from cases import simulated_body
from rbfp import flows
from scoring import Figures, pressure_error, show, velocity_error

FOLDER = Path("results", "stored_series")


def write_series(flow: flows.Shedding, times: np.ndarray) -> None:
    """The simulation's own nodes at these times, s, as wake.pvd, and its cylinder as walls.yaml."""
    nodes = np.load(flow.inputs()[0])["nodes"]
    nodes = nodes[np.linalg.norm(nodes, axis=1) < 4]
    vertices = [("vertex", np.arange(len(nodes))[:, None])]
    FOLDER.mkdir(parents=True, exist_ok=True)
    entries = []
    for index, time in enumerate(times):
        fields = {"U": np.pad(flow.velocity_at(nodes, time), [(0, 0), (0, 1)]), "p": flow.pressure_at(nodes, time)}
        meshio.Mesh(np.pad(nodes, [(0, 0), (0, 1)]), vertices, fields).write(FOLDER / f"wake_{index}.vtu")
        entries.append(f'<DataSet timestep="{time:g}" file="wake_{index}.vtu"/>')
    collection = f'<VTKFile type="Collection"><Collection>{"".join(entries)}</Collection></VTKFile>'
    (FOLDER / "wake.pvd").write_text(collection)
    (FOLDER / "walls.yaml").write_text("walls:\n  - circle: {centre: [0, 0], radius: 0.5}\n")


def interpolation_errors(step: float, cells: int = flows.Shedding.cells) -> Figures:
    """Between the nodes, and halfway between two of 21 frames that are `step` seconds apart."""
    flow = simulated_body(flows.Shedding(cells=cells))
    write_series(flow, step * np.arange(-10, 11))
    paths = {"path": str(FOLDER / "wake.pvd"), "case": str(FOLDER / "walls.yaml")}
    stored = flows.File(density=flow.density, viscosity=flow.viscosity, crop=flow.bounds(), **paths)
    time = step / 2
    truth = flow.truth_at(20_000, np.random.default_rng(0), time)
    return {
        "velocity": velocity_error(stored.velocity_at(truth.points, time), truth.velocity),
        "pressure": pressure_error(stored.pressure_at(truth.points, time), truth.pressure),
        "force": velocity_error(stored.force_at(time), flow.force_at(time)),
    }


if __name__ == "__main__":
    for step in (0.3, 0.1):
        show(f"Frames {step} s apart", interpolation_errors(step))
