"""The cylinder in a channel, the paper's second case."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.atomic import atomic_path
from rbfp.errors import InputError
from rbfp.flows.channel import CENTRE, HEIGHT, RADIUS, inflow
from rbfp.flows.flow import Flow, Truth, subsample
from rbfp.geometry.boundaries import Boundary, Opening, Taps, Wall
from rbfp.geometry.shapes import ball, segment

LENGTH = 1.1
PEAK_INFLOW = 1.0


@dataclass
class Cylinder(Flow):
    """Steady laminar flow round a cylinder in a channel of 1.1 × 0.41 m.

    The walls have no slip, the inlet is parabolic, and the outlet has zero pressure. A workflow rule computes the truth
    by finite elements.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.
    edge_points : int
        The points on each boundary.
    cells : int
        The elements across the channel.
    fluent_file : str, optional
        The path of FluentSol.mat by Rao, Sun and Liu (2020), whose nodes are then the truth.

    Examples
    --------
    >>> rbfp.flows.Cylinder().inputs()[0].startswith("results/truth/")
    True
    """

    viscosity: float = 0.02
    edge_points: int = 150
    cells: int = 24
    fluent_file: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check.number("flow.viscosity", self.viscosity, strict=True)
        check.number("flow.edge_points", self.edge_points, 4)
        check.number("flow.cells", self.cells, 10)
        if self.fluent_file and (self.density, self.viscosity) != (1.0, 0.02):
            raise InputError("flow.fluent_file holds the flow for flow.density=1 and flow.viscosity=0.02 only.")

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        return [0.0, 0.0], [LENGTH, HEIGHT]

    def contains(self, points: Floats) -> Mask:
        return np.linalg.norm(points - CENTRE, axis=1) >= RADIUS

    def boundaries(self) -> list[Boundary]:
        count = self.edge_points
        circle, outward = ball(CENTRE, RADIUS, count)
        inlet, upstream = segment([0, HEIGHT], [0, 0], count)
        outlet, downstream = segment([LENGTH, 0], [LENGTH, HEIGHT], count)
        return [
            Wall(circle, -outward),
            Wall(*segment([0, 0], [LENGTH, 0], count)),
            Wall(*segment([LENGTH, HEIGHT], [0, HEIGHT], count)),
            Wall(inlet, upstream, inflow(inlet, PEAK_INFLOW)),
            Opening(outlet, downstream),
            Taps(outlet, 0.0),
        ]

    def inputs(self) -> list[str]:
        return [self.fluent_file or f"results/truth/cylinder_{self.density}_{self.viscosity}_{self.cells}.npz"]

    def capacity(self) -> int | None:
        return len(self._fluent_particles.points) if self.fluent_file else None

    def sample(self, count: int, rng: np.random.Generator) -> Truth:
        return subsample(self._fluent_particles, count, rng) if self.fluent_file else super().sample(count, rng)

    def velocity(self, points: Floats) -> Floats:
        return self._interpolate(points)[:, :2]

    def pressure(self, points: Floats) -> Floats:
        return self._interpolate(points)[:, 2]

    def _interpolate(self, points: Floats) -> Floats:
        """u, v and p, (n, 3)."""
        if self.fluent_file:
            from scipy.interpolate import LinearNDInterpolator

            return LinearNDInterpolator(self._fluent_nodes[:, :2], self._fluent_nodes[:, 2:])(points)
        with np.load(self.inputs()[0]) as solution:
            return interpolate_quadratic(solution["nodes"], solution["triangles"], solution["values"], points)

    @cached_property
    def _fluent_nodes(self) -> Floats:
        from scipy.io import loadmat, matlab

        try:
            content = loadmat(self.fluent_file)
            return np.column_stack([content[name].ravel() for name in ("x", "y", "vx", "vy", "p")])
        except (OSError, KeyError, ValueError, IndexError, matlab.MatReadError) as error:
            raise InputError(
                f"flow.fluent_file must be a MATLAB file with x, y, vx, vy and p, "
                f"but reading {self.fluent_file} failed: {error}"
            ) from None

    @property
    def _fluent_particles(self) -> Truth:
        nodes = self._fluent_nodes
        nodes = nodes[(nodes[:, 0] > 0) & nodes[:, 2:4].any(axis=1)]
        return Truth(nodes[:, :2], nodes[:, 2:4], nodes[:, 4])


def interpolate_quadratic(nodes: Floats, triangles: np.ndarray, values: Floats, points: Floats) -> Floats:
    """Values (n, k) on six-node triangles, at points (m, 2). Curved sides are taken as straight."""
    from scipy.spatial import KDTree

    corners = nodes[triangles[:, :3]]
    inverse = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 3, 1))], axis=2))
    tree, results = KDTree(corners.mean(axis=1)), []
    for chunk in np.array_split(points, len(points) // 20000 + 1):
        near = tree.query(chunk, k=8)[1]
        barycentric = np.einsum("mi,mkij->mkj", np.column_stack([chunk, np.ones(len(chunk))]), inverse[near])
        best = np.arange(len(chunk)), barycentric.min(axis=2).argmax(axis=1)
        corner = barycentric[best]
        weights = np.hstack([corner * (2 * corner - 1), 4 * corner * np.roll(corner, -1, axis=1)])
        results.append(np.einsum("mj,mjk->mk", weights, values[triangles[near[best]]]))
    return np.vstack(results)


def write_truth(path: str, density: str, viscosity: str, cells: str) -> None:
    """Solve the flow and store it. The arguments are a workflow rule's wildcards."""
    from rbfp.flows.navier_stokes import solve_channel

    solution = solve_channel(LENGTH, PEAK_INFLOW, float(density), float(viscosity), int(cells))
    with atomic_path(Path(path)) as temporary:
        np.savez(temporary, **vars(solution))
