"""Standard deviations from the samples of a field's error, and from the distance to its particles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.bases.smooth import Smooth
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.fields import walls
from rbfp.geometry.boundaries import Wall
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.partition import bisect, members
from rbfp.numerics.statistics import rms, sample_rows

# The error of a friction whose layer is not resolved, in units of the fitted one.
_UNKNOWN_FRICTION = 3.0
# An unknown friction is taken to be off by one factor over each of so many parts of the wall.
_REGIONS = 16
# The error of the singular load on a free edge, as a fraction of it.
EDGE_ERROR = 0.2


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of a `flow` that was fitted to `particles` (n, d). Points are (m, d), and results are in Pa or N."""

    flow: Smooth
    error_samples: ErrorSamples
    particles: Floats

    def pressure(self, points: Floats) -> Floats:
        """(m,)."""
        return np.hypot(_spread(self.error_samples.pressures(points)), self._unseen(points))

    def difference(self, points: Floats, others: Floats) -> Floats:
        """(m,): of the pressure at each point less that at its other."""
        apart = np.minimum(np.linalg.norm(points - others, axis=1) / self._scales[1], 1)
        unseen = apart * np.hypot(self._unseen(points), self._unseen(others))
        return np.hypot(_spread(self.error_samples.pressures(points) - self.error_samples.pressures(others)), unseen)

    def shear(self, wall: Wall, viscosity: float) -> Floats:
        """(m, d)."""
        return _spread(walls.tangential(self._stresses(wall, viscosity), wall.normals))

    def loads(self, wall: Wall, about: Floats, density: float, viscosity: float, unknown: Mask) -> Floats:
        """(L,), as `walls.load_weights` lists them. The boundary layer is not seen where it is `unknown` (m,).

        There the fitted friction is only a lower bound, and any fluid that the fit lets through the wall would in
        truth have pressed or pulled on it.
        """
        drawn = walls.loads(
            self.flow, wall, about, self.error_samples.pressures(wall.points), self._stresses(wall, viscosity)
        )
        pressures, stresses = walls.load_weights(self.flow, wall, about)
        unseen = self._unseen(wall.points) @ np.abs(pressures)
        if unknown.any():
            values, slopes = (part[:, :-1] for part in self.flow.derivatives(wall.points, 1))
            friction = _UNKNOWN_FRICTION * walls.viscous_stress(slopes, wall.normals, viscosity)
            leak = np.sum((values - wall.velocity) * wall.normals, axis=1, keepdims=True)
            for stress in (friction, density * leak * np.abs(leak) * wall.normals):
                unseen += _in_regions(wall.points[unknown], np.einsum("mil,mi->ml", stresses, stress)[unknown])
        return np.hypot(_spread(drawn.sum(axis=0)), unseen)

    def best_tap(self, anchored: bool) -> tuple[Floats, float]:
        """The particle (d,) at which a tap would lower the rms uncertainty most, and the fraction that it takes off.

        Unless `anchored` by a tap already, a first one is supposed, since that alone would only set the level.
        """
        points = self.particles[sample_rows(len(self.particles), 600)]
        errors = self.error_samples.pressures(points)
        errors = errors if anchored else errors - errors[np.argmin(_spread(errors))]
        covariance = errors @ errors.T
        variance = covariance.diagonal() + 1e-9 * covariance.max() + 1e-100
        fractions = (covariance**2).sum(axis=0) / variance / variance.sum()
        # So few samples would explain one part in their count by chance.
        gained = max(float(fractions.max()) * self.error_samples.count - 1, 0) / (self.error_samples.count - 1)
        return points[fractions.argmax()], 1 - float(np.sqrt(1 - min(gained, 1)))

    def _stresses(self, wall: Wall, viscosity: float) -> Floats:
        return walls.viscous_stress(self.error_samples.velocity_gradients(wall.points), wall.normals, viscosity)

    def _unseen(self, points: Floats) -> Floats:
        """Beyond the sampling's reach, a smooth field departs from any continuation as the square of the distance."""
        unseen = np.zeros(len(points))
        if points.shape == self.particles.shape and np.array_equal(points, self.particles):
            return unseen
        distance, nearest = self._tree.query(self._folded(points))
        if len(off := np.flatnonzero(distance > 0)):
            rows, which = np.unique(nearest[off], return_inverse=True)
            beyond = distance[off] - sampling_reach(self._tree, self._tree.data[rows])[which] / 2
            unseen[off] = self._scales[0] * np.clip(beyond / self._scales[1], 0, 1.4) ** 2 / 2
        return unseen

    def _folded(self, points: Floats) -> Floats:
        return points if self.error_samples.axis is None else self.error_samples.axis.fold(points)

    @cached_property
    def _tree(self) -> KDTree:
        positions = self._folded(self.particles)
        support = self.error_samples.support
        return KDTree(positions if support is None else np.vstack([positions, support]), balanced_tree=False)

    @cached_property
    def _scales(self) -> tuple[float, float]:
        """The pressure's spread about a plane, Pa, and the distance over which it changes so much, m."""
        points = self.particles[sample_rows(len(self.particles), 1000)]
        values, slopes = (part[:, -1] for part in self.flow.derivatives(points, 1))
        mean = slopes.mean(axis=0)
        spread = float(np.std(values - points @ mean))
        size = float(np.ptp(points, axis=0).max())
        return spread, min(spread / rms(slopes - mean), size) if spread and rms(slopes - mean) else size


def _in_regions(points: Floats, loads: Floats) -> Floats:
    """The size (L,) of the sum of loads (m, L), if all are off by one factor, or each region by its own."""
    regions = np.array([loads[rows].sum(axis=0) for rows in members(bisect(points, min(_REGIONS, len(points))))])
    return np.maximum(np.abs(regions.sum(axis=0)), np.linalg.norm(regions, axis=0))


def _spread(error_samples: Floats) -> Floats:
    return np.sqrt(np.mean(error_samples**2, axis=-1))
