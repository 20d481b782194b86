"""Unsteady flow round a rigid body, by Taylor–Hood elements on a mesh that moves with it. The density is 1."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import skfem
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu
from skfem.helpers import dot

from rbfp.arrays import Floats, Mask
from rbfp.errors import NumericalError
from rbfp.flows.navier_stokes import TaylorHood, curved_mesh
from rbfp.geometry.shapes import ball

# At a time: the velocity (2,) of the body's centre along its own axes, and its rate of turning.
Motion = Callable[[float], tuple[Floats, float]]
_FAR = 60.0


def rigid_velocity(points: Floats, translation: Floats, turning: float) -> Floats:
    """(n, 2), at points (n, 2) from the centre."""
    return translation + turning * points[:, ::-1] * [-1, 1]


def march(
    space: TaylorHood, fixed: Mask, given: Callable[[float], Floats], motion: Motion, start: Floats, dt: float
) -> Iterator[tuple[Floats, Floats]]:
    """After each step: the state, and the force (n, 2) of the fluid on each node.

    The velocity is the absolute one, along the body's axes. It starts as `start` (n, 2), and is `given` (f, 2) at the
    `fixed` (n,) nodes. Steps are second-order backward differences, with the convection extrapolated.
    """
    unknowns, size = space.unknowns, space.stokes.shape[0]
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(space.velocity)
    mass.resize(space.stokes.shape)
    matrix, held = csr_array(1.5 / dt * mass + space.stokes), unknowns[:, fixed].ravel()
    free = np.setdiff1d(np.arange(size), held)
    factor = splu(
        matrix[free][:, free].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options={"SymmetricMode": True}
    )
    convection, coupling = _Convection(space), matrix[free][:, held]

    state = np.zeros(size)
    state[unknowns] = start.T
    before, time = state, 0.0
    while True:
        time += dt
        right = mass @ (2 * state - before / 2) / dt
        right[unknowns] -= convection((2 * state - before)[unknowns].T, *motion(time)).T
        before, state = state, np.empty(size)
        state[held] = given(time).T.ravel()
        state[free] = factor.solve(right[free] - coupling @ state[held])
        if not np.abs(state[unknowns]).max() < 100:
            raise NumericalError("The simulation is unstable. Raise flow.cells or flow.viscosity.")
        yield state, (right - matrix @ state)[unknowns].T


def ring_mesh(count: int, thickness: float) -> skfem.MeshTri2:
    """Rings of `count` points round an ellipse of chord 1 and this thickness, out to 60 chords."""
    radius, focus = (1 + thickness) / 4, (1 - thickness**2) / 16
    rings: list[Floats] = []
    outer = radius
    while outer < _FAR:
        rings.append(ball([0, 0], outer, 2 * count)[0][len(rings) % 2 :: 2])
        # Thin cells hold the boundary layer, and long ones suffice far away.
        outer *= 1 + 2 * np.pi / count * np.interp(outer / radius, [1, 1.5, 12, 30], [0.45, 0.85, 0.85, 2.5])
    mesh = curved_mesh(np.vstack(rings), count)
    circle = mesh.doflocs[0] + 1j * mesh.doflocs[1]
    mapped = circle + focus / circle
    return replace(mesh, doflocs=np.array([mapped.real, mapped.imag]))


class _Convection:
    """The weak form of (u − w)·∇u + Ω × u, where w is the mesh's velocity, by matrices to the quadrature points."""

    def __init__(self, space: TaylorHood) -> None:
        scalar = skfem.Basis(space.mesh, skfem.ElementTriP2(), intorder=5)
        rows = np.broadcast_to(np.arange(scalar.dx.size).reshape(scalar.dx.shape), (6, *scalar.dx.shape))
        columns = np.broadcast_to(scalar.element_dofs[..., None], rows.shape)
        shapes = np.array([[np.asarray(function[0]), *function[0].grad] for function in scalar.basis]).swapaxes(0, 1)
        self._sampling = [csr_array((shape.ravel(), (rows.ravel(), columns.ravel()))) for shape in shapes]
        self._testing = csr_array(self._sampling[0].T * scalar.dx.ravel())
        self._points = self._sampling[0] @ space.nodes

    def __call__(self, velocity: Floats, translation: Floats, turning: float) -> Floats:
        values, along_x, along_y = (matrix @ velocity for matrix in self._sampling)
        relative = values - rigid_velocity(self._points, translation, turning)
        turned = rigid_velocity(values, np.zeros(2), turning)
        return self._testing @ (relative[:, :1] * along_x + relative[:, 1:] * along_y + turned)
