"""The solvers against published values: python benchmarks/simulations.py [free] [channel] [flapping] [sphere]"""

import sys
import time
from collections.abc import Sequence
from itertools import islice

import numpy as np

from rbfp import flows
from rbfp.flows.axisymmetric import Meridian
from rbfp.flows.channel import CENTRE, HEIGHT, RADIUS, inflow
from rbfp.flows.navier_stokes import TaylorHood, channel_mesh
from rbfp.flows.unsteady import march


def last_cycle(times: np.ndarray, forces: np.ndarray) -> tuple[float, np.ndarray]:
    """The frequency of the lift, and the forces (n, 2) over its last whole cycle."""
    lift = forces[:, 1]
    start, stop = rising = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))[-2:]
    crossings = times[rising] - lift[rising] * (times[1] - times[0]) / (lift[rising + 1] - lift[rising])
    return 1 / np.ptp(crossings), forces[start:stop]


def free() -> None:
    """The truth of the flow `shedding`."""
    flow = flows.Shedding()
    history = np.array([[t, *own["force"]] for t, own in islice(flow.simulate(), round((flow.settling + 6) / 0.05))])
    frequency, forces = last_cycle(history[:, 0], 2 * history[:, 1:])
    print(
        f"Free cylinder, Re 100: St {frequency:.4f}, mean C_D {forces[:, 0].mean():.3f}, C_L ±{forces[:, 1].max():.3f}"
    )


def channel(cells: int = 20, dt: float = 2.5e-4, duration: float = 6.5) -> None:
    """Schäfer and Turek's case 2D-2."""
    space = TaylorHood(channel_mesh(2.2, cells), 1e-3)
    nodes = space.nodes
    on_body = np.linalg.norm(nodes - CENTRE, axis=1) < RADIUS * (1 + 1e-9)
    fixed = on_body | np.isclose(nodes[:, 0], 0) | np.isclose(nodes[:, 1], 0) | np.isclose(nodes[:, 1], HEIGHT)
    start = inflow(nodes, 1.5) * ~on_body[:, None]
    steps = march(space, fixed, lambda _: start[fixed], lambda _: (np.zeros(2), 0.0), start, dt)
    forces = np.array([reaction[on_body].sum(axis=0) for _, reaction in islice(steps, round(duration / dt))])
    frequency, forces = last_cycle(dt * np.arange(len(forces)), forces / RADIUS)
    drag, lift = forces.max(axis=0)
    print(f"Schäfer–Turek 2D-2: St {2 * RADIUS * frequency:.4f}, largest C_D {drag:.3f}, largest C_L {lift:.3f}")


def flapping() -> None:
    """It has no published values, so its force is compared with that on a finer mesh."""
    coarse, fine = (
        np.array([own["force"] for _, own in islice(flows.Flapping(cells=cells).simulate(), 80, 160)])
        for cells in (flows.Flapping.cells, 80)
    )
    print(
        f"Flapping foil: the force changes by {np.linalg.norm(coarse - fine) / np.linalg.norm(fine):.2%} with 80 cells"
    )


def sphere(sizes: Sequence[int] = (48, flows.SurgingSphere.cells)) -> None:
    """The solver of the flow `surging_sphere`, in a steady stream."""
    for cells in sizes:
        flow = next(islice(Meridian(cells).march(0.01, lambda _: 1.0, 0.6 / cells), 40 * cells, None))
        print(f"Sphere, Re 100, {cells} cells: C_D {flow.drag(flow.pressure()[0]) * 8 / np.pi:.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (free, channel, flapping, sphere)}
    for name in sys.argv[1:] or parts:
        start = time.perf_counter()
        parts[name]()
        print(f"{time.perf_counter() - start:.0f} s", flush=True)
