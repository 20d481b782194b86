"""Wall layers and axisymmetric flows: python benchmarks/layers.py [means] [hiemenz] [breakdown] [cuts]"""

import sys
import time
import warnings

import numpy as np

import rbfp
from cases import data_file
from rbfp import Wall, flows
from turbulence import load, pressure_error, velocity_error

AXIS = [[0, 0], [1, 0]]


def row(title: str, data: dict, remark=lambda field: "", **options) -> None:
    """The truth is at `check_points`, or else at the particles."""
    known = {key: data[key] for key in ("density", "viscosity", "reynolds_stress") if key in data}
    start = time.perf_counter()
    field = rbfp.reconstruct(data["points"], data["velocity"], **known, **options)
    seconds, points = time.perf_counter() - start, data.get("check_points", data["points"])
    velocity = velocity_error(field.velocity(points), data["check_velocity"])
    pressure = pressure_error(field.pressure(points), data["check_pressure"])
    remarks = [remark(field), *(text[:44] for text in field.diagnostics.warnings)]
    print(f"| {title} | {velocity:.2g} | {pressure:.2g} | {seconds:.1f} | {' '.join(remarks)} |", flush=True)


def measured(points: np.ndarray, velocity: np.ndarray, pressure: np.ndarray, noise: float, **fluid) -> dict:
    noisy = velocity + np.random.default_rng(1).normal(0, noise, velocity.shape)
    return {"points": points, "velocity": noisy, "check_velocity": velocity, "check_pressure": pressure, **fluid}


def means() -> None:
    for name in ("hill_rans", "hump_rans"):
        row(f"`{name}`", load(f"flows/{name}"))
    les = rbfp.read(data_file("flows/curved_step_les.csv"))
    known = {"density": 1, "viscosity": 7.29927e-5, "reynolds_stress": les.reynolds_stress}
    row("`curved_step_les`", measured(les.points, les.velocity, les.pressure, 0, **known))


def hiemenz() -> None:
    flow = flows.Hiemenz(angle=30)
    truth, (wall,) = flow.sample(12_000, np.random.default_rng(0)), flow.boundaries()
    data = measured(truth.points, truth.velocity, truth.pressure, 0.01 * np.sqrt(2), density=1, viscosity=1.6e-5)

    def friction(field: rbfp.Field) -> str:
        return f"friction off by {velocity_error(field.wall_shear(wall), flow.wall_shear(wall.points)):.2g} %"

    row("Hiemenz at 30°, 12,000 particles, noise 1 %", data, friction, boundaries=[wall])


def breakdown() -> None:
    data = load("flows/vortex_breakdown")
    angle, height = (a.ravel() for a in np.meshgrid(np.arange(80) * np.pi / 40, np.linspace(0.02, 1.9, 24)))
    outward, order = np.c_[np.cos(angle), np.sin(angle), 0 * angle], np.arange(500) + 0.5
    bottom = np.sqrt(order / 500)[:, None] * np.c_[np.cos(2.4 * order), np.sin(2.4 * order), 0 * order]
    walls = [Wall(outward + np.outer(height, [0, 0, 1]), outward), Wall(bottom, [0, 0, -1])]
    row("`vortex_breakdown` in 3D, with two walls", data, boundaries=walls)

    swirl = {}
    for prefix in ("", "check_"):
        x, u = data[f"{prefix}points"], data[f"{prefix}velocity"]
        radius = np.hypot(x[:, 0], x[:, 1])
        swirl[prefix] = (x[:, 0] * u[:, 1] - x[:, 1] * u[:, 0]) / radius
        data[f"{prefix}points"] = np.c_[x[:, 2], radius]
        data[f"{prefix}velocity"] = np.c_[u[:, 2], np.sum(x[:, :2] * u[:, :2], axis=1) / radius]
    row("The same, folded, with swirl", data, symmetry_axis=AXIS, swirl=swirl[""])


def cuts() -> None:
    rng, sphere = np.random.default_rng(0), flows.Sphere()
    x = rng.uniform([0, -1], [4, 1], (4000, 2))
    data = measured(x, np.outer(1 - x[:, 1] ** 2, [1, 0]), -0.4 * x[:, 0], 0.01, density=1, viscosity=0.1)
    row("Cut through a pipe, noise 1 %", data, symmetry_axis=AXIS)

    x = rng.uniform(-1.5, 1.5, (5000, 2))
    x, surface = x[np.hypot(*x.T) > 0.5], flows.ball([0, 0], 0.5, 120)[0]
    space, wall = np.c_[x[:, 1], np.zeros(len(x)), x[:, 0]], Wall(surface, -surface)
    data = measured(x, sphere.velocity(space)[:, [2, 0]], sphere.pressure(space), 0.01, density=0, viscosity=1)

    def drag(field: rbfp.Field) -> str:
        return f"drag off by {100 * abs(field.force(wall).total[0] / (3 * np.pi) - 1):.2g} %"

    row("Cut past a sphere, noise 1 %", data, drag, boundaries=[wall], symmetry_axis=AXIS)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    parts = {part.__name__: part for part in (means, hiemenz, breakdown, cuts)}
    print("| Case | E_U % | E_P % | s | Remarks |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
