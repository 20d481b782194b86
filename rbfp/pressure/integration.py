"""The least-squares integral of a momentum source f, over the fluid nodes of a lattice.

The unknowns are the cubic B-spline coefficients of the pressure. They minimise Σ ω ‖∇p − f‖², where the robust weight
ω is small wherever f has a large curl. A full box is solved by fast diagonalisation (Lynch, Rice and Thomas, 1964),
which also preconditions conjugate gradients for any other shape.
"""

import pickle
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache, reduce
from itertools import combinations

import numpy as np
from scipy import ndimage
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation import robust
from rbfp.geometry.conditions import Condition
from rbfp.numerics.conjugate_gradients import conjugate_gradients, recent_gains_below
from rbfp.numerics.kronecker import along_axes
from rbfp.physics.momentum import Momentum

# Nodes cannot see the slope of a zigzag, so the roughest modes of each axis are left out.
_SMOOTH_FRACTION = 0.85
# Holes count this much: enough to continue the pressure across them, too little to bend it.
_HOLE_WEIGHT = 1e-5
# Iterations stop at this fraction of the sum of squares, far below the error of any measured source.
_TOLERANCE = 3e-8
# Steps inside the measured box, and the weights there.
_TAPER = [-0.5, 1.5], [0.01, 1.0]
# The squared curl of the source is averaged over regions of so many nodes a side.
_REGION = 3
# Its variance is this multiple of its median, since turbulence is intermittent, plus this fraction of the source,
# squared.
_INTERMITTENCY, _TRUNCATION = 5.0, 0.03
# Keeps the interpolation through close taps well conditioned.
_TAP_SLACK = 1e-6


class Integrator:
    """Least squares over the inner nodes. An argument `inside` (*lattice.shape,) marks those in the fluid.

    Along each axis, the modes are orthogonal in both value and slope. So a full box needs no iteration, and is
    the preconditioner of any other shape (Lynch, Rice and Thomas, 1964).
    """

    def __init__(self, lattice: Lattice, points: Floats) -> None:
        """The `points` (n, d) span the measured box. Forces at its faces are extrapolated, and count less."""
        positions = lattice.coordinates(points)
        tapers = []
        self._turn = lattice.axes
        self._axes = range(len(lattice.shape))
        self.lattice = lattice
        self._extremes = points[np.append(positions.argmin(axis=0), positions.argmax(axis=0))]
        self._modes = []
        self._values = []
        self._slopes = []
        stiffness = []
        for axis, count in enumerate(lattice.shape):
            roughness = np.diff(np.eye(count), 4, axis=0)
            smooth = np.linalg.svd(roughness)[2][::-1][: min(count - 2, 4 + int(_SMOOTH_FRACTION * (count - 4)))].T
            values, slopes = (lattice.at_inner_nodes(axis, order) @ smooth for order in (0, 1))
            depth = np.minimum(
                np.arange(1, count - 1) - positions[:, axis].min(), positions[:, axis].max() - np.arange(1, count - 1)
            )
            tapers.append(np.interp(depth, *_TAPER))
            squares, modes = eigh(slopes.T * tapers[-1] @ slopes, values.T * tapers[-1] @ values)
            self._modes.append(smooth @ modes)
            self._values.append(values @ modes)
            self._slopes.append(slopes @ modes)
            stiffness.append(squares)
        self._taper = reduce(np.multiply, np.ix_(*tapers))
        self._stiffness = np.sum(np.meshgrid(*stiffness, indexing="ij"), axis=0)
        self._stiffness.flat[0] = np.inf

    def __reduce__(self) -> tuple[Callable[[bytes], "Integrator"], tuple[bytes]]:
        """It travels between processes with every frame, so each process builds it once instead."""
        return _rebuilt, (self._recipe,)

    @cached_property
    def _recipe(self) -> bytes:
        return pickle.dumps((self.lattice, self._extremes))

    @cached_property
    def halved(self) -> "Integrator":
        return Integrator(self.lattice.halved(), self._extremes)

    def with_pressure(self, velocity: Splines, momentum: Momentum, inside: Mask) -> Splines:
        """The velocity, which must be on this lattice, and then its pressure."""
        derivatives = velocity.derivatives_at_inner_nodes()
        source = momentum.pressure_gradient(self.lattice.inner_nodes(), derivatives)
        values, slopes = derivatives[:2]
        # The total pressure is uniform in irrotational flow at any resolution, so its changes are integrated.
        density = momentum.density * momentum.convective
        kinetic_gradient = np.einsum("mji,mj->mi", slopes, values)
        lamb = density * (kinetic_gradient - np.einsum("mij,mj->mi", slopes, values))
        total = self(source + density * kinetic_gradient, inside, _of_vorticity(lamb, self._fluid(inside)))
        dynamic = Splines.through(self.lattice, 0.5 * density * np.sum(values**2, axis=1, keepdims=True))
        pressure = total - dynamic.coefficients[..., 0]
        return Splines(self.lattice, np.concatenate([velocity.coefficients, pressure[..., None]], axis=-1))

    def __call__(self, source: Floats, inside: Mask, robust_weights: Floats | float) -> Floats:
        """Spline coefficients (*lattice.shape,), at any level, from the momentum source (inner nodes, d), weighted."""
        weights = np.maximum(inside[(slice(1, -1),) * inside.ndim] * robust_weights, _HOLE_WEIGHT)
        return along_axes(self._modes, self._fitted((self._turn @ source.T).reshape(-1, *weights.shape), weights))

    def robust_weights(self, source: Floats, inside: Mask) -> Floats | float:
        """(*inner nodes,): far below 1 where the forces have much curl, so that an error stays where it is made."""
        fluid = self._fluid(inside)
        parts = (self._turn @ source.T).reshape(-1, *fluid.shape).astype(np.float32)
        pairs = combinations(self._axes, 2)
        curl = sum((np.gradient(parts[i], axis=j) - np.gradient(parts[j], axis=i)) ** 2 for i, j in pairs)
        curl, size = (ndimage.uniform_filter(squares * fluid, _REGION) for squares in (curl, (parts**2).sum(axis=0)))
        if not size.any():
            return 1.0
        usual = np.median(curl[fluid][:: 1 + curl.size // 2000])
        variance = _INTERMITTENCY * usual + _TRUNCATION**2 * np.maximum(size, size.mean())
        # On the box's faces the source is extrapolated, and counts little anyway.
        weights = robust.robust_weights(curl / variance * (self._taper > 0.99))
        return ndimage.minimum_filter(weights, _REGION) if weights.min() < 1 else 1.0

    def over_the_box(self, source: Floats) -> Floats:
        """The same with no regard to holes or bad regions, which takes no iteration."""
        return self(source, np.ones(self.lattice.shape, dtype=bool), 1.0)

    def _fluid(self, inside: Mask) -> Mask:
        """The inner nodes whose differences reach into no hole."""
        inner = inside[(slice(1, -1),) * inside.ndim]
        return inner if inner.all() else ndimage.minimum_filter(inner, 3)

    def _fitted(self, parts: Floats, robust_weights: Floats) -> Floats:
        weights = self._taper * robust_weights

        def adjoint(parts: Iterable[Floats]) -> Floats:
            terms = (along_axes([m.T for m in self._slope(axis)], weights * part) for axis, part in enumerate(parts))
            return reduce(np.add, terms)

        def normal(amplitudes: Floats) -> Floats:
            return adjoint(along_axes(self._slope(axis), amplitudes) for axis in self._axes)

        right = adjoint(parts)
        amplitudes = right / self._stiffness
        if robust_weights.min() < 1:
            may_stop = recent_gains_below(_TOLERANCE * float(np.vdot(right, amplitudes)))
            amplitudes = conjugate_gradients(normal, right, lambda residual: residual / self._stiffness, may_stop, 200)[
                0
            ]
        return amplitudes

    def _slope(self, axis: int) -> list[Floats]:
        return [self._slopes[along] if along == axis else self._values[along] for along in self._axes]


def _of_vorticity(lamb: Floats, fluid: Mask) -> Floats | float:
    """The weights (*inner nodes,) of a source whose Lamb vector ρ u × ω (m, d) is as uncertain as it is large.

    Where there is no vorticity, the convection is the gradient of u²/2 at any resolution. So in the calm half of the
    field, the Lamb vector is all noise.
    """
    squares = ndimage.uniform_filter(np.einsum("mi,mi->m", lamb, lamb).reshape(fluid.shape), _REGION)
    noise = np.quantile(squares[fluid], 0.25) if fluid.any() else 0.0
    return noise / (noise + squares) if noise > 0 else 1.0


@lru_cache(maxsize=4)
def _rebuilt(recipe: bytes) -> Integrator:
    integrator = Integrator(*pickle.loads(recipe))
    integrator._recipe = recipe
    return integrator


def potential_part(lattice: Lattice, field: Floats, robust_weights: Floats | float = 1.0) -> Floats:
    """Of a field (inner nodes, d): the gradient that holds its weighted divergence, of a potential 0 on the faces."""
    shape = np.subtract(lattice.shape, 2)
    lines, sines, slopes, trapezoids = zip(*map(_sine_waves, shape), strict=True)
    gradients = [
        [slopes[along] if along == axis else sines[along] for along in range(len(shape))] for axis in range(len(shape))
    ]
    parts = zip(gradients, lattice.axes @ field.T, strict=True)
    adjoints = (
        along_axes([m.T * t for m, t in zip(matrices, trapezoids, strict=True)], part) for matrices, part in parts
    )
    sources = reduce(np.add, adjoints)
    if np.ndim(robust_weights):
        sources = along_axes([matrix.T for matrix in sines], robust_weights * along_axes(sines, sources))
    potential = sources / reduce(np.add, (k**2 for k in np.ix_(*lines)))
    return np.column_stack([along_axes(matrices, potential).ravel() for matrices in gradients]) @ lattice.axes


@lru_cache(maxsize=6)
def _sine_waves(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """On so many nodes: their wavenumbers (w,), their values and slopes (count, w), and the nodes' weights (count,)."""
    wavenumbers = np.pi * np.arange(1, count - 1) / (count - 1)
    phases = np.outer(np.arange(count), wavenumbers)
    scale = np.sqrt(2 / (count - 1))
    trapezoid = np.pad(np.ones(count - 2), 1, constant_values=0.5)
    return wavenumbers, scale * np.sin(phases), scale * np.cos(phases) * wavenumbers, trapezoid


def meet_taps(flow: Splines, taps: Condition) -> tuple[Splines, float]:
    """The flow with its last k functions bent smoothly through the taps' values (m, k), and the most that they bend."""
    if not len(taps):
        return flow, 0.0
    last = slice(-taps.values.shape[1], None)
    coefficients = flow.coefficients.copy()
    misfit = taps.values - flow.derivatives(taps.points)[0][:, last]
    coefficients[..., last] += misfit.mean(axis=0)
    misfit = misfit - misfit.mean(axis=0)
    length = flow.lattice.step * max(flow.lattice.shape) / 3

    def kernel(points: Floats) -> Floats:
        distance = cdist(points, taps.points) / length
        return (1 + distance) * np.exp(-distance)

    if len(taps) > 1:
        weights = np.linalg.solve(kernel(taps.points) + _TAP_SLACK * np.eye(len(taps)), misfit)
        for slab, nodes in zip(coefficients, flow.lattice.nodes(), strict=True):
            slab[..., last] += (kernel(nodes.reshape(-1, flow.dimension)) @ weights).reshape(*slab.shape[:-1], -1)
    return Splines(flow.lattice, coefficients), float(np.abs(misfit).max())
