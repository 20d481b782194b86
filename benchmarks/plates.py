"""Thin bodies, and bodies on other walls: python benchmarks/plates.py [exact] [disc] [airfoil] [ground] [fence]"""

import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

import rbfp
from cases import data_file, load
from public import fluid_of, valid_vectors
from rbfp import flows
from rbfp.cli.main import main
from scoring import Figures, run, score, show, timed, timed_series, velocity_error


def force_figures(force: np.ndarray, spread: np.ndarray, exact: np.ndarray) -> Figures:
    return {
        "force": velocity_error(force, exact),
        "force sigmas": float(np.linalg.norm(force - exact) / np.linalg.norm(spread)),
    }


def plate(name: str, degrees: float = 0.0) -> Figures:
    """With the whole experiment turned by this angle, and so the plate against the cells."""
    data = load(f"bodies/plate_{name}")
    turn = Rotation.from_euler("z", degrees, degrees=True).as_matrix()[:2, :2].T
    points, velocity, exact = (data[name] @ turn for name in ("points", "velocity", "check_force"))
    wall = rbfp.Wall(data["wall_points"] @ turn, data["wall_normals"] @ turn, 0, data["wall_areas"], bool(data["slip"]))
    field, seconds = timed(rbfp.reconstruct, points, velocity, boundaries=[wall], **fluid_of(data))
    figures = force_figures(field.force(wall).total, field.force_uncertainty(wall), exact)
    return score(field, points, None, data["check_pressure"]) | figures | {"seconds": seconds}


def stokes_disc(count: int = 6000, seed: int = 0) -> Figures:
    """In a volume, broadside to the stream, with 1 % of noise."""
    flow, rng = flows.Plate(dimensions=3), np.random.default_rng(seed)
    truth = flow.sample(count, rng)
    (wall,) = flow.boundaries()
    velocity = rng.normal(truth.velocity, 0.01 * truth.velocity.std())
    fluid = {"density": flow.density, "viscosity": flow.viscosity}
    field, seconds = timed(rbfp.reconstruct, truth.points, velocity, boundaries=[wall], **fluid)
    figures = force_figures(field.force(wall).total, field.force_uncertainty(wall), flow.force_at(0.0))
    return score(field, truth.points, truth.velocity, truth.pressure) | figures | {"seconds": seconds}


def lift_of(name: str, exact: float) -> Figures:
    """Of the first wall of a case file, against the `exact` one, N/m."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "pressure.nc")
        case = data_file(f"slips/{name}.yaml")
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            seconds = timed(main, ["pressure", "--case", case, "--output", str(output)])[1]
        result = xr.load_dataset(output)
    lift, spread = (result[name].values[0, 1:] for name in ("force", "force_uncertainty"))
    return force_figures(lift, spread, np.array([exact])) | {"solver": "bspline", "seconds": seconds}


def fence_drag(apart: bool = False, frames: int = 1) -> Figures:
    """The floor and the fence may be declared `apart`. Several `frames` get fresh noise, and the worst is judged."""
    data = load("public/fence")
    points, normals, areas = (data[f"wall_{name}"] for name in ("points", "normals", "areas"))
    floor, fence = (rbfp.Wall(points[rows], normals[rows], 0, areas[rows]) for rows in data["wall_part"] == [[0], [1]])
    options = {"boundaries": [floor, fence] if apart else [rbfp.Wall(points, normals, 0, areas)], **fluid_of(data)}
    at, velocity = valid_vectors(data["points"], data["velocity"])
    if frames == 1:
        field, seconds = timed(rbfp.reconstruct, at, velocity, **options)
        fields = [field]
    else:
        clean = data["check_velocity"][np.isfinite(data["velocity"]).all(axis=-1)]
        noisy = np.random.default_rng(0).normal(clean, 0.15, (frames, *clean.shape))
        fields, seconds = timed_series([(at, values) for values in noisy], dt=0.1, **options)
    drags = np.array([field.force(fence).total[:1] for field in fields])
    worst = int(np.abs(drags - data["check_force"][0]).argmax())
    exact = data["check_pressure"][np.isfinite(data["velocity"]).all(axis=-1)]
    figures = force_figures(drags[worst], fields[worst].force_uncertainty(fence)[:1], data["check_force"][:1])
    jump = float(np.abs(np.diff(drags[:, 0])).max(initial=0))
    return (
        score(fields[worst], at, None, exact)
        | figures
        | {"drag": float(drags[worst, 0]), "jump": jump, "seconds": seconds}
    )


def exact() -> None:
    for name in ("stokes_across", "stokes_along", "lifting"):
        for degrees in (0, 27):
            show(f"plate_{name}, turned by {degrees}°", plate(name, degrees))


def disc() -> None:
    show("A disc in Stokes flow", stokes_disc())


def airfoil() -> None:
    show("joukowski", lift_of("joukowski", 14.10))


def ground() -> None:
    for name in ("ground_outline", "ground_circle"):
        show(name, lift_of(name, 1.497))


def fence() -> None:
    show("fence, as one wall", fence_drag())
    show("fence, as two walls", fence_drag(apart=True))
    show("fence, in 30 frames", fence_drag(frames=30))


if __name__ == "__main__":
    run(exact, disc, airfoil, ground, fence)
