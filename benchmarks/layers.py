"""Boundary layers and axisymmetric flows: python benchmarks/layers.py [means] [friction] [breakdown] [cuts]"""

import numpy as np

import rbfp
from cases import data_file, load
from rbfp import Wall, flows
from scoring import Figures, run, score, show, timed, timed_series, velocity_error

AXIS = [[0, 0], [1, 0]]


def solved(data: dict, **options) -> tuple[rbfp.Field, Figures]:
    """The truth is at `check_points`, or else at the particles."""
    known = {key: data[key] for key in ("density", "viscosity", "reynolds_stress") if key in data}
    field, seconds = timed(rbfp.reconstruct, data["points"], data["velocity"], **known, **options)
    points = data.get("check_points", data["points"])
    return field, score(field, points, data["check_velocity"], data["check_pressure"]) | {"seconds": seconds}


def measured(points, velocity, pressure, noise: float, seed: int = 0, **fluid) -> dict:
    noisy = velocity + np.random.default_rng(seed + 1).normal(0, noise, velocity.shape)
    return {"points": points, "velocity": noisy, "check_velocity": velocity, "check_pressure": pressure, **fluid}


def mean_flow(name: str) -> Figures:
    return solved(load(f"flows/{name}"))[1]


def hiemenz(count: int = 12_000, seed: int = 0, **shape) -> Figures:
    flow = flows.Hiemenz(**{"angle": 30} | shape)
    truth, (wall,) = flow.sample(count, np.random.default_rng(seed)), flow.boundaries()
    fluid = {"density": flow.density, "viscosity": flow.viscosity}
    data = measured(truth.points, truth.velocity, truth.pressure, 0.01 * np.sqrt(2), seed, **fluid)
    field, figures = solved(data, boundaries=[wall])
    return figures | {"friction": velocity_error(field.wall_shear(wall), flow.wall_shear(wall.points))}


def hiemenz_frames(
    count: int = 7, nodes: tuple[int, int] = (81, 40), nearest: float = 0.025, noise: float = 0.01, seed: int = 0
) -> Figures:
    """Frames on a grid whose first row is the `nearest` to the wall."""
    flow, rng = flows.Hiemenz(viscosity=1e-3), np.random.default_rng(seed)
    axes = np.linspace(-1, 1, nodes[0]), np.linspace(nearest, 1, nodes[1])
    points, (wall,) = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2), flow.boundaries()
    exact = flow.velocity(points)
    frames = [(points, exact + rng.normal(0, noise, exact.shape)) for _ in range(count)]
    fields, seconds = timed_series(frames, dt=0.05, density=1, viscosity=flow.viscosity, boundaries=[wall])
    field = fields[(count - 1) // 2]
    friction = velocity_error(field.wall_shear(wall), flow.wall_shear(wall.points))
    return score(field, points, exact, flow.pressure(points)) | {"friction": friction, "seconds": seconds}


def breakdown_in_3d() -> Figures:
    angle, height = (a.ravel() for a in np.meshgrid(np.arange(80) * np.pi / 40, np.linspace(0.02, 1.9, 24)))
    outward, order = np.c_[np.cos(angle), np.sin(angle), 0 * angle], np.arange(500) + 0.5
    bottom = np.sqrt(order / 500)[:, None] * np.c_[np.cos(2.4 * order), np.sin(2.4 * order), 0 * order]
    walls = [Wall(outward + np.outer(height, [0, 0, 1]), outward), Wall(bottom, [0, 0, -1])]
    return solved(load("flows/vortex_breakdown"), boundaries=walls)[1]


def folded_breakdown(count: int = 20_000) -> Figures:
    data, swirl = load("flows/vortex_breakdown"), {}
    data |= {name: data[name][:count] for name in ("points", "velocity")}
    for prefix in ("", "check_"):
        x, u = data[f"{prefix}points"], data[f"{prefix}velocity"]
        radius = np.hypot(x[:, 0], x[:, 1])
        swirl[prefix] = (x[:, 0] * u[:, 1] - x[:, 1] * u[:, 0]) / radius
        data[f"{prefix}points"] = np.c_[x[:, 2], radius]
        data[f"{prefix}velocity"] = np.c_[u[:, 2], np.sum(x[:, :2] * u[:, :2], axis=1) / radius]
    return solved(data, symmetry_axis=AXIS, swirl=swirl[""])[1]


def cut_pipe(seed: int = 0) -> Figures:
    x = np.random.default_rng(seed).uniform([0, -1], [4, 1], (4000, 2))
    data = measured(x, np.outer(1 - x[:, 1] ** 2, [1, 0]), -0.4 * x[:, 0], 0.01, seed, density=1, viscosity=0.1)
    return solved(data, symmetry_axis=AXIS)[1]


def cut_sphere(seed: int = 0, wall_points: int = 120) -> Figures:
    x, sphere = np.random.default_rng(seed).uniform(-1.5, 1.5, (5000, 2)), flows.Sphere()
    x, surface = x[np.hypot(*x.T) > 0.5], flows.ball([0, 0], 0.5, wall_points)[0]
    space, wall = np.c_[x[:, 1], np.zeros(len(x)), x[:, 0]], Wall(surface, -surface)
    data = measured(x, sphere.velocity(space)[:, [2, 0]], sphere.pressure(space), 0.01, seed, density=0, viscosity=1)
    field, figures = solved(data, boundaries=[wall], symmetry_axis=AXIS)
    return figures | {"force": float(100 * abs(field.force(wall).total[0] / (3 * np.pi) - 1))}


def means() -> None:
    for name in ("hill_rans", "hump_rans"):
        show(name, mean_flow(name))
    les = rbfp.read(data_file("flows/curved_step_les.csv"))
    known = {"density": 1, "viscosity": 7.29927e-5, "reynolds_stress": les.reynolds_stress}
    show("curved_step_les", solved(measured(les.points, les.velocity, les.pressure, 0, **known))[1])


def friction() -> None:
    show("Hiemenz at 30°, 12,000 particles, noise 1 %", hiemenz())
    show("Seven frames of it on a grid", hiemenz_frames())


def breakdown() -> None:
    show("vortex_breakdown in 3D, with two walls", breakdown_in_3d())
    show("The same, folded, with swirl", folded_breakdown())


def cuts() -> None:
    show("Cut through a pipe, noise 1 %", cut_pipe())
    show("Cut past a sphere, noise 1 %", cut_sphere())


if __name__ == "__main__":
    run(means, friction, breakdown, cuts)
