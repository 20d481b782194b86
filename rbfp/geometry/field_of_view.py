"""The region that the vectors show."""

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.geometry.profiles import has_wide_gaps
from rbfp.numerics.neighbours import sampling_reach, spacing_of
from rbfp.numerics.statistics import sample_rows

# A wall takes part where it is within so many of the sampling's reaches of a particle, and this fraction of the field.
_NEAR_DATA, _OF_THE_FIELD = 4.0, 0.4


class FieldOfView:
    """Of particles (n, d), which are `spacing` apart and have neighbours on all sides within a `reach`, m."""

    def __init__(self, particles: Floats) -> None:
        self.dimension = particles.shape[1]
        self.tree = KDTree(np.unique(particles[sample_rows(len(particles), 200_000)], axis=0))
        self.reach = float(np.median(sampling_reach(self.tree, self.tree.data[sample_rows(self.tree.n, 500)])))
        self.spacing = spacing_of(self.tree.data)
        self._furthest = _OF_THE_FIELD * (self.tree.maxes - self.tree.mins).max()
        self._has_profiles = self.dimension == 2 and has_wide_gaps(particles, particles[:0], particles[:0])

    def is_near(self, points: Floats) -> Mask:
        """Which points (m, d) lie where the vectors can tell the pressure."""
        distance, nearest = self.tree.query(points)
        return distance <= np.minimum(_NEAR_DATA * sampling_reach(self.tree, self.tree.data[nearest]), self._furthest)

    def bounds_the_fluid(self, points: Floats) -> Mask:
        """The same for points of a wall. Between profiles, the walls are all that is known."""
        return self.is_near(points) | (self._has_profiles & (self._beyond(points) < self.reach))

    def is_within_reach(self, points: Floats) -> Mask:
        """Which points (…, d) are not far beyond the field."""
        return self._beyond(points) <= self._furthest

    def shows(self, points: Floats, normals: Floats) -> Mask:
        """Which points (m, d) of a wall lie in the field, or just beyond it and facing it, as a channel's sides do."""
        beyond = self._beyond(points)
        outward = points - np.clip(points, self.tree.mins, self.tree.maxes)
        facing = np.sum(outward * normals, axis=1) > 0.7 * beyond
        return (beyond < self.spacing) | (facing & (beyond < _NEAR_DATA * self.reach))

    def fluid_lies_ahead(self, points: Floats, elements: Floats) -> bool:
        """Whether the particles are on the side of an open wall that its `elements` (m, d) point to."""
        towards = self.tree.data[self.tree.query(points, k=8)[1]].mean(axis=1) - points
        return bool(np.sum(towards * elements) >= 0)

    @property
    def advice(self) -> str:
        ends = zip(self.tree.mins, self.tree.maxes, strict=True)
        span = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in ends)
        return f"They span {span} m: check geometry_unit and the direction of y"

    def _beyond(self, points: Floats) -> Floats:
        return np.linalg.norm(points - np.clip(points, self.tree.mins, self.tree.maxes), axis=-1)
