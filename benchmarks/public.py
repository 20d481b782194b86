"""Other people's measurements and CFD: python benchmarks/public.py [profiles] [stenosis] [duct] [wake]"""

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

import rbfp
from cases import load
from scoring import Figures, run, score, show, timed, timed_series


def valid_vectors(points: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_valid = np.isfinite(velocity).all(axis=-1)
    return points[is_valid], velocity[is_valid]


def fluid_of(data: dict) -> dict[str, float]:
    return {name: float(data[name]) for name in ("density", "viscosity")}


def step_profiles(weighted: bool = False, first: int = 0) -> Figures:
    """Without walls, from the profile with this number on. The vectors may be `weighted` by their samples."""
    data = load("public/step_profiles")
    check_points = data["check_points"][first:].reshape(-1, 2)
    rows = data["points"][:, 0] > check_points[:, 0].min() - 1e-3
    names = ["points", "velocity", "reynolds_stress", *["samples"] * weighted]
    field, seconds = timed(rbfp.reconstruct, **{name: data[name][rows] for name in names}, **fluid_of(data))
    return score(field, check_points, None, data["check_pressure"][first:].ravel()) | {"seconds": seconds}


def stenosis_drop(noise: float = 0.0, seed: int = 0) -> Figures:
    """Without walls, and with any further noise, m/s."""
    data = load("public/stenosis")
    points, velocity = valid_vectors(data["points"], data["velocity"])
    velocity = np.random.default_rng(seed).normal(velocity, noise)
    field, seconds = timed(rbfp.reconstruct, points, velocity, **fluid_of(data))
    inlet, outlet = data["check_points"]
    error = np.mean(field.pressure(inlet) - field.pressure(outlet)) - data["check_drop"]
    deviation = field.pressure_uncertainty(inlet, relative_to=outlet).mean()
    figures = score(field, points, None, data["check_pressure"][np.isfinite(data["velocity"]).all(axis=-1)])
    drop = {"drop": float(100 * abs(error) / data["check_drop"]), "drop sigmas": float(abs(error) / deviation)}
    return figures | drop | {"seconds": seconds}


def duct_held_out(name: str) -> Figures:
    """The error at held-out particles, in per cent of that of linear interpolation."""
    data = load(f"public/{name}")
    field, seconds = timed(rbfp.reconstruct, data["points"], data["velocity"], **fluid_of(data))
    linear, nearest = (
        kind(data["points"], data["velocity"])(data["check_points"])
        for kind in (LinearNDInterpolator, NearestNDInterpolator)
    )
    results = field.velocity(data["check_points"]), np.where(np.isnan(linear), nearest, linear)
    ours, theirs = (np.linalg.norm(result - data["check_velocity"]) for result in results)
    return {"held out": float(100 * ours / theirs), "solver": field.diagnostics.settings["solver"], "seconds": seconds}


def false_rise(**options) -> Figures:
    """The most that the pressure gains along the free stream beyond its reference, Pa, in the eight inner frames."""
    data = load("public/measured_wake")
    frames = [valid_vectors(data["points"], velocity) for velocity in data["velocity"]]
    fields, seconds = timed_series(frames, dt=float(data["dt"]), **fluid_of(data), **options)
    strip = data["check_points"]
    excess = np.array([field.pressure(strip).mean(axis=1) for field in fields]) - data["check_pressure"]
    rises = np.polyfit(np.linspace(0, 1, len(strip)), excess[1:-1].T, 1)[0]
    return {"rise": float(np.abs(rises).max()), "solver": fields[0].diagnostics.settings["solver"], "seconds": seconds}


def profiles() -> None:
    show("step_profiles", step_profiles())
    show("The same, weighted by their samples", step_profiles(weighted=True))
    show("The same without the first profile", step_profiles(first=1))


def stenosis() -> None:
    show("stenosis", stenosis_drop())


def duct() -> None:
    for name in ("duct_sparse", "duct_dense"):
        show(name, duct_held_out(name))


def wake() -> None:
    show("measured_wake", false_rise())


if __name__ == "__main__":
    run(profiles, stenosis, duct, wake)
