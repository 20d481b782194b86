"""Walls in large recordings: python benchmarks/size.py [part …], with the parts that its last line lists."""

import json
import sys
from functools import cache

import numpy as np
from scipy import ndimage
from shapely import Polygon, contains_xy

import rbfp
from bodies import errors
from cases import simulated_body
from rbfp import flows
from rbfp.flows.dns import PeriodicBox
from scoring import Figures, pressure_error, run, score, show, timed_series
from usage import measure

NOISE = 0.02


def shedding(count: int, frames: int = 11, cells: int = flows.Shedding.cells) -> Figures:
    """The cylinder at Re 100, on a grid of about so many vectors."""
    flow = simulated_body(flows.Shedding(cells=cells))
    low, high = map(np.array, flow.bounds())
    step = np.sqrt(np.prod(high - low) / count)
    points = np.stack(np.meshgrid(*map(np.arange, low, high, [step] * 2)), axis=-1).reshape(-1, 2)
    points = points[flow.contains_at(points, 0.0, margin=step)]
    dt = 0.05
    times = dt * (np.arange(frames) - frames // 2)
    rng = np.random.default_rng(0)
    measured = [(points, rng.normal(flow.velocity_at(points, time), NOISE)) for time in times]
    (wall,) = flow.boundaries()
    fields, seconds = timed_series(measured, dt=dt, density=1, viscosity=flow.viscosity, boundaries=[wall])
    truth = {
        "valid": [slice(None)] * frames,
        "check_pressure": [flow.pressure_at(points, time) for time in times],
        "check_wall_pressure": [flow.pressure_at(wall.points, time) for time in times],
        "check_force": np.array([[flow.force_at(time)] for time in times]),
    }
    figures = errors(
        truth,
        [field.pressure(points) for field in fields],
        [field.pressure(wall.points) for field in fields],
        [field.force(wall).total for field in fields],
        end=frames // 4,
    )
    return figures | {"seconds a frame": seconds / frames}


@cache
def carried_loop(frames: int, dt: float, viscosity: float) -> list[dict[str, np.ndarray]]:
    """For each frame of 2D turbulence, the truth at 160² `points` and on a `loop` that moves with the fluid."""
    box = PeriodicBox(2, 320, viscosity)
    state = box.stirred(np.random.default_rng(0), 4.0)
    points = np.indices((160, 160)).reshape(2, -1).T * np.pi / 160
    loop = flows.ball([np.pi / 2] * 2, 0.4, 200)[0]

    def at(amplitudes: np.ndarray, positions: np.ndarray) -> np.ndarray:
        parts = box.to_nodes(amplitudes).reshape(-1, *box.shape)
        nodes = positions.T * 160 / np.pi
        return np.column_stack([ndimage.map_coordinates(part, nodes, order=5, mode="grid-wrap") for part in parts])

    truths = []
    for _ in range(frames):
        fluid = points[~contains_xy(Polygon(loop), points)]
        pressure = box.pressure(state)
        in_fluid = {"points": fluid, "velocity": at(state, fluid), "pressure": at(pressure, fluid)[:, 0]}
        truths.append(in_fluid | {"loop": loop, "loop velocity": at(state, loop), "wall": at(pressure, loop)[:, 0]})
        middle = box.advance(state, dt / 2)
        loop = loop + dt * at(middle, loop + dt / 2 * at(state, loop))
        state = box.advance(middle, dt / 2)
    return truths


def loop_of_fluid(declared: bool, shared: bool = False, frames: int = 11) -> Figures:
    """The loop is an exact moving wall, in a field that is full of detail. Neighbours may have `shared` noise."""
    dt, viscosity = 0.02, 0.002
    truths = carried_loop(frames, dt, viscosity)
    rng = np.random.default_rng(0)
    measured = []
    for truth in truths:
        noise = rng.normal(0, NOISE, (160, 160, 2))
        noise = 2 * ndimage.uniform_filter(noise, (2, 2, 1), mode="wrap") if shared else noise
        nodes = np.rint(truth["points"] * 160 / np.pi).astype(int)
        measured.append((truth["points"], truth["velocity"] + noise[tuple(nodes.T)]))
    wall = rbfp.MovingWall([truth["loop"] for truth in truths], None, [truth["loop velocity"] for truth in truths])
    fields, seconds = timed_series(measured, dt=dt, density=1, viscosity=viscosity, boundaries=[wall] * declared)
    field, middle = fields[frames // 2], truths[frames // 2]
    on_the_wall = pressure_error(field.pressure(middle["loop"]), middle["wall"])
    return score(field, middle["points"], None, middle["pressure"]) | {"wall": on_the_wall, "seconds": seconds}


def loop() -> None:
    for shared in (False, True):
        noise = "shared" if shared else "independent"
        show(f"A loop of fluid without its wall, {noise} noise", loop_of_fluid(False, shared))
        show(f"A loop of fluid as a wall, {noise} noise", loop_of_fluid(True, shared))


def growth() -> None:
    """Ten times the vectors, and ten times the frames."""
    for count, frames in ((8500, 11), (85_000, 11), (8500, 110)):
        output, _, memory = measure([sys.executable, __file__, "--alone", str(count), str(frames)])
        show(
            f"The shedding cylinder, {frames} × {count} vectors", json.loads(output.splitlines()[-1]) | {"GiB": memory}
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--alone"]:
        print(json.dumps(shedding(*map(int, sys.argv[2:]))))
    else:
        run(growth, loop)
