"""Measured vectors, walls and known slopes, each as a weighted least-squares term of one vector field."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from rbfp.arrays import Floats
from rbfp.bases.fourier import FourierModes
from rbfp.estimation.noise import Noise
from rbfp.estimation.overlap import Overlap
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.kronecker import along_axes

# Against a typical vector. A larger weight would slow conjugate gradients.
_WALL_WEIGHT = 10.0
# Vectors that share a cell are merged once that leaves this fraction of the rows.
_WORTH_MERGING = 0.55
# A slope is a difference over this fraction of a step.
_SLOPE_BASE = 0.25


class ObservationTerm(Protocol):
    """A weighted sum of squared misfits of one vector field."""

    @property
    def weight(self) -> float:
        """The total weight on one component of a long wave."""

    def gradient(self, amplitudes: Floats, axis: int, whole: bool) -> Floats:
        """Half the gradient of the misfit by the amplitudes (*modes,) of one component along the lattice's axes.

        Unless `whole`, the measured values count as zero, which leaves the product with the Hessian.
        """


@dataclass(frozen=True, eq=False)
class PointObservations:
    """sampling: (rows, nodes). values: (d, rows). `weigh` applies the inverse covariance of a component."""

    waves: FourierModes
    sampling: sparse.csr_array
    values: Floats
    weigh: Callable[[Floats, int], Floats]
    weight: float

    @classmethod
    def of(cls, waves: FourierModes, points: Floats, values: Floats, noise: Noise) -> "PointObservations":
        """Values (n, d) at points (n, d)."""
        lattice = waves.lattice
        cells = lattice.cells(points)[0]
        order = np.argsort(cells, kind="stable")  # So the rows walk through the nodes, which suits the cache.
        noise = replace(noise, variance=noise.variance @ lattice.axes.T**2).take(order)
        points = points[order]
        values = values[order]
        weight = float((1 / noise.effective).mean(axis=1).sum())
        starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        if len(starts) < _WORTH_MERGING * len(points):
            fractions = 1 / noise.effective.mean(axis=1)
            fractions /= np.repeat(np.add.reduceat(fractions, starts), np.diff(starts, append=len(fractions)))
            sampling = lattice.sampling(points, starts, fractions)
            values = np.add.reduceat(fractions[:, None] * values, starts)
            noise = Noise(np.add.reduceat(fractions[:, None] ** 2 * noise.effective, starts))
        else:
            sampling = lattice.sampling(points)
        return cls(waves, sampling, (lattice.axes @ values.T).astype(np.float32), noise.inverse(), weight)

    @classmethod
    def of_conditions(cls, waves: FourierModes, conditions: Conditions, variance: float) -> "PointObservations":
        """The walls' velocities and the known slopes, beside vectors whose noise has this variance."""
        lattice = waves.lattice
        walls = conditions.velocity
        slopes = conditions.slope
        base = _SLOPE_BASE * lattice.step
        wall_weight = _WALL_WEIGHT / variance
        rows = [lattice.sampling(walls.points)] if len(walls) else []
        if len(slopes):
            behind = slopes.points - base * np.asarray(slopes.normals)
            rows.append(lattice.sampling(slopes.points) - lattice.sampling(behind))
        values = (lattice.axes @ np.vstack([walls.values, base * slopes.values]).T).astype(np.float32)
        return cls(
            waves,
            sparse.vstack(rows, format="csr"),
            values,
            lambda misfit, _: wall_weight * misfit,
            wall_weight * len(walls),
        )

    def gradient(self, amplitudes: Floats, axis: int, whole: bool) -> Floats:
        misfit = self.sampling @ self.waves.to_nodes(amplitudes, [axis]).ravel()
        misfit -= self.values[axis] if whole else 0
        return self.waves.from_nodes(self.sampling.T @ self.weigh(misfit, axis), [axis])


@dataclass(frozen=True, eq=False)
class GridObservations:
    """Vectors on the lines of a grid, which the waves reach directly, one axis at a time.

    For each component: the `matrices` of its axes, its `values` and its `weights` (d, *shape), which are 0 in gaps.
    """

    matrices: list[list[Floats]]
    redundancy: float
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, waves: FourierModes, lines: list[Floats], overlap: Overlap | None) -> "GridObservations":
        """Without values so far.

        Undoing shared noise would cost more than it gains here, so it only lowers the weights: it is `redundancy`
        times as strong as independent noise in long waves, and about as strong in the short ones.
        """
        matrices = [waves.on_lines(lines, [axis]) for axis in range(len(lines))]
        empty = np.zeros((len(lines), *map(len, lines)), np.float32)
        return cls(matrices, overlap.redundancy if overlap else 1.0, empty, empty)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @property
    def weight(self) -> float:
        return float(self.weights.sum(dtype=float)) / len(self.weights)

    def holding(self, values: Floats, weights: Floats) -> "GridObservations":
        """With these values and weights, each (nodes, d)."""
        values, weights = (
            np.ascontiguousarray(part.T, np.float32).reshape(-1, *self.shape) for part in (values, weights)
        )
        return replace(self, values=values, weights=weights / np.float32(self.redundancy**0.5))

    def gradient(self, amplitudes: Floats, axis: int, whole: bool) -> Floats:
        misfit = along_axes(self.matrices[axis], amplitudes)
        if whole:
            misfit -= self.values[axis]
        misfit *= self.weights[axis]
        return along_axes([matrix.T for matrix in self.matrices[axis]], misfit)
