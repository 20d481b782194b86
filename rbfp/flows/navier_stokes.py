"""Steady flow past a cylinder in a channel, by Taylor–Hood finite elements on a curved mesh."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import skfem
from scipy.sparse import bmat
from scipy.spatial import Delaunay
from skfem.helpers import ddot, div, dot, grad, mul

from rbfp.arrays import Floats
from rbfp.errors import NumericalError
from rbfp.flows.channel import CENTRE, HEIGHT, RADIUS, inflow
from rbfp.geometry.shapes import ball


@dataclass(frozen=True, eq=False)
class ChannelSolution:
    """Quadratic triangles (t, 6) on nodes (n, 2), m, with values (n, 3): u, v in m/s and p in Pa.

    A triangle lists its corners 0, 1, 2, then the middles of 01, 12 and 02. force: (2,), N/m.
    """

    nodes: Floats
    triangles: np.ndarray
    values: Floats
    force: Floats


class TaylorHood:
    """Quadratic velocity and linear pressure. A state lists the velocity's `unknowns` (2, n), then the pressure's."""

    def __init__(self, mesh: skfem.MeshTri2, viscosity: float) -> None:
        self.velocity = velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()), intorder=5)
        pressure = velocity.with_element(skfem.ElementTriP1())
        stiffness = viscosity * skfem.BilinearForm(lambda u, v, _: ddot(grad(u), grad(v))).assemble(velocity)
        coupling = -skfem.BilinearForm(lambda u, q, _: div(u) * q).assemble(velocity, pressure)
        self.stokes = bmat([[stiffness, coupling.T], [coupling, None]], "csr")
        self.mesh, self.nodes, self.triangles = mesh, mesh.doflocs.T, mesh.dofs.element_dofs.T
        self.unknowns = np.hstack([velocity.nodal_dofs, velocity.facet_dofs])

    def values(self, state: Floats) -> Floats:
        """u, v and p at the nodes, (n, 3)."""
        corners = state[self.velocity.N :]
        return np.column_stack([state[self.unknowns].T, np.append(corners, corners[self.mesh.facets].mean(axis=0))])


def solve_channel(length: float, peak: float, density: float, viscosity: float, cells: int) -> ChannelSolution:
    """Newton's method from rest. `cells` is the number of elements across the channel."""
    space = TaylorHood(channel_mesh(length, cells), viscosity)
    velocity, nodes, unknowns, stokes = space.velocity, space.nodes, space.unknowns, space.stokes
    on_cylinder = np.linalg.norm(nodes - CENTRE, axis=1) < RADIUS * (1 + 1e-9)
    at_inlet = np.isclose(nodes[:, 0], 0)
    fixed = unknowns[:, on_cylinder | at_inlet | np.isclose(nodes[:, 1], 0) | np.isclose(nodes[:, 1], HEIGHT)]
    state = np.zeros(stokes.shape[0])
    state[unknowns[0, at_inlet]] = inflow(nodes[at_inlet], peak)[:, 0]

    state = skfem.solve(*skfem.condense(stokes, np.zeros_like(state), state, D=fixed.ravel()))
    for _ in range(20):
        convection = density * _linearised_convection.assemble(velocity, wind=state[: velocity.N])
        convection.resize(stokes.shape)
        residual = stokes @ state + 0.5 * (convection @ state)
        step = skfem.solve(*skfem.condense(stokes + convection, -residual, D=fixed.ravel()))
        state += step
        if np.abs(step[: velocity.N]).max() < 1e-6 * peak:
            break
    else:
        raise NumericalError("The cylinder's flow has no steady solution within reach. Raise flow.viscosity.")

    return ChannelSolution(
        nodes,
        space.triangles,
        space.values(state),
        # The reaction at the fixed nodes converges faster than an integral of the stress.
        -residual[unknowns[:, on_cylinder]].sum(axis=1),
    )


@skfem.BilinearForm
def _linearised_convection(u: Any, v: Any, given: Any) -> Any:
    return dot(mul(grad(u), given["wind"]) + mul(grad(given["wind"]), u), v)


def channel_mesh(length: float, cells: int) -> skfem.MeshTri2:
    """Graded rings round the cylinder, inside a uniform grid."""
    size = HEIGHT / cells
    count = 4 * cells
    rings: list[Floats] = []
    radius = RADIUS
    while 2 * np.pi * radius / count < size and radius < 0.16:
        rings.append(ball(CENTRE, radius, 2 * count)[0][len(rings) % 2 :: 2])
        radius *= 1 + 0.9 * 2 * np.pi / count
    axes = np.linspace(0, length, round(length / size) + 1), np.linspace(0, HEIGHT, cells + 1)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    return curved_mesh(np.vstack([*rings, grid[np.linalg.norm(grid - CENTRE, axis=1) > radius]]), count)


def curved_mesh(points: Floats, count: int) -> skfem.MeshTri2:
    """Triangles between points (n, 2), outside the circle that the first `count` of them are spread round."""
    centre = points[:count].mean(axis=0)
    triangles = Delaunay(points).simplices
    triangles = triangles[(triangles >= count).any(axis=1)]

    straight = skfem.MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
    mesh = skfem.MeshTri2.from_mesh(straight)
    nodes = mesh.doflocs.T.copy()
    curved = len(points) + np.flatnonzero((mesh.facets < count).all(axis=0))
    offset = nodes[curved] - centre
    nodes[curved] = centre + np.linalg.norm(points[0] - centre) * offset / np.linalg.norm(offset, axis=1, keepdims=True)
    return replace(mesh, doflocs=np.ascontiguousarray(nodes.T))
