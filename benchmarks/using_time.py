"""Whole recordings: python benchmarks/using_time.py [tracks] [thinned] [positions] [real] [sparse] [periodic]"""

import tempfile
import time
from pathlib import Path

import numpy as np

import rbfp
from cases import data_file, load, simulated_body
from rbfp import flows
from rbfp.io.measurement import select
from scoring import Figures, run, score, show, timed, timed_series


def judge(data: dict, frames: list) -> dict[int, Figures]:
    """For each checked frame among these. The seconds are for one frame."""
    fields, seconds = timed_series(frames, dt=float(data["dt"]), density=1, viscosity=float(data["viscosity"]))
    truths = zip(data["check_frames"], data["check_velocity"], data["check_pressure"], strict=True)
    return {
        int(frame): score(fields[frame], data["check_points"], *truth) | {"seconds": seconds / len(frames)}
        for frame, *truth in truths
        if frame < len(frames)
    }


def show_frames(title: str, by_frame: dict[int, Figures]) -> None:
    for frame, figures in by_frame.items():
        show(f"{title}, frame {frame}", figures)


def frames_of(data: dict, every: int) -> list[tuple]:
    kept = [(data["frame"] == frame) & (data["track"] % every == 0) for frame in np.unique(data["frame"])]
    return [tuple(data[name][rows] for name in ("points", "velocity", "acceleration")) for rows in kept]


def long_tracks(every: int = 1, count: int = 31) -> dict[int, Figures]:
    data = load("turbulence/long_tracks")
    return judge(data, frames_of(data, every)[:count])


def tracks() -> None:
    show_frames("long_tracks", long_tracks())
    data = load("turbulence/long_tracks")
    points, velocity, acceleration = frames_of(data, 1)[20]
    known = {"acceleration": acceleration, "density": 1, "viscosity": float(data["viscosity"])}
    alone, seconds = timed(rbfp.reconstruct, points, velocity, **known)
    figures = score(alone, data["check_points"], data["check_velocity"][1], data["check_pressure"][1])
    show("Frame 20 alone", figures | {"seconds": seconds})


def thinned() -> None:
    show_frames("Every fourth track", long_tracks(every=4))


def split(seen: object) -> list:
    return [select(seen, seen.frame == frame) for frame in np.unique(seen.frame)]


def positions() -> None:
    data = load("turbulence/long_tracks")
    noisy = data["points"] + np.random.default_rng(0).normal(0, 0.001, data["points"].shape)
    with tempfile.TemporaryDirectory() as folder:
        rows, path = np.column_stack([noisy, data["frame"], data["track"]]), Path(folder, "tracks.csv")
        np.savetxt(path, rows, "%.8g", ",", header="x [m],y [m],z [m],frame,track", comments="")
        show_frames("Positions alone", judge(data, split(rbfp.read(path, frame_interval=float(data["dt"])))))


def real() -> None:
    """One track in five is held out of every frame."""
    table = np.genfromtxt(data_file("flows/real_tracks.csv"), delimiter=",", dtype=str)
    column = next(number for number, name in enumerate(table[0]) if name.lower().startswith(("track", "traj")))
    hidden, parts = table[1:, column].astype(float) % 5 == 0, []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (table[1:][~hidden], table[1:][hidden]):
            np.savetxt(path := Path(folder, "tracks.csv"), np.vstack([table[0], rows]), "%s", ",")
            parts.append(split(rbfp.read(path, frame_interval=0.002)))
    seen, unseen, fluid = parts[0][20], parts[1][20], {"density": 998, "viscosity": 1e-3}
    terms = {name: getattr(seen, name) for name in ("acceleration", "uncertainty", "acceleration_uncertainty")}
    for title, field in (
        ("alone", rbfp.reconstruct(seen.points, seen.velocity, **fluid, **terms)),
        ("in its series", list(rbfp.reconstruct_series(parts[0], dt=0.002, **fluid))[20]),
    ):
        missed, size = (
            np.linalg.norm(own, axis=1) for own in (field.velocity(unseen.points) - unseen.velocity, unseen.velocity)
        )
        gain = field.diagnostics.settings.get("memory_gain")
        fraction = np.median(missed) / np.median(size)
        print(f"real_tracks, frame 20 {title}: median held-out misfit {fraction:.0%}, memory_gain {gain}")


def sparse_wake(every: int = 1) -> Figures:
    data = load("flows/sparse_wake")
    points, velocity, times = (data[name][::every] for name in ("points", "velocity", "time"))
    fluid = {name: float(data[name]) for name in ("density", "viscosity")}
    (field,), seconds = timed_series([(points, velocity)], times=[times], at=[10], **fluid)
    return score(field, data["check_points"], data["check_velocity"], data["check_pressure"]) | {"seconds": seconds}


def sparse() -> None:
    show("sparse_wake", sparse_wake())


def periodic(snapshots: int = 2000, period: float = 1 / 0.1654) -> None:
    """Snapshots of 200 vectors with 2 % of noise, at random phases of the shedding cylinder."""
    flow, rng = simulated_body(flows.Shedding()), np.random.default_rng(0)
    phases, (wall,) = rng.uniform(-period / 2, period / 2, snapshots), flow.boundaries()
    clouds = [flow.points_at(200, rng, 0) for _ in phases]
    frames = [(x, flow.velocity_at(x, t) + rng.normal(0, 0.02, x.shape)) for x, t in zip(clouds, phases, strict=True)]
    at, points, start = [-2.5, -1.0, 0.5, 2.0], flow.points_at(4000, rng, 0), time.perf_counter()
    fields = rbfp.reconstruct_series(
        frames, times=phases, period=period, at=at, boundaries=[wall], density=1, viscosity=0.01
    )
    for moment, field in zip(at, fields, strict=True):
        truth = flow.velocity_at(points, moment), flow.pressure_at(points, moment)
        show(f"Phase average at {moment} s", score(field, points, *truth))
        miss, size = (
            np.linalg.norm(own) for own in (field.force(wall).total - flow.force_at(moment), flow.force_at(moment))
        )
        spread = np.linalg.norm(field.force_uncertainty(wall))
        print(f"Force off by {miss / size:.1%}, {miss / spread:.1f} times the predicted")
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    run(tracks, thinned, positions, real, sparse, periodic)
