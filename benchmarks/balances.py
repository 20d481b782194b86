"""Boxes, buoyancy and gas: python benchmarks/balances.py [part …], with the parts that its last line lists."""

import numpy as np

import bodies
import rbfp
from cases import load
from rbfp.flows.dns import PeriodicBox
from scoring import Figures, predicted, pressure_error, run, score, show, timed, timed_series, velocity_error

ROUND_THE_MOTORBIKE = [-0.6, -0.58, 0], [2.2, 0.58, 1.58]


def motorbike_from(every: int = 1, walled: bool = True) -> Figures:
    """From `every` n-th vector. The velocity's misfit is in per cent of the stream."""
    data = load("bodies/motorbike")
    points, velocity, stress, exact, outside = (
        data[name][::every]
        for name in ("points", "velocity", "reynolds_stress", "check_pressure", "check_outside_wake")
    )
    wall = rbfp.Wall(data["wall_points"], data["wall_normals"], areas=data["wall_areas"])
    options = {name: float(data[name]) for name in ("density", "viscosity")} | {"boundaries": [wall] * walled}
    field, seconds = timed(rbfp.reconstruct, points, velocity, reynolds_stress=stress, **options)
    box, drag = field.enclosed_force(*ROUND_THE_MOTORBIKE), float(data["check_drag"])
    return score(field, points, None, exact) | {
        "outside the wake": pressure_error(field.pressure(points[outside]), exact[outside]),
        "misfit": float(100 * np.sqrt(np.mean((field.velocity(points) - velocity) ** 2)) / 20),
        "force": float(100 * abs(box.total[0] / drag - 1)),
        "box sigmas": float(abs(box.total[0] - drag) / box.uncertainty[0]),
        "wall sigmas": float(abs(field.force(wall).total[0] - drag) / field.force_uncertainty(wall)[0]),
        "seconds": seconds,
    }


def boxed(name: str, margin: float = 0.3, declared: bool = False) -> Figures:
    """The force from a box that leaves this `margin` round the body, m, in the middle frames."""
    data, frames, wall = bodies.recording(name)
    fluid = {key: float(data[key]) for key in ("dt", "density", "viscosity")}
    fields, seconds = timed_series(frames, boundaries=[wall] * declared, **fluid)
    corners = wall.points.min(axis=(0, 1)) - margin, wall.points.max(axis=(0, 1)) + margin
    middle = slice(bodies.END, -bodies.END)
    forces, spreads = np.swapaxes([field.enclosed_force(*corners) for field in fields[middle]], 0, 1)
    exact = data["check_force"].sum(axis=1)[middle]
    return {
        "force": float(np.sqrt(np.mean(np.square(list(map(velocity_error, forces, exact)))))),
        "force sigmas": float(np.linalg.norm(forces - exact) / np.linalg.norm(spreads)),
        "basis": fields[0].diagnostics.settings["basis"],
        "seconds": seconds,
    }


def heated(every: int = 1) -> Figures:
    data = {name: values[::every] if values.ndim else values for name, values in load("flows/convection").items()}
    given = {name: data[name] for name in ("points", "velocity", "acceleration", "density", "viscosity")}
    field, seconds = timed(rbfp.reconstruct, **given, body_force=np.outer(data["temperature"], [0, 0, 1]))
    return score(field, data["points"], None, data["check_pressure"]) | {"seconds": seconds}


def airfoil_in_fast_air(stride: int = 1) -> Figures:
    data = load("flows/transonic")
    points, velocity, exact = (data[name][::stride, ::stride] for name in ("points", "velocity", "check_pressure"))
    valid = np.isfinite(velocity).all(axis=-1)
    wall = rbfp.Wall(data["wall_points"][0], data["wall_normals"][0], areas=data["wall_areas"][0], slip=True)
    gas = rbfp.IdealGas(1.0, float(data["mach"]), float(data["gamma"]))
    field, seconds = timed(
        rbfp.reconstruct, points[valid], velocity[valid], density=1, viscosity=0, boundaries=[wall], gas=gas
    )
    force, true_force = field.force(wall).total, data["check_force"][0]
    return score(field, points[valid], None, exact[valid]) | {
        "wall": pressure_error(field.pressure(wall.points), data["check_wall_pressure"][0]),
        "force": velocity_error(force, true_force),
        "force sigmas": float(np.linalg.norm(force - true_force) / np.linalg.norm(field.force_uncertainty(wall))),
        "seconds": seconds,
    }


def through_the_plane(fraction: float = 1.0, seed: int = 0, cells: int = 48) -> Figures:
    """Five frames of a plane through a simulation. This `fraction` of its first velocity varies across the plane."""
    box, rng = PeriodicBox(3, cells, 0.02), np.random.default_rng(seed)
    state = box.stirred(rng, 3.0)
    planar = np.zeros_like(state)
    planar[:2, :, :, 0] = state[:2, :, :, 0]
    state = planar / np.std(box.to_nodes(planar)) * np.sqrt((1 - fraction**2) * 2 / 3) + fraction * state
    for _ in range(15):
        state = box.advance(state, 0.03)
    points = np.indices((cells, cells)).reshape(2, -1).T * 2 * np.pi / cells
    frames, pressures = [], []
    for _ in range(5):
        velocity = box.to_nodes(state)[:2, :, :, 0].reshape(2, -1).T
        frames.append((points, velocity + rng.normal(0, 0.01, velocity.shape)))
        pressures.append(box.to_nodes(box.pressure(state))[:, :, 0].ravel())
        state = box.advance(state, 0.03)
    fields, seconds = timed_series(frames, dt=0.03, density=1, viscosity=0.02)
    figures = {"pressure": pressure_error(fields[2].pressure(points), pressures[2]), "seconds": seconds}
    return figures | predicted(fields[2], points, pressures[2].std())


def motorbike() -> None:
    show("motorbike", motorbike_from())
    show("motorbike, no wall declared", motorbike_from(walled=False))
    show("motorbike, from half its vectors", motorbike_from(every=2))


def boxes() -> None:
    for name in ("wake", "foil"):
        for margin in (0.15, 0.3):
            show(f"{name}, from a box {margin} m off, with no wall declared", boxed(name, margin))


def buoyancy() -> None:
    show("convection", heated())


def gas() -> None:
    for stride in (1, 2):
        show(f"transonic, stride {stride}", airfoil_in_fast_air(stride))


def planes() -> None:
    for fraction in (1.0, 0.3, 0.1):
        for seed in range(2):
            show(f"A plane through a flow that is {fraction:.0%} three-dimensional", through_the_plane(fraction, seed))


if __name__ == "__main__":
    run(motorbike, boxes, buoyancy, gas, planes)
