"""Frames and tracks: python benchmarks/recordings.py [frames] [stream] [long] [tracks] [differentiation]"""

import json
import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter

import rbfp
from baseline import kinematic_pressures, smoothed
from cases import load
from rbfp import flows
from rbfp.io.tracks import differentiate
from scoring import Figures, pressure_error, run, score, show, timed, timed_series
from usage import measure

LONG = 500


def by_differences(data: dict, indices: Iterable[int], stride: int, smoothing: float) -> list[np.ndarray]:
    """The pressure (m,), Pa, of these frames of a square grid, by the baseline."""
    side = round(len(data["points"]) ** 0.5)
    step = np.ptp(data["points"]) / (side - 1)
    frames = smoothed(np.moveaxis(data["velocity"], -1, 1).reshape(-1, 2, side, side), smoothing)
    return [p.ravel() for p in kinematic_pressures(frames, indices, stride, data["dt"], step, data["viscosity"])]


def best_baseline(data: dict, frame: int, exact: np.ndarray) -> tuple[float, int, float]:
    """The baseline's least E_P°, and the stride and the smoothing that give it."""
    longest = min(frame, 12)
    nearby = data | {"velocity": data["velocity"][frame - longest : frame + longest + 1]}
    settings = product(range(1, longest + 1), (0, 0.5, 0.75, 1, 1.5))
    return min((pressure_error(by_differences(nearby, [longest], *one)[0], exact), *one) for one in settings)


def gridded(name: str) -> list[Figures]:
    """For each of the nine frames."""
    data = load(f"turbulence/{name}")
    pairs = [(data["points"], velocity) for velocity in data["velocity"]]
    fields, seconds = timed_series(pairs, dt=data["dt"], density=1, viscosity=data["viscosity"])
    truths = zip(fields, data["check_velocity"], data["check_pressure"], strict=True)
    return [score(field, data["points"], *truth) | {"seconds": seconds} for field, *truth in truths]


def frames() -> None:
    for name in ("frames_128", "frames_64"):
        for index, figures in enumerate(gridded(name)):
            show(f"{name}, frame {index}", figures)
        data = load(f"turbulence/{name}")
        best = best_baseline(data, 4, data["check_pressure"][4])[0]
        print(f"The baseline, at its best, has E_P° {best:.2g} % on the middle frame.")


def stream() -> None:
    flow, rng = flows.ConvectedVortex(stream=10.0), np.random.default_rng(1)
    dt, clouds = 0.1 * flow.core_radius / flow.stream, [flow.sample(5000, rng).points for _ in range(9)]
    moved = [x - (index - 4) * dt * flow.convection_velocity() for index, x in enumerate(clouds)]
    exact = [flow.velocity(x) for x in moved]
    pairs = [(x, u * (1 + 0.05 * rng.uniform(-1, 1, u.shape))) for x, u in zip(clouds, exact, strict=True)]
    fields = list(rbfp.reconstruct_series(pairs, dt=dt, density=1, viscosity=0))
    for index, field in enumerate(fields):
        figures = score(field, clouds[index], exact[index], flow.pressure(moved[index]))
        show(f"Vortex in a stream of 10 m/s, frame {index}", figures)


def fit_long(folder: str) -> None:
    points, velocities = np.load(Path(folder, "points.npy")), np.load(Path(folder, "velocities.npy"), mmap_mode="r")
    rng, series, start = np.random.default_rng(0), rbfp.reconstruct_series, time.perf_counter()
    pairs = (
        (points[kept], velocity[kept]) for velocity in velocities for kept in [rng.uniform(size=len(points)) > 0.02]
    )
    pressures = [
        field.pressure(points).astype(np.float32) for field in series(pairs, dt=0.01, density=1, viscosity=0.003)
    ]
    print(json.dumps([time.perf_counter() - start, pressures[LONG // 2].tolist()]))


def long() -> None:
    """Frames of 128² from a simulation, with 2 % of noise that overlapping windows share."""
    from rbfp.flows.dns import PeriodicBox

    box, rng, velocities = PeriodicBox(2, 128, 0.003), np.random.default_rng(0), []
    state = box.stirred(rng, 4.0)
    points = np.indices(box.shape).reshape(2, -1).T * 2 * np.pi / 128
    for frame in range(LONG):
        noise = uniform_filter(rng.normal(0, 0.04, (2, *box.shape)), (1, 2, 2), mode="wrap")
        velocities.append((box.to_nodes(state) + noise).reshape(2, -1).T)
        if frame == LONG // 2:
            exact = box.to_nodes(box.pressure(state)).ravel()
        state = box.advance(state, 0.01)
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "points.npy"), points)
        np.save(Path(folder, "velocities.npy"), np.array(velocities, dtype=np.float32))
        output, _, memory = measure([sys.executable, __file__, "--long", folder])
    seconds, pressure = json.loads(output.splitlines()[-1])
    data = {"points": points, "velocity": np.array(velocities), "dt": 0.01, "viscosity": 0.003}
    best, stride, smoothing = best_baseline(data, LONG // 2, exact)
    baseline_seconds = timed(by_differences, data, range(LONG), stride, smoothing)[1]
    print(f"{LONG} frames: {seconds:.1f} s in {memory:.2f} GiB, {seconds / baseline_seconds:.0f} times the baseline.")
    print(f"E_P° {pressure_error(np.array(pressure), exact):.2g} %, and the baseline's {best:.2g} % at its best.")


def write_tracks(path: Path, positions: np.ndarray) -> None:
    """positions: (frames, tracks, 3)."""
    rows = np.column_stack([positions.reshape(-1, 3), np.indices(positions.shape[:2]).reshape(2, -1).T])
    np.savetxt(path, rows, "%.8g", ",", header="x [m],y [m],z [m],frame,track", comments="")


def tracks() -> None:
    data = load("turbulence/paths_4000")
    with tempfile.TemporaryDirectory() as folder:
        write_tracks(path := Path(folder, "paths.csv"), data["positions"])
        seen = rbfp.read(path, frame_interval=float(data["dt"]), frame=4)
    names = ("acceleration", "uncertainty", "acceleration_uncertainty")
    field = rbfp.reconstruct(
        seen.points, seen.velocity, density=1, viscosity=data["viscosity"], **{n: getattr(seen, n) for n in names}
    )
    show("paths_4000", score(field, data["check_points"], data["check_velocity"], data["check_pressure"]))


def differentiation() -> None:
    import pandas as pd

    rng = np.random.default_rng(0)
    positions = np.cumsum(np.cumsum(rng.normal(0, 1e-5, (50, 20_000, 3)), axis=0), axis=0) + rng.uniform(
        size=(20_000, 3)
    )
    with tempfile.TemporaryDirectory() as folder:
        write_tracks(path := Path(folder, "tracks.csv"), positions + rng.normal(0, 1e-5, positions.shape))
        times, table = [time.perf_counter()], pd.read_csv(path).to_numpy()
        times.append(time.perf_counter())
        differentiate(table[:, :3], *table[:, 3:].T.astype(int))
        times.append(time.perf_counter())
        rbfp.read(path, frame_interval=0.01)
    parsed, differentiated, whole = np.diff([*times, time.perf_counter()])
    print(f"10⁶ rows: {differentiated:.1f} s to differentiate, {whole:.1f} s in rbfp.read, {parsed:.1f} s in pandas")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--long"]:
        fit_long(sys.argv[2])
    else:
        run(frames, stream, long, tracks, differentiation)
