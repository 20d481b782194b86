"""The README's picture, from particle images of the flapping foil: python benchmarks/picture.py"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import rbfp
from cases import simulated_body
from rbfp import flows
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.differences import solve_problem
from rbfp.sampling.camera.piv import measure
from rbfp.settings import DifferencesSettings

PICTURE = Path(__file__).parents[1] / "docs" / "foil.png"


def film(flow: flows.Flapping, times: np.ndarray, pixels: int) -> list[tuple[np.ndarray, np.ndarray]]:
    frames, rng = [], np.random.default_rng(0)
    for time in times:
        truth = flow.truth_at(round(13_000 * (pixels / 512) ** 2), rng, time)
        frames.append(measure(truth.points, truth.velocity, rng, flow, time, pixels**2, window=20, overlap=0.5))
    return frames


def by_differences(problems: list, walls: list[rbfp.Wall], dt: float, smoothing: float) -> np.ndarray:
    """The baseline's force in each frame."""
    forces = []
    for frame, (problem, wall) in enumerate(zip(problems, walls, strict=True)):
        others = np.clip([frame - 1, frame + 1], 0, len(problems) - 1)
        neighbours = [(dt * (other - frame), problems[other]) for other in others]
        forces.append(solve_problem(problem, DifferencesSettings(smoothing), neighbours).force(wall).total)
    return np.array(forces)


def main(count: int = 41, pixels: int = 512, cells: int = flows.Flapping.cells, path: Path = PICTURE) -> None:
    flow, dt, shown = simulated_body(flows.Flapping(cells=cells)), 0.1, 2 * count // 3
    times = dt * (np.arange(count) - count // 2)
    frames, walls = film(flow, times, pixels), [flow.boundaries_at(time)[0] for time in times]
    moving = rbfp.MovingWall(
        *([vars(wall)[name] for wall in walls] for name in ("points", "normals", "velocity", "areas"))
    )
    fields = list(rbfp.reconstruct_series(frames, dt=dt, density=1, viscosity=flow.viscosity, boundaries=[moving]))
    problems = [
        Experiment(1, flow.viscosity).problem(Frame(*vectors, boundaries=(wall,)))
        for vectors, wall in zip(frames, walls, strict=True)
    ]
    exact = np.array([flow.force_at(time) for time in times])
    found = np.array([own.force(wall).total for own, wall in zip(fields, walls, strict=True)])
    baselines = (by_differences(problems, walls, dt, smoothing) for smoothing in (0, 0.5, 1))
    usual = min(baselines, key=lambda forces: np.linalg.norm(forces - exact))
    spread = 2 * np.array([own.force_uncertainty(wall) for own, wall in zip(fields, walls, strict=True)])
    print(
        "The force is off by", *(f"{np.linalg.norm(own - exact) / np.linalg.norm(exact):.1%}" for own in (found, usual))
    )

    figure = Figure(figsize=(10, 3.3), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.15, 1])
    (points, velocity), field = frames[shown], fields[shown]
    nodes = np.stack(np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 200).T), axis=-1)
    pressure = field.pressure(nodes) - field.pressure(nodes[:, 0]).mean()
    image = left.pcolormesh(*nodes.T, pressure.T, cmap="RdBu_r", vmin=-0.6, vmax=0.6, shading="gouraud")
    few = (np.round((points - points.min(axis=0)) / np.diff(np.unique(points[:, 0])).min()) % 3 == 1).all(axis=1)
    left.quiver(*points[few].T, *velocity[few].T, color="0.25", width=0.0025, scale=32)
    left.fill(*walls[shown].points.T, color="0.2")
    left.set(aspect="equal", xlabel="x [m]", ylabel="y [m]", title="Pressure, with one PIV vector in nine")
    figure.colorbar(image, label="p [Pa]", extend="both", shrink=0.9)
    for axis, name in enumerate(("drag", "lift")):
        first = "_" * axis
        right.plot(times, exact[:, axis], color="black", label=f"{first}truth")
        right.errorbar(
            times, found[:, axis], spread[:, axis], fmt="o", markersize=3, color="C0", label=f"{first}rbfp, ±2σ"
        )
        right.plot(times, usual[:, axis], "--", color="C2", label=f"{first}finite differences")
        right.annotate(name, (times[-1], exact[-1, axis]), (5, -3), textcoords="offset points")
    right.set(xlabel="time [s]", ylabel="force [N/m]", title="Force on the flapping foil", xlim=(-2.1, 2.5))
    right.legend(fontsize="small", loc="lower right")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    main()
