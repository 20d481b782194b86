"""Bodies: python benchmarks/bodies.py [part …], with the parts that its last line lists."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import rbfp
import unsteady
from baseline import kinematic_pressures, smoothed
from cases import load
from scoring import Figures, predicted, pressure_error, run, score, show, timed, timed_series, velocity_error
from usage import against_the_baseline

# The frames at each end of a recording, which are judged apart from the middle ones.
END = 4


def recording(name: str, frames: slice = slice(None)) -> tuple[dict, list[tuple], rbfp.MovingWall]:
    data = {
        key: values[frames] if values.shape[:1] == (21,) else values for key, values in load(f"bodies/{name}").items()
    }
    valid = np.isfinite(data["velocity"]).all(axis=-1)
    vectors = [(data["points"][rows], velocity[rows]) for rows, velocity in zip(valid, data["velocity"], strict=True)]
    wall = rbfp.MovingWall(data["wall_points"], data["wall_normals"], None, data["wall_areas"])
    return data | {"valid": valid}, vectors, wall


def errors(
    data: dict, inner: list, surface: list, forces: list, spreads: list | None = None, end: int = END
) -> Figures:
    """From each frame's pressure at the valid vectors and on the wall, its force, and that force's uncertainty."""
    exact = data["check_force"].sum(axis=1)
    misses = np.linalg.norm(forces - exact, axis=1)
    true_inner = [pressure[valid] for pressure, valid in zip(data["check_pressure"], data["valid"], strict=True)]
    by_frame = {
        "pressure": np.array(list(map(pressure_error, inner, true_inner))),
        "wall": np.array(list(map(pressure_error, surface, data["check_wall_pressure"]))),
        "force": 100 * misses / np.linalg.norm(exact, axis=1),
    }
    middle = np.isin(np.arange(len(exact)), np.arange(end, len(exact) - end))
    figures = {name: float(np.sqrt(np.mean(values[middle] ** 2))) for name, values in by_frame.items()}
    for name, values in by_frame.items() if end else ():
        figures[f"{name} at the ends"] = float(np.sqrt(np.mean(values[~middle] ** 2)))
    return figures | (
        {} if spreads is None else {"force sigmas": float(np.linalg.norm(misses) / np.linalg.norm(spreads))}
    )


def judge(data: dict, frames: list[tuple], wall: rbfp.MovingWall, declared: bool = True) -> Figures:
    fluid = {name: float(data[name]) for name in ("dt", "density", "viscosity")}
    fields, seconds = timed_series(frames, boundaries=[wall] * declared, **fluid)
    figures = errors(
        data,
        [field.pressure(data["points"][valid]) for field, valid in zip(fields, data["valid"], strict=True)],
        [field.pressure(points) for field, points in zip(fields, wall.points, strict=True)],
        [field.force(wall[frame]).total for frame, field in enumerate(fields)],
        [field.force_uncertainty(wall[frame]) for frame, field in enumerate(fields)],
    )
    middle = len(fields) // 2
    valid = data["valid"][middle]
    figures |= predicted(fields[middle], data["points"][valid], data["check_pressure"][middle][valid].std())
    return figures | {"seconds": seconds}


def filmed(name: str, first: int = 0, count: int = 21, thicker: float = 0.0, aside: float = 0.0) -> Figures:
    """The wall may be declared `thicker` than it is, or set `aside`, by these fractions of the vectors' step."""
    data, frames, wall = recording(name, slice(first, first + count))
    if thicker or aside:
        step = data["points"][1, 0, 0] - data["points"][0, 0, 0]
        wall = rbfp.MovingWall(wall.points + step * (np.array([aside, 0]) - thicker * wall.normals))
    return judge(data, frames, wall)


def three_cylinders(columns: slice = slice(None), wall_stride: int = 1, noise: float = 0.0) -> Figures:
    """The force is the first one's. `noise` is added, m/s."""
    data = load("bodies/three_cylinders")
    points, velocity, exact = (data[name][columns] for name in ("points", "velocity", "check_pressure"))
    valid = np.isfinite(velocity).all(axis=-1)
    velocity = velocity + np.random.default_rng(0).normal(0, noise, velocity.shape)
    outlines = zip(data["wall_points"], data["wall_normals"], data["wall_areas"], strict=True)
    walls = [rbfp.Wall(at, normals, areas=areas) for at, normals, areas in outlines]
    declared = [rbfp.Wall(wall.points[::wall_stride], wall.normals[::wall_stride]) for wall in walls]
    fluid = {name: float(data[name]) for name in ("density", "viscosity")}
    field, seconds = timed(rbfp.reconstruct, points[valid], velocity[valid], boundaries=declared, **fluid)
    on_walls = [field.pressure(wall.points) for wall in walls]
    force, true_force = field.force(walls[0]).total, data["check_force"][0]
    return score(field, points[valid], None, exact[valid]) | {
        "wall": pressure_error(np.concatenate(on_walls), data["check_wall_pressure"].ravel()),
        "force": velocity_error(force, true_force),
        "force sigmas": float(np.linalg.norm(force - true_force) / np.linalg.norm(field.force_uncertainty(walls[0]))),
        "seconds": seconds,
    }


def exact_wall(name: str, **size) -> Figures:
    case = getattr(unsteady, name)(**size)
    fields, seconds = timed(case.fields)
    return {
        "wall": float(case.wall_error(fields)),
        "solver": fields[0].diagnostics.settings["solver"],
        "seconds": seconds,
    }


def by_differences(data: dict, smoothing: float = 0.0, stride: int = 1) -> list[np.ndarray]:
    """Each frame's pressure (nx, ny), Pa, by the baseline."""
    step = data["points"][1, 0, 0] - data["points"][0, 0, 0]
    nu = data["viscosity"] / data["density"]
    frames = smoothed(np.moveaxis(data["velocity"], -1, 1), smoothing)
    return [data["density"] * p for p in kinematic_pressures(frames, range(len(frames)), stride, data["dt"], step, nu)]


def baseline_errors(data: dict, smoothing: float, stride: int) -> Figures:
    pressures, nodes = by_differences(data, smoothing, stride), KDTree(data["points"].reshape(-1, 2))
    surface = [p.ravel()[nodes.query(points)[1]] for p, points in zip(pressures, data["wall_points"], strict=True)]
    forces = np.einsum("fm,fm,fmd->fd", surface, data["wall_areas"], data["wall_normals"])
    inner, exact = [p[own] for p, own in zip(pressures, data["valid"], strict=True)], data["check_force"][:, :1]
    return errors(data | {"check_force": exact}, inner, surface, forces)


def beside_the_baseline(name: str) -> None:
    data = recording(name)[0]
    against_the_baseline(name, [sys.executable, __file__, "--alone", name], 21, lambda: by_differences(data))
    tried = [baseline_errors(data, smoothing, stride) for smoothing in (0, 0.5, 1) for stride in (1, 2, 3)]
    show("The baseline at its best, and its pressure force", min(tried, key=lambda figures: figures["pressure"]))


def wake() -> None:
    beside_the_baseline("wake")


def foil() -> None:
    beside_the_baseline("foil")


def misplaced() -> None:
    show("wake, radius half a step off", filmed("wake", thicker=0.5))
    show("wake, centre half a step off", filmed("wake", aside=0.5))


def shadow() -> None:
    data, frames, wall = recording("wake")
    centre = data["centre"][0]
    lit = [(np.abs(x[:, 0] - centre[0]) > 0.5) | (x[:, 1] > centre[1]) for x, _ in frames]
    seen = [(x[rows], u[rows]) for (x, u), rows in zip(frames, lit, strict=True)]
    show("wake, with a shadow", judge(data, seen, wall))


def bare() -> None:
    for name in ("wake", "foil"):
        show(f"{name}, no wall declared", judge(*recording(name), declared=False))


def by_the_command(name: str, velocity: np.ndarray, geometry: str, traces: np.ndarray | None = None) -> xr.Dataset:
    """The result for a file's points with this velocity (frames, …, 2). `traces` has the rows frame, x, y."""
    data = load(f"bodies/{name}")
    points = data["points"].reshape(-1, 2)
    rows = [np.c_[points, u.reshape(-1, 2), np.full(len(points), n * data["dt"])] for n, u in enumerate(velocity)]
    with tempfile.TemporaryDirectory() as folder:
        header = "x [m],y [m],u [m/s],v [m/s],time [s]"
        np.savetxt(Path(folder, "run.csv"), np.vstack(rows), "%.9g", ",", header=header, comments="")
        if traces is not None:
            np.savetxt(Path(folder, "outlines.csv"), traces, "%.9g", ",", header="frame,x,y", comments="")
        fluid = f"density: {data['density']}\nviscosity: {data['viscosity']}\n"
        Path(folder, "case.yaml").write_text(f"files: run.csv\n{fluid}{geometry}\n")
        subprocess.run([sys.executable, "-m", "rbfp", "pressure", "--case", "case.yaml"], cwd=folder, check=True)
        return xr.load_dataset(Path(folder, "pressure.nc"))


def nearest_pressures(frame: xr.Dataset, points: np.ndarray) -> np.ndarray:
    known = frame[["p"]].dropna("point")
    return known["p"].values[KDTree(np.c_[known["x"], known["y"]]).query(points)[1]]


def stored_errors(data: dict, found: xr.Dataset) -> Figures:
    inner, surface = [], []
    for number, valid in enumerate(data["valid"]):
        frame = found.isel(time=number)
        inner.append(nearest_pressures(frame, data["points"][valid]))
        distance, rows = KDTree(np.c_[frame["wall_x"], frame["wall_y"]]).query(data["wall_points"][number], k=2)
        surface.append(np.average(frame["wall_p"].values[rows], axis=1, weights=distance[:, ::-1]))
    return errors(data, inner, surface, found["force"].values[:, 0], found["force_uncertainty"].values[:, 0])


def masks() -> None:
    data = recording("foil")[0]
    show(
        "foil, from its masks", stored_errors(data, by_the_command("foil", data["velocity"], "walls: [outlines: mask]"))
    )


def shaken(seed: int = 0) -> None:
    """Each frame gets an offset of 3 % of the stream, and one outline gets a blob."""
    data = recording("foil")[0]
    offsets = np.random.default_rng(seed).normal(0, 0.03, (21, 1, 1, 2))
    outlines = data["wall_points"].copy()
    outlines[9, 20:32] -= 0.08 * np.hanning(14)[1:-1, None] * data["wall_normals"][9, 20:32]
    traces = np.c_[np.repeat(np.arange(21), outlines.shape[1]), outlines.reshape(-1, 2)]
    found = by_the_command(
        "foil", data["velocity"] + offsets, "remove_shake: true\nwalls: [outlines: outlines.csv]", traces
    )
    show("foil, shaken and with a blob", stored_errors(data, found))


def lamprey() -> None:
    """Measured, and without a truth. Its corners are still water, but for the one that its wake reaches."""
    data = load("bodies/lamprey")
    traces = np.c_[data["outline_frame"], data["outline_points"]]
    case = "remove_shake: true\nwalls: [{outlines: outlines.csv, slip: true}]\nframes: 4:25"
    found = by_the_command("lamprey", data["velocity"], case, traces)
    corners = np.quantile(data["points"], [0.04, 0.96], axis=0)
    differences = np.diff([nearest_pressures(found.isel(time=n), corners) for n in range(found.sizes["time"])])
    swings = (found["wall_p"] - found["wall_p"].mean("time")).values
    figures = {
        "Pa between opposite corners": float(np.sqrt(np.mean(differences**2))),
        "in the middle frames": float(np.sqrt(np.mean(differences[END:-END] ** 2))),
        "correlation of the wall pressure": float(np.corrcoef(swings[1:].ravel(), swings[:-1].ravel())[0, 1]),
    }
    show("lamprey", figures)


def exact() -> None:
    for name in ("pulsating_cylinder", "waving_sheet", "oscillating_sphere"):
        show(name, exact_wall(name))


def several() -> None:
    show("three_cylinders", three_cylinders())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        print(json.dumps(filmed(sys.argv[2])))
    else:
        run(wake, foil, misplaced, shadow, masks, shaken, lamprey, bare, exact, several)
