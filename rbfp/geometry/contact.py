"""The union of solids: the parts of walls that lie against or within another wall are dry."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.outlines import Outline
from rbfp.geometry.plates import point_spacing

# As a fraction of its points' spacing: how far in front of a wall there must be fluid.
_IN_FRONT = 0.2


def dry_points(walls: Sequence[Wall], vectors: Floats) -> list[Mask]:
    """For each wall, which of its points (m,) have no fluid in front. The `vectors` (n, d) lie in the fluid."""
    dry = [np.zeros(len(wall.points), dtype=bool) for wall in walls]
    for (number, wall), (_, other) in permutations(enumerate(walls), 2):
        if min(len(wall.points), len(other.points)) > 2 * wall.points.shape[1]:
            dry[number] |= _covered(wall, other, vectors)
    return dry


def _covered(wall: Wall, other: Wall, vectors: Floats) -> Mask:
    spacing = point_spacing(wall.points, wall.normals)
    low, high = other.points.min(axis=0), other.points.max(axis=0)
    margin = np.maximum(spacing.max(), point_spacing(other.points, other.normals).max())
    covered = np.zeros(len(wall.points), dtype=bool)
    if np.any(wall.points.min(axis=0) > high + margin) or np.any(wall.points.max(axis=0) < low - margin):
        return covered
    solid = Outline.of([[other]])
    in_front = wall.points - _IN_FRONT * spacing[:, None] * wall.normals
    covered = solid.behind(0, in_front, KDTree(vectors, balanced_tree=False))
    if solid.is_body or Outline.of([[wall]]).is_body:
        return covered
    # Two open walls that lie back to back are the faces of one plate.
    distance, nearest = KDTree(other.points).query(wall.points)
    is_back_to_back = (distance < margin) & (np.sum(wall.normals * other.normals[nearest], axis=1) < -0.8)
    return covered & ~is_back_to_back
