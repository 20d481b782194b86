"""The pressure whose gradient is closest to given forces, over the fluid nodes of a lattice."""

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from rbfp._basis.splines import Lattice, Splines
from rbfp._linalg.conjugate import descend
from rbfp._linalg.kronecker import along_axes
from rbfp._problem.conditions import Condition
from rbfp._problem.momentum import Momentum
from rbfp._types import Floats, Mask

# Nodes cannot see the slope of a zigzag, so the roughest modes of each axis are left out.
_SMOOTH_SHARE = 0.85
# Holes count this much: enough to continue the pressure across them, too little to bend it.
_HOLE_WEIGHT = 1e-4
_TOLERANCE = 3e-8
_TAP_SLACK = 1e-6


class Integrator:
    """Least squares over the inner nodes. `inside` (*lattice.shape,) marks the fluid.

    Along each axis, the modes are orthogonal in both value and slope. So a full box needs no iteration, and is
    the preconditioner of any other shape (Lynch, Rice and Thomas, 1964).
    """

    def __init__(self, lattice: Lattice, inside: Mask) -> None:
        self._turn, self._axes = lattice.axes, range(len(lattice.shape))
        self._weights = np.where(inside[(slice(1, -1),) * inside.ndim], 1.0, _HOLE_WEIGHT)
        self._modes, self._values, self._slopes, stiffness = [], [], [], []
        for axis, count in enumerate(lattice.shape):
            roughness = np.diff(np.eye(count), 4, axis=0)
            smooth = np.linalg.svd(roughness)[2][::-1][: min(count - 2, 4 + int(_SMOOTH_SHARE * (count - 4)))].T
            values, slopes = (lattice.at_inner_nodes(axis, order) @ smooth for order in (0, 1))
            squares, modes = eigh(slopes.T @ slopes, values.T @ values)
            self._modes.append(smooth @ modes)
            self._values.append(values @ modes)
            self._slopes.append(slopes @ modes)
            stiffness.append(squares)
        self._stiffness = np.sum(np.meshgrid(*stiffness, indexing="ij"), axis=0)
        self._stiffness.flat[0] = np.inf

    def with_pressure(self, velocity: Splines, momentum: Momentum) -> Splines:
        """The velocity, which must be on this lattice, and then its pressure."""
        nodes = velocity.lattice.nodes()[(slice(1, -1),) * velocity.dimension].reshape(-1, velocity.dimension)
        pressure = self(momentum.pressure_gradient(nodes, velocity.jet_at_inner_nodes()))
        return Splines(velocity.lattice, np.concatenate([velocity.coefficients, pressure[..., None]], axis=-1))

    def __call__(self, forces: Floats) -> Floats:
        """Spline coefficients (*lattice.shape,), at any level, from forces (inner nodes, d)."""
        parts = (self._turn @ forces.T).reshape(-1, *self._weights.shape)
        right = np.sum(
            [along_axes([m.T for m in self._slope(a)], self._weights * parts[a]) for a in self._axes], axis=0
        )
        amplitudes = right / self._stiffness
        if self._weights.min() < 1:
            slight = _TOLERANCE * float(np.vdot(right, amplitudes))
            amplitudes = descend(self._normal, right, lambda residual: residual / self._stiffness, slight, 200)[0]
        return along_axes(self._modes, amplitudes)

    def _slope(self, axis: int) -> list[Floats]:
        return [self._slopes[own] if own == axis else self._values[own] for own in self._axes]

    def _normal(self, amplitudes: Floats) -> Floats:
        total = np.zeros_like(amplitudes)
        for matrices in map(self._slope, self._axes):
            total += along_axes([m.T for m in matrices], self._weights * along_axes(matrices, amplitudes))
        return total


def meet_taps(flow: Splines, taps: Condition) -> tuple[Splines, float]:
    """The flow with its last function bent smoothly through the taps, and the most that it had to bend."""
    if not len(taps):
        return flow, 0.0
    misfit = taps.values[:, 0] - flow.jet(taps.points)[0][:, -1]
    flow, misfit = flow.plus_linear(float(misfit.mean())), misfit - misfit.mean()
    if len(taps) == 1:
        return flow, 0.0
    length = flow.lattice.step * max(flow.lattice.shape) / 3

    def kernel(points: Floats) -> Floats:
        distance = cdist(points, taps.points) / length
        return (1 + distance) * np.exp(-distance)

    weights = np.linalg.solve(kernel(taps.points) + _TAP_SLACK * np.eye(len(taps)), misfit)
    coefficients = flow.coefficients.copy()
    for own, nodes in zip(coefficients, flow.lattice.nodes(), strict=True):
        own[..., -1] += (kernel(nodes.reshape(-1, flow.dimension)) @ weights).reshape(own.shape[:-1])
    return Splines(flow.lattice, coefficients), float(np.abs(misfit).max())
