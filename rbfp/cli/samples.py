"""Small synthetic files of flows in water, as a measuring program would export them."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from rbfp.atomic import atomic_path, write_text
from rbfp.errors import InputError
from rbfp.flows.bodies import Flapping, write_truth
from rbfp.flows.flow import follow
from rbfp.flows.vortex import ConvectedVortex
from rbfp.geometry.shapes import ball

_FRAMES, _DT = 9, 0.002
# The foil's chord, mm, and the stream, m/s. In water they give the Reynolds number of its simulation.
_CHORD, _STREAM = 10.0, 0.02
_BODY_FRAMES, _BODY_CELLS = 9, 28


def write_sample(path: Path, kind: str) -> str:
    """Returns what was written. PIV vectors have noise and a few wild ones; tracks have noisy positions."""
    rng, frames = np.random.default_rng(0), 1 if kind == "frame" else _FRAMES
    flow = ConvectedVortex(circulation=0.04, core_radius=0.01, stream=0.0 if kind == "frame" else 0.4)
    points = np.stack(np.meshgrid(np.linspace(-0.04, 0.04, 54), np.linspace(-0.03, 0.03, 41)), axis=-1).reshape(-1, 2)
    if kind == "tracks":
        points = rng.uniform(points.min(axis=0), points.max(axis=0), (800, 2))
        paths = follow(flow, points, _DT, frames) + rng.normal(0, 3e-6, (frames, *points.shape))
        header, rows = (
            "x [mm],y [mm],frame,track",
            np.hstack([1000 * paths.reshape(-1, 2), np.indices(paths.shape[:2]).reshape(2, -1).T]),
        )
    else:
        parts = []
        for frame in range(frames):
            velocity = flow.velocity_at(points, (frame - frames // 2) * _DT) + rng.normal(0, 0.01, points.shape)
            velocity[frame::97] = rng.uniform(-1, 1, velocity[frame::97].shape)
            parts.append(np.column_stack([1000 * points, velocity, np.full(len(points), frame * _DT)]))
        header, rows = (
            "x [mm],y [mm],u [m/s],v [m/s]" + ",time [s]" * (frames > 1),
            np.vstack(parts)[:, : 4 + (frames > 1)],
        )
    _write_table(path, header, rows, "%.4f" if kind == "frame" else "%.6g")
    what = f"{len(points)} {'tracks' if kind == 'tracks' else 'vectors'}"
    return what if frames == 1 else f"{frames} frames, {_DT} s apart, with {what}"


def body_files(path: Path) -> list[Path]:
    """The recording, the body's motion and the case file."""
    if path.suffix.lower() == ".yaml":
        raise InputError(f"{path} is the name of the case file. Name the recording instead, as in {path.stem}.csv.")
    return [path, path.with_name(f"{path.stem}_motion.csv"), path.with_suffix(".yaml")]


def write_body(path: Path) -> str:
    """PIV of a flapping foil, which is simulated here. It has noise, and no vectors within a step of the foil."""
    recording, motion, case = body_files(path)
    flow, rng, second = Flapping(cells=_BODY_CELLS), np.random.default_rng(0), 1e-3 * _CHORD / _STREAM
    points = np.stack(np.meshgrid(np.linspace(-0.9, 1.3, 45), np.linspace(-0.8, 0.8, 33)), axis=-1).reshape(-1, 2)
    times, frames = 0.1 * np.arange(_BODY_FRAMES), []
    with TemporaryDirectory() as folder:
        write_truth(truth := f"{folder}/truth.npz", "flapping", str(flow.viscosity), str(flow.cells))
        vars(flow)["inputs"] = lambda: [truth]
        for time in times:
            velocity = flow.velocity_at(points, time) + rng.normal(0, 0.02, points.shape)
            velocity[~flow.contains_at(points, time, 0.05)] = np.nan
            frames.append(np.column_stack([_CHORD * points, _STREAM * velocity, np.full(len(points), second * time)]))
    _write_table(recording, "x [mm],y [mm],u [m/s],v [m/s],time [s]", np.vstack(frames))
    poses = np.array([flow.pose(time)[0] for time in times]) * [_CHORD, _CHORD, 180 / np.pi]
    _write_table(motion, "time [s],x [mm],y [mm],angle [deg]", np.column_stack([second * times, poses]), "%.9g")
    outline = ball([0, 0], _CHORD / 2, 64)[0] * [1, flow.thickness]
    content = {
        "format_version": 1,
        "files": recording.name,
        "density": 1000,
        "viscosity": 0.001,
        "geometry_unit": "mm",
        "walls": [{"motion": motion.name, "polygon": outline.round(3).tolist()}],
    }
    write_text(case, yaml.safe_dump(content, sort_keys=False, default_flow_style=None))
    return f"Wrote {recording}: {len(times)} frames of a flapping foil in water, with {motion} and the case {case}."


def _write_table(path: Path, header: str, rows: np.ndarray, style: str = "%.6g") -> None:
    with atomic_path(path) as temporary:
        np.savetxt(temporary, rows, style, ",", header=header, comments="")
