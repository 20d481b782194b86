"""Bodies in unsteady flow: python benchmarks/bodies.py [wake] [foil] [misplaced] [shadow] [masks] [bare] [exact]"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import rbfp
import unsteady
from rbfp._study import differences
from turbulence import load, pressure_error
from usage import measure

MIDDLE, ENDS = np.arange(4, 17), np.r_[:4, 17:21]


def recording(name: str) -> tuple[dict, list[tuple], rbfp.MovingWall]:
    data = load(f"bodies/{name}")
    valid = np.isfinite(data["velocity"]).all(axis=-1)
    frames = [(data["points"][own], velocity[own]) for own, velocity in zip(valid, data["velocity"], strict=True)]
    return (
        data | {"valid": valid},
        frames,
        rbfp.MovingWall(data["wall_points"], data["wall_normals"], None, data["wall_areas"]),
    )


def series(data: dict, frames: list[tuple], walls: list) -> list[rbfp.Field]:
    fluid = {name: float(data[name]) for name in ("dt", "density", "viscosity")}
    return list(rbfp.reconstruct_series(frames, boundaries=walls, **fluid))


def show(title: str, data: dict, inner: list, surface: list, forces: list, spreads: list | None = None) -> None:
    """For each frame: the pressure at the valid vectors and on the wall, the force, and its uncertainty."""
    exact = data["check_force"].sum(axis=1)
    misses, sizes = np.linalg.norm(forces - exact, axis=1), np.linalg.norm(exact, axis=1)
    errors = np.array(
        [
            [
                pressure_error(p, true[own])
                for p, true, own in zip(inner, data["check_pressure"], data["valid"], strict=True)
            ],
            list(map(pressure_error, surface, data["check_wall_pressure"])),
            100 * misses / sizes,
        ]
    )
    cells = [
        " / ".join(f"{own:.2g}" for own in np.sqrt(np.mean(errors[:, part] ** 2, axis=1))) for part in (MIDDLE, ENDS)
    ]
    ratio = f"{np.linalg.norm(misses) / np.linalg.norm(spreads):.1f}" if spreads is not None else ""
    print(f"| {title} | {' | '.join(cells)} | {ratio} |", flush=True)


def judge(title: str, data: dict, frames: list[tuple], wall: rbfp.MovingWall, declared: bool = True) -> None:
    fields = series(data, frames, [wall] * declared)
    show(
        title,
        data,
        [field.pressure(data["points"][own]) for field, own in zip(fields, data["valid"], strict=True)],
        [field.pressure(points) for field, points in zip(fields, wall.points, strict=True)],
        [field.force(wall[frame]).total for frame, field in enumerate(fields)],
        [field.force_uncertainty(wall[frame]) for frame, field in enumerate(fields)],
    )


def by_script(data: dict) -> float:
    """Its seconds a frame."""
    step, start = data["points"][1, 0, 0] - data["points"][0, 0, 0], time.perf_counter()
    nu, neighbours = data["viscosity"] / data["density"], np.clip(np.arange(21)[:, None] + [-1, 0, 1], 0, 20)
    frames = np.moveaxis(data["velocity"], -1, 1)
    pressures = [
        data["density"] * differences.from_frames(frames[own], data["dt"] * own, step, nu) for own in neighbours
    ]
    seconds, nodes = (time.perf_counter() - start) / 21, KDTree(data["points"].reshape(-1, 2))
    surface = [p.ravel()[nodes.query(points)[1]] for p, points in zip(pressures, data["wall_points"], strict=True)]
    forces = np.einsum("fm,fm,fmd->fd", surface, data["wall_areas"], data["wall_normals"])
    inner, exact = [p[own] for p, own in zip(pressures, data["valid"], strict=True)], data["check_force"][:, :1]
    show("The script, and its pressure force", data | {"check_force": exact}, inner, surface, forces)
    return seconds


def timed(name: str) -> None:
    output, seconds, memory = measure([sys.executable, __file__, "--alone", name])
    print(output, end="")
    ratio = seconds / 21 / by_script(recording(name)[0])
    print(f"{seconds / 21:.1f} s a frame in {memory:.1f} GiB: {ratio:.0f} times the script's time")


def wake() -> None:
    timed("wake")


def foil() -> None:
    timed("foil")


def misplaced() -> None:
    data, frames, wall = recording("wake")
    half = (data["points"][1, 0, 0] - data["points"][0, 0, 0]) / 2
    for title, shift in (("radius", -half * wall.normals), ("centre", np.array([half, 0]))):
        judge(f"wake, {title} half a step off", data, frames, rbfp.MovingWall(wall.points + shift))


def shadow() -> None:
    data, frames, wall = recording("wake")
    centre = data["centre"][0]
    lit = [(np.abs(x[:, 0] - centre[0]) > 0.5) | (x[:, 1] > centre[1]) for x, _ in frames]
    judge("wake, with a shadow", data, [(x[own], u[own]) for (x, u), own in zip(frames, lit, strict=True)], wall)


def bare() -> None:
    for name in ("wake", "foil"):
        judge(f"{name}, no wall declared", *recording(name), declared=False)


def masks() -> None:
    data = recording("foil")[0]
    points = data["points"].reshape(-1, 2)
    rows = [
        np.column_stack([points, u.reshape(-1, 2), np.full(len(points), n * data["dt"])])
        for n, u in enumerate(data["velocity"])
    ]
    with tempfile.TemporaryDirectory() as folder:
        header = "x [m],y [m],u [m/s],v [m/s],time [s]"
        np.savetxt(Path(folder, "foil.csv"), np.vstack(rows), "%.9g", ",", header=header, comments="")
        fluid = f"density: {data['density']}\nviscosity: {data['viscosity']}\n"
        Path(folder, "case.yaml").write_text(f"files: foil.csv\n{fluid}walls:\n  - outlines: mask\n")
        subprocess.run([sys.executable, "-m", "rbfp", "pressure", "--case", "case.yaml"], cwd=folder, check=True)
        found = xr.load_dataset(Path(folder, "pressure.nc"))
    inner, surface = [], []
    for frame, valid in enumerate(data["valid"]):
        own = found.isel(time=frame)
        known = own[["p"]].dropna("point")
        inner.append(known["p"].values[KDTree(np.c_[known["x"], known["y"]]).query(data["points"][valid])[1]])
        traced = KDTree(np.column_stack([own["wall_x"], own["wall_y"]]))
        surface.append(own["wall_p"].values[traced.query(data["wall_points"][frame])[1]])
    show(
        "foil, from its masks",
        data,
        inner,
        surface,
        found["force"].values[:, 0],
        found["force_uncertainty"].values[:, 0],
    )


def exact() -> None:
    for make in (unsteady.pulsating_cylinder, unsteady.waving_sheet, unsteady.oscillating_sphere):
        case, start = make(), time.perf_counter()
        error = case.wall_error(case.fields())
        print(
            f"| {make.__name__} | {error:.2g} | {(time.perf_counter() - start) / len(case.frames):.1f} s a frame |",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rbfp.TrustWarning)
    if sys.argv[1:2] == ["--alone"]:
        judge(sys.argv[2], *recording(sys.argv[2]))
    else:
        parts = {part.__name__: part for part in (wake, foil, misplaced, shadow, masks, bare, exact)}
        for part in sys.argv[1:] or parts:
            parts[part]()
