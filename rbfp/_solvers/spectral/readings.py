"""Measured vectors, walls and known slopes as one weighted least-squares term."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rbfp._basis.splines import Lattice
from rbfp._problem.conditions import Conditions
from rbfp._solvers.spectral.noise import Noise
from rbfp._types import Floats

_WALL_WEIGHT = 10.0
# Vectors that share a cell are merged once that leaves this share of the rows.
_WORTH_MERGING = 0.55
# A slope is a difference over this share of a step.
_SLOPE_BASE = 0.25


@dataclass(frozen=True, eq=False)
class Readings:
    """The misfit of component i along the lattice's axes is rᵀ weigh(r, i), with r = values[i] − sampling @ field.

    sampling: (rows, nodes). values: (d, rows). `weight` is the total weight on one component of a long wave.
    """

    sampling: sparse.csr_array
    values: Floats
    weigh: Callable[[Floats, int], Floats]
    weight: float

    @classmethod
    def of(cls, lattice: Lattice, points: Floats, values: Floats, noise: Noise, conditions: Conditions) -> "Readings":
        """Values (n, d) at points (n, d), and the conditions' velocities and slopes."""
        cells = lattice.cells(points)[0]
        order = np.argsort(
            cells, kind="stable"
        )  # In this order the rows walk through the nodes, which suits the cache.
        noise = replace(noise, variance=noise.variance @ lattice.axes.T**2).take(order)
        points, values = points[order], values[order]
        weight = float((1 / noise.effective).mean(axis=1).sum())
        starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        if len(starts) < _WORTH_MERGING * len(points):
            shares = 1 / noise.effective.mean(axis=1)
            shares /= np.repeat(np.add.reduceat(shares, starts), np.diff(starts, append=len(shares)))
            sampling, values = (
                lattice.sampling(points, starts, shares),
                np.add.reduceat(shares[:, None] * values, starts),
            )
            noise = Noise(np.add.reduceat(shares[:, None] ** 2 * noise.effective, starts))
        else:
            sampling = lattice.sampling(points)

        walls, slopes, base = conditions.velocity, conditions.slope, _SLOPE_BASE * lattice.step
        rows = [sampling, lattice.sampling(walls.points)] if len(walls) else [sampling]
        if len(slopes):
            behind = slopes.points - base * np.asarray(slopes.normals)
            rows.append(lattice.sampling(slopes.points) - lattice.sampling(behind))
        targets = (lattice.axes @ np.vstack([values, walls.values, base * slopes.values]).T).astype(np.float32)
        inverse, firm = noise.inverse(), float(_WALL_WEIGHT / np.median(noise.variance))
        if len(rows) == 1:
            return cls(sampling, targets, inverse, weight)

        def weigh(misfit: Floats, component: int) -> Floats:
            return np.concatenate([inverse(misfit[: len(values)], component), firm * misfit[len(values) :]])

        return cls(sparse.vstack(rows, format="csr"), targets, weigh, weight + firm * len(walls))
