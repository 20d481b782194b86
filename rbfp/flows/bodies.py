"""Bodies in unsteady flow: a cylinder that sheds vortices, and a foil that flaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.atomic import atomic_path
from rbfp.errors import InputError
from rbfp.flows.cylinder import interpolate_quadratic
from rbfp.flows.flow import Flow, time_weights
from rbfp.geometry.boundaries import Boundary, Wall

_WALL_POINTS = 128
# The stored times, s, and how far from the body's centre the flow is stored, m.
_TIMES, _STORED_RADIUS = np.linspace(-3.2, 3.2, 129), 4.5


@dataclass
class PastABody(Flow):
    """A viscous flow that a rule computes, with so many `cells` along the body."""

    viscosity: float = 0.01
    cells: int = 56

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.cells", self.cells, 16)
        for name in ("density", "viscosity"):
            check.number(f"flow.{name}", getattr(self, name), strict=True)


@dataclass
class Shedding(PastABody):
    """A fixed cylinder of diameter 1 m in a free stream of 1 m/s, so that Re is density over viscosity.

    The truth is a finite-element solution, stored for ±3.2 s.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    cells : int
        The elements round the body.

    Examples
    --------
    >>> rbfp.flows.Shedding(viscosity=0.01).boundaries()[0].points.shape
    (128, 2)
    """

    # The body is an ellipse of chord 1 m. Its flow has settled by the time given, s.
    thickness: ClassVar[float] = 1.0
    settling: ClassVar[float] = 66.0

    def inputs(self) -> list[str]:
        return [f"results/truth/body_{type(self).__name__.lower()}_{self.viscosity / self.density}_{self.cells}.npz"]

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [-1.3, -1.3], [2.7, 1.3]

    def pose(self, time: float) -> tuple[Floats, Floats]:
        """The centre's x and y, m, and the angle, rad; and then their rates of change."""
        return np.zeros(3), np.zeros(3)

    def contains(self, points: Floats) -> Mask:
        return self.contains_at(points, 0.0)

    def boundaries(self) -> list[Boundary]:
        return self.boundaries_at(0.0)

    def boundaries_at(self, time: float) -> list[Boundary]:
        angle, (pose, rate) = 2 * np.pi * np.arange(_WALL_POINTS) / _WALL_POINTS, self.pose(time)
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        arms, elements = (circle * axes @ _turn(pose[2]).T for axes in ([1, self.thickness], [self.thickness, 1]))
        velocity = rate[:2] + rate[2] * arms[:, ::-1] * [-0.5, 0.5]
        return [Wall(pose[:2] + arms / 2, -elements, velocity, np.linalg.norm(elements, axis=1) * np.pi / _WALL_POINTS)]

    def velocity(self, points: Floats) -> Floats:
        return self.velocity_at(points, 0.0)

    def velocity_at(self, points: Floats, time: float) -> Floats:
        return self._values(points, time)[:, :2] @ _turn(self.pose(time)[0][2]).T

    def pressure(self, points: Floats) -> Floats:
        return self.pressure_at(points, 0.0)

    def pressure_at(self, points: Floats, time: float) -> Floats:
        return self.density * self._values(points, time)[:, 2]

    def force_at(self, time: float) -> Floats:
        rows, weights = time_weights(_TIMES, time)
        return self.density * weights @ self._stored["force"][rows]

    def simulate(self) -> Iterator[tuple[float, dict[str, np.ndarray]]]:
        """From rest, each time, s, that is a multiple of the stored interval, with the mesh, the flow and the force."""
        from rbfp.flows.navier_stokes import TaylorHood
        from rbfp.flows.unsteady import march, rigid_velocity, ring_mesh

        space = TaylorHood(ring_mesh(self.cells, self.thickness), self.viscosity / self.density)
        nodes, radii, interval = space.nodes, np.linalg.norm(space.nodes, axis=1), _TIMES[1] - _TIMES[0]
        on_body = np.hypot(nodes[:, 0], nodes[:, 1] / self.thickness) < 0.5 + 1e-6
        edge = np.append(space.mesh.boundary_nodes(), space.mesh.nvertices + space.mesh.boundary_facets())
        fixed = on_body | (np.isin(np.arange(len(nodes)), edge) & (nodes[:, 0] < 0.7 * radii))
        substeps = int(np.ceil(self.cells / 7 / self.thickness**0.8))

        def motion(time: float) -> tuple[Floats, float]:
            pose, rate = self.pose(time - self.settling)
            return rate[:2] @ _turn(pose[2]), rate[2]

        def given(time: float) -> Floats:
            translation, turning = motion(time)
            # A brief spin breaks the symmetry, so that a cylinder starts to shed early.
            turning += 2.0 * np.sin(np.pi * min(time, 4) / 4) * (self.thickness == 1)
            stream = _turn(self.pose(time - self.settling)[0][2])[0]
            return np.where(on_body[fixed, None], rigid_velocity(nodes[fixed], translation, turning), stream)

        start = np.outer(~on_body, _turn(self.pose(-self.settling)[0][2])[0])
        states = islice(march(space, fixed, given, motion, start, interval / substeps), substeps - 1, None, substeps)
        for count, (state, reaction) in enumerate(states, 1):
            force = _turn(self.pose(time := count * interval - self.settling)[0][2]) @ reaction[on_body].sum(axis=0)
            yield time, {"nodes": nodes, "triangles": space.triangles, "values": space.values(state), "force": force}

    def contains_at(self, points: Floats, time: float, margin: float = 0.0) -> Mask:
        """Which points (n, 2) are in the fluid, by about this margin, m."""
        axes = np.array([1, self.thickness]) / 2 + margin
        return np.linalg.norm(self._from_the_body(points, time) / axes, axis=1) >= 1

    def _from_the_body(self, points: Floats, time: float) -> Floats:
        pose = self.pose(time)[0]
        return (points - pose[:2]) @ _turn(pose[2])

    def _values(self, points: Floats, time: float) -> Floats:
        stored, (rows, weights) = self._stored, time_weights(_TIMES, time)
        values = np.tensordot(weights, stored["values"][rows], axes=1)
        return interpolate_quadratic(stored["nodes"], stored["triangles"], values, self._from_the_body(points, time))

    @cached_property
    def _stored(self) -> dict[str, Floats]:
        with np.load(self.inputs()[0]) as file:
            return dict(file)


@dataclass
class Flapping(Shedding):
    """An ellipse of chord 1 m and thickness 0.4 m that heaves by 0.2 m and pitches by 0.2 rad, once in 4 s.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    cells : int
        The elements round the body.

    Examples
    --------
    >>> rbfp.flows.Flapping().boundaries_at(1.0)[0].points.mean(axis=0).round(2) + 0
    array([0. , 0.2])
    """

    viscosity: float = 0.005

    thickness: ClassVar[float] = 0.4
    settling: ClassVar[float] = 12.0

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [-1.0, -0.9], [1.6, 0.9]

    def pose(self, time: float) -> tuple[Floats, Floats]:
        sine, cosine = np.sin(np.pi / 2 * time), np.cos(np.pi / 2 * time)
        return 0.2 * np.array([0, sine, cosine]), 0.1 * np.pi * np.array([0, cosine, -sine])


def write_truth(path: str, name: str, viscosity: str, cells: str) -> None:
    """Run the simulation, and store the flow near the body. The arguments are a workflow rule's wildcards."""
    if name not in (kinds := {"shedding": Shedding, "flapping": Flapping}):
        raise InputError(f"There is no body flow {name}. Choose from: {', '.join(kinds)}.")
    frames = (
        state
        for time, state in kinds[name](viscosity=float(viscosity), cells=int(cells)).simulate()
        if time > _TIMES[0] - 1e-6
    )
    stored = list(islice(frames, len(_TIMES)))
    nodes, triangles = stored[0]["nodes"], stored[0]["triangles"]
    near = triangles[np.linalg.norm(nodes[triangles[:, 0]], axis=1) < _STORED_RADIUS]
    kept, renumbered = np.unique(near, return_inverse=True)
    values, forces = (
        np.array([frame["values"][kept] for frame in stored], np.float32),
        [frame["force"] for frame in stored],
    )
    with atomic_path(Path(path)) as temporary:
        np.savez(temporary, nodes=nodes[kept], triangles=renumbered.reshape(near.shape), values=values, force=forces)


def _turn(angle: float) -> Floats:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
