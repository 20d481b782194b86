"""Cubic B-splines on a regular lattice."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
from scipy import ndimage, sparse

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.expansion import Derivatives, zero_derivatives
from rbfp.numerics.kronecker import along_axes
from rbfp.numerics.threads import parallel_map

# Rows: the powers 1, t, t², t³ of the position in a cell. Columns: the four splines that reach it.
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
# Points that are evaluated at once: enough to pay for a call, and few enough for the cache.
_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes at origin + step · index @ axes. origin: (d,), m. axes: (d, d), orthonormal rows. step: m."""

    origin: Floats
    axes: Floats
    step: float
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: Floats, axes: Floats, step: float) -> "Lattice":
        """The least lattice whose splines reach half a step beyond the points (n, d)."""
        turned = points @ axes.T
        low, high = turned.min(axis=0), turned.max(axis=0)
        shape = np.ceil((high - low) / step - 1e-6).astype(int) + 4
        return cls(((low + high) / 2 - step * (shape - 1) / 2) @ axes, axes, step, tuple(shape.tolist()))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def coordinates(self, points: Floats) -> Floats:
        """Points (m, d) in steps from the first node."""
        return (self.axes / self.step @ (points.T - self.origin[:, None])).T

    def nodes(self) -> Floats:
        """(*shape, d), m."""
        return self.origin + self.step * np.moveaxis(np.indices(self.shape), 0, -1) @ self.axes

    def inner_nodes(self) -> Floats:
        """Those that are not outermost, (m, d), m."""
        steps = np.indices(np.subtract(self.shape, 2).tolist()).reshape(len(self.shape), -1) + 1.0
        return (self.origin[:, None] + self.step * self.axes.T @ steps).T

    def halved(self) -> "Lattice":
        """The lattice with an inner node in the middle of each block of 2^d inner nodes of this one."""
        origin = self.origin - self.step / 2 * self.axes.sum(axis=0)
        return Lattice(origin, self.axes, 2 * self.step, tuple((count - 1) // 2 + 2 for count in self.shape))

    def block_means(self, values: Floats) -> Floats:
        """From values (inner nodes, k) to those at the inner nodes of `halved`."""
        values = values.reshape(*np.subtract(self.shape, 2), -1)
        for axis, count in enumerate(values.shape[:-1]):
            first = np.arange(0, count, 2)
            values = (values.take(first, axis) + values.take(first + 1, axis, mode="clip")) / 2
        return values.reshape(-1, values.shape[-1])

    def nearest_nodes(self, points: Floats) -> Mask:
        """Which inner nodes (*shape,) are the nearest to one of the points (m, d)."""
        marked = np.zeros(self.shape, dtype=bool)
        nearest = np.round(self.coordinates(points)).astype(np.intp)
        marked[tuple(np.clip(nearest, 1, np.array(self.shape) - 2).T)] = True
        return marked

    def cells(self, points: Floats) -> tuple[Indices, Floats]:
        """For points (m, d): the first of the nodes that reach each, (m,), and its position in the cell, (m, d)."""
        first = np.zeros(len(points), dtype=np.intp)
        coordinates = self.coordinates(points).T
        for position, count in zip(coordinates, self.shape, strict=True):
            cell = np.minimum(np.clip(position, 1, count - 2, out=position).astype(np.intp), count - 3)
            position -= cell
            first = first * count + cell - 1
        return first, coordinates.T

    def stencil(self) -> Indices:
        """The nodes (4^d,) that reach a cell, counted from the first."""
        return np.ravel_multi_index(tuple(np.indices([4] * len(self.shape))), self.shape).ravel()

    def sampling(
        self, points: Floats, starts: Indices | None = None, fractions: Floats | None = None
    ) -> sparse.csr_array:
        """The matrix, in single precision, from coefficients to the values at points (m, d).

        With `starts` (r,), each row is instead the sum of `fractions` (m,) times those values, over a run of points
        that lie in one cell.
        """
        bounds = np.append(np.arange(len(points)) if starts is None else starts, len(points))
        first, position = self.cells(points)
        stencil = self.stencil()

        def block(rows: Indices) -> Floats:
            run = slice(rows[0], rows[-1])
            values = (
                np.ones((1, rows[-1] - rows[0]), np.float32)
                if fractions is None
                else fractions[None, run].astype(np.float32)
            )
            for column in position[run].T:
                values = (values[:, None] * _weights(column, 0).T.astype(np.float32)).reshape(-1, len(column))
            return (values if starts is None else np.add.reduceat(values, rows[:-1] - rows[0], axis=1)).T

        rows = len(bounds) - 1
        index = np.int32 if len(bounds) * len(stencil) < 2**31 else np.int64
        length = max(1, _CHUNK * rows // len(points))
        values = np.vstack(parallel_map(block, [bounds[at : at + length + 1] for at in range(0, rows, length)]))
        columns = first[bounds[:-1], None].astype(index) + stencil.astype(index)
        entries = values.ravel(), columns.ravel(), np.arange(rows + 1, dtype=index) * len(stencil)
        return sparse.csr_array(entries, shape=(rows, self.size))

    def at_inner_nodes(self, axis: int, order: int) -> Floats:
        """The matrix (count − 2, count) from coefficients along an axis to this derivative at its inner nodes."""
        return _at_nodes(self.shape[axis], order) / self.step**order


@dataclass(frozen=True, eq=False)
class Splines:
    """k smooth functions of position, which keep their edge values beyond the lattice. coefficients: (*shape, k)."""

    lattice: Lattice
    coefficients: Floats

    @classmethod
    def through(cls, lattice: Lattice, values: Floats) -> "Splines":
        """Those with these values (inner nodes, k), and no third derivative in the outermost cells."""
        matrices = [_interpolating(count) for count in lattice.shape]
        return cls(lattice, np.stack([along_axes(matrices, column) for column in values.T], axis=-1))

    @property
    def dimension(self) -> int:
        return len(self.lattice.shape)

    @property
    def basis_size(self) -> int:
        return self.lattice.size

    @property
    def patches(self) -> int:
        return 1

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        """Derivatives up to `order` (at most 2) at points (m, d), in physical units."""
        if not order:
            parts = [points[start : start + 8 * _CHUNK] for start in range(0, max(len(points), 1), 8 * _CHUNK)]
            return [np.vstack(parallel_map(self._values, parts) if len(parts) > 1 else [self._values(points)])]
        lattice = self.lattice
        dimension = self.dimension
        components = self.coefficients.shape[-1]
        flat = self.coefficients.reshape(-1, components)
        stencil = lattice.stencil()
        derivatives = zero_derivatives(len(points), components, dimension, order)

        def fill(rows: slice) -> None:
            first, position = lattice.cells(points[rows])
            count = len(first)
            local = flat.take(first[:, None] + stencil, axis=0).reshape(count, 1, -1)
            for column in position.T:
                weights = np.stack([_weights(column, n) / lattice.step**n for n in range(order + 1)], axis=1)
                local = weights[:, None] @ local.reshape(count, local.shape[1], 4, -1)
                local = local.reshape(count, -1, local.shape[-1])
            for n in range(order + 1):
                orders = _orders(dimension, n)
                picked = local[:, np.ravel_multi_index(tuple(np.transpose(orders)), [order + 1] * dimension)]
                derivatives[n][rows] = picked.swapaxes(1, 2).reshape(derivatives[n][rows].shape)

        parallel_map(fill, [slice(start, start + _CHUNK) for start in range(0, len(points), _CHUNK)])
        return self._turned(derivatives)

    def derivatives_at_inner_nodes(self, order: int = 2) -> Derivatives:
        """The same as `derivatives` at the nodes that are not outermost, but far quicker."""
        dimension = self.dimension
        by_orders = self._at_inner_nodes(order)
        derivatives = []
        for n in range(order + 1):
            parts = [by_orders[orders] for orders in _orders(dimension, n)]
            derivatives.append(np.transpose(parts).reshape(*parts[0].shape[::-1], *[dimension] * n))
        return self._turned(derivatives)

    def laplacian_at_inner_nodes(self) -> Floats:
        """(inner nodes, k)."""
        derivatives = self._at_inner_nodes(2)
        return np.sum([values for orders, values in derivatives.items() if 2 in orders], axis=0).T

    def _at_inner_nodes(self, order: int) -> dict[tuple[int, ...], Floats]:
        """The derivatives (k, inner nodes) up to this order, by their orders along each of the lattice's axes."""
        coefficients = self._by_component.reshape(-1, *self.lattice.shape).astype(float, copy=False)
        parts: dict[tuple[int, ...], Floats] = {(): coefficients}
        for axis in range(1, self.dimension + 1):
            parts = {
                (*orders, n): _differenced(part, axis, n, self.lattice.step)
                for orders, part in parts.items()
                for n in range(order + 1 - sum(orders))
            }
        return {orders: part.reshape(len(part), -1) for orders, part in parts.items()}

    def __getstate__(self) -> dict[str, object]:
        return {"lattice": self.lattice, "coefficients": self.coefficients}

    def in_single_precision(self) -> "Splines":
        """Half the size, and twice as quick."""
        return replace(self, coefficients=self.coefficients.astype(np.float32))

    def plus_linear(self, constant: float, slope: Floats | float = 0.0) -> "Splines":
        """Add constant + slope·x to the last function."""
        coefficients = self.coefficients.copy()
        coefficients[..., -1] += constant + (self.lattice.nodes() @ slope if np.any(slope) else 0.0)
        return replace(self, coefficients=coefficients)

    def plus_at_inner_nodes(self, change: Floats) -> "Splines":
        """With about this small change (inner nodes, k). Exact interpolation would ring at the edges."""
        change = change.reshape(*np.subtract(self.lattice.shape, 2), -1)
        for axis in range(self.dimension):
            change = ndimage.convolve1d(change, [-1 / 6, 4 / 3, -1 / 6], axis, mode="nearest")
        return replace(
            self, coefficients=self.coefficients + np.pad(change, [(1, 1)] * self.dimension + [(0, 0)], "edge")
        )

    def _values(self, points: Floats) -> Floats:
        """One node of the stencil at a time, on long rows: three times as quick as the general way."""
        first, position = self.lattice.cells(points)
        kind = self._by_component.dtype
        powers = (np.array([np.ones_like(t), t, t * t, t * t * t]) for t in np.ascontiguousarray(position.T, kind))
        weights = [_CUBIC.T.astype(kind) @ power for power in powers]
        strides = np.cumprod([1, *self.lattice.shape[:0:-1]])[::-1]

        def summed(flat: Floats, axis: int) -> Floats:
            if axis == len(strides):
                return flat.take(first, mode="wrap")  # No index wraps, but this is the quickest mode.
            total = summed(flat, axis + 1) * weights[axis][0]
            for shift in (1, 2, 3):
                part = summed(flat[shift * strides[axis] :], axis + 1)
                part *= weights[axis][shift]
                total += part
            return total

        return np.column_stack([summed(flat, 0) for flat in self._by_component])

    @cached_property
    def _by_component(self) -> Floats:
        return np.ascontiguousarray(self.coefficients.reshape(self.lattice.size, -1).T)

    def _turned(self, derivatives: Derivatives) -> Derivatives:
        """From derivatives along the lattice's axes to those along the data's."""
        axes = self.lattice.axes
        if not np.array_equal(axes, np.eye(len(axes))):
            for order in range(1, len(derivatives)):
                for _ in range(order):
                    derivatives[order] = np.tensordot(derivatives[order], axes, axes=(2, 0))
        return derivatives


def _orders(dimension: int, order: int) -> list[tuple[int, ...]]:
    """For each derivative of this order, as `Derivatives` lists them: its order along each axis."""
    return [tuple(map(axes.count, range(dimension))) for axes in product(range(dimension), repeat=order)]


def _differenced(coefficients: Floats, axis: int, order: int, step: float) -> Floats:
    """Along one axis, the derivative of this order at the inner nodes. Only three splines reach each."""
    before, here, after = (coefficients[(slice(None),) * axis + (slice(n, n - 2 or None),)] for n in range(3))
    _, own, next_ = _at_nodes(3, order)[0] / step**order
    return next_ * (after - before) if order == 1 else next_ * (after + before) + own * here


@lru_cache(maxsize=32)
def _at_nodes(count: int, order: int) -> Floats:
    return np.tensordot(_weights(np.zeros(1), order)[0, :3], [np.eye(count - 2, count, n) for n in range(3)], axes=1)


@lru_cache(maxsize=32)
def _interpolating(count: int) -> Floats:
    ends = np.diff(np.eye(count), 3, axis=0)[[0, -1]]
    return np.linalg.pinv(np.vstack([_at_nodes(count, 0), ends]))[:, :-2]


def _weights(position: Floats, order: int) -> Floats:
    """The derivative of this order (m, 4) of the four splines, at positions (m,) in a cell."""
    polynomial = np.polynomial.polynomial.polyder(_CUBIC, order)
    return np.vander(position, len(polynomial), increasing=True) @ polynomial
