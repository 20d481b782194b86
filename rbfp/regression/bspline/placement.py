"""Corrections to the walls' position and size, which are fitted beside the flow."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.geometry.outlines import Outline


@dataclass(frozen=True, eq=False)
class Placement:
    """For each wall (walls, d + 1): its shift along every axis, and how far its surface moves into the fluid, m."""

    values: Floats

    @classmethod
    def as_given(cls, walls: int, dimension: int) -> "Placement":
        return cls(np.zeros((walls, dimension + 1)))

    @property
    def moved(self) -> Mask:
        """(walls,)."""
        return np.any(self.values != 0, axis=1)

    def modes(self, normals: Floats, owner: Indices) -> Floats:
        """What each value does, (m, d, P), to points with these normals (m, d) on these walls (m,)."""
        count, dimension = normals.shape
        modes = np.zeros((count, dimension, *self.values.shape))
        modes[np.arange(count), :, owner, :-1] = np.eye(dimension)
        modes[np.arange(count), :, owner, -1] = -normals
        return modes.reshape(count, dimension, self.values.size)

    def shifts(self, outline: Outline) -> Floats:
        """(frames, m, d), m."""
        return self.values[outline.owner, :-1] - self.values[outline.owner, -1:] * outline.normals

    def applied(self, outline: Outline) -> Outline:
        return replace(outline, points=outline.points + self.shifts(outline))

    def sizes(self, outline: Outline) -> Floats:
        """The rms distance (walls,) by which each surface moves along its normals, m."""
        squares = np.mean(np.sum(self.shifts(outline) * outline.normals, axis=2) ** 2, axis=0)
        count = len(self.values)
        return np.sqrt(
            np.bincount(outline.owner, squares, count) / np.maximum(np.bincount(outline.owner, None, count), 1)
        )
