"""Overlapping interrogation windows at a wall: python benchmarks/windows.py"""

import numpy as np

from cases import simulated_body
from rbfp import flows
from rbfp.sampling.camera.piv import measure
from scoring import Figures, pressure_error, run, score, show, timed_series, velocity_error

PIXELS, PPP, FRAMES, DT = 512**2, 0.04, 9, 0.1


def recorded(flow: flows.Flow, window: int, overlap: float, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Frames like those of the study `camera` with flow=shedding and ppp=0.04."""
    frames = []
    for step in range(-(FRAMES // 2), FRAMES // 2 + 1):
        rng = np.random.default_rng([seed, 3, abs(step), step < 0])
        truth = flow.truth_at(int(PPP * PIXELS), rng, step * DT)
        frames.append(
            measure(truth.points, truth.velocity, rng, flow, step * DT, PIXELS, window=window, overlap=overlap)
        )
    return frames


def filmed_cylinder(
    window: int = 24, overlap: float = 0.75, seed: int = 0, cells: int = flows.Shedding.cells
) -> Figures:
    """The `window` is in pixels."""
    flow = simulated_body(flows.Shedding(cells=cells))
    (wall,) = flow.boundaries()
    frames = recorded(flow, window, overlap, seed)
    fields, seconds = timed_series(frames, dt=DT, density=1, viscosity=flow.viscosity, boundaries=[wall])
    field, seen = fields[FRAMES // 2], frames[FRAMES // 2][0]
    points = flow.sample(5000, np.random.default_rng(seed)).points
    points = points[np.all((points >= seen.min(axis=0)) & (points <= seen.max(axis=0)), axis=1)]
    force, exact = field.force(wall).total, flow.force_at(0.0)
    return score(field, points, None, flow.pressure(points)) | {
        "wall": pressure_error(field.pressure(wall.points), flow.pressure(wall.points)),
        "force": velocity_error(force, exact),
        "force sigmas": float(np.linalg.norm(force - exact) / np.linalg.norm(field.force_uncertainty(wall))),
        "seconds": seconds,
    }


def overlaps() -> None:
    for window in (24, 48):
        for overlap in (0.5, 0.75):
            show(f"A window of {window} pixels, overlap {overlap}", filmed_cylinder(window, overlap))


if __name__ == "__main__":
    run(overlaps)
