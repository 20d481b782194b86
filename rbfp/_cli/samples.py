"""Small synthetic files of a vortex in water, as a measuring program would export them."""

from pathlib import Path

import numpy as np

from rbfp._io.atomic import atomic_path
from rbfp.flows._flow import follow
from rbfp.flows._vortex import ConvectedVortex

_FRAMES, _DT = 9, 0.002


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
    with atomic_path(path) as temporary:
        np.savetxt(temporary, rows, "%.4f" if kind == "frame" else "%.6g", ",", header=header, comments="")
    what = f"{len(points)} {'tracks' if kind == 'tracks' else 'vectors'}"
    return what if frames == 1 else f"{frames} frames, {_DT} s apart, with {what}"
