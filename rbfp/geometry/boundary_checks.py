"""Whether boundaries belong to their particles, and can all be there at once."""

from collections.abc import Iterable, Mapping
from itertools import permutations

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.geometry.outlines import Outline
from rbfp.numerics.neighbours import spacing_of
from rbfp.numerics.statistics import sample_rows

# A wall is a slip of the units if it is smaller than this fraction of the field, and of the vectors' spacing.
_OF_THE_FIELD, _OF_THE_SPACING = 0.005, 0.3


def check_boundaries(boundaries: Iterable[Boundary] | None, particles: Floats) -> tuple[Boundary, ...]:
    """Make sure that the boundaries belong to these particles (n, d)."""
    if boundaries is None:
        return ()
    result = tuple(boundaries) if isinstance(boundaries, Iterable) else (boundaries,)
    low, high = particles.min(axis=0), particles.max(axis=0)
    for index, boundary in enumerate(result):
        name = f"boundaries[{index}]"
        if type(boundary).__name__ == "MovingWall":
            raise InputError(f"{name} is a MovingWall, which needs reconstruct_series. For one frame k, give wall[k].")
        if not isinstance(boundary, Boundary):
            raise InputError(f"{name} must be a Wall, an Opening or Taps, but is {type(boundary).__name__}.")
        if boundary.points.shape[1] != len(low):
            raise InputError(f"{name} has {boundary.points.shape[1]}D points, but the data are {len(low)}D.")
        outside = np.linalg.norm(boundary.points - np.clip(boundary.points, low, high), axis=1)
        if len(outside) and outside.max() > 0.5 * (high - low).max():
            raise InputError(
                f"{name} reaches {outside.max():.3g} beyond the particles, which span "
                f"{(high - low).max():.3g}. Give both in the same units, and only the part near the data."
            )
    check_walls({f"boundaries[{i}]": wall for i, wall in enumerate(result) if isinstance(wall, Wall)}, particles)
    return result


def check_walls(walls: Mapping[str, Wall], particles: Floats) -> None:
    """Refuse, by their names, walls that are far too small, declared twice or in each other."""
    for name, wall in walls.items():
        _require_size(name, wall, particles)
    for (name, wall), (other_name, other) in permutations(walls.items(), 2):
        if not _may_meet(wall, other):
            continue
        if _lies_on(wall, other) and _lies_on(other, wall):
            raise InputError(f"{name} and {other_name} are the same wall. Declare it once.")
        if _reaches_into(wall, other):
            raise InputError(
                f"{name} and {other_name} overlap. Check their positions, or give the outline of both as one wall."
            )


def _require_size(name: str, wall: Wall, particles: Floats) -> None:
    if len(wall.points) <= wall.points.shape[1]:
        return
    size = np.ptp(wall.points, axis=0).max()
    field = np.ptp(particles, axis=0).max()
    if size < _OF_THE_FIELD * field and size < _OF_THE_SPACING * spacing_of(particles):
        raise InputError(f"{name} is only {size:.3g} across, in a field of {field:.3g}. Check its unit of length.")


def _may_meet(wall: Wall, other: Wall) -> bool:
    if min(len(wall.points), len(other.points)) <= wall.points.shape[1] + 1:
        return False
    low = np.maximum(wall.points.min(axis=0), other.points.min(axis=0))
    return bool(np.all(low <= np.minimum(wall.points.max(axis=0), other.points.max(axis=0))))


def _gaps(wall: Wall) -> Floats:
    """From each point to its neighbours, m."""
    return KDTree(wall.points).query(wall.points, k=[wall.points.shape[1] + 1])[0][:, 0]


def _lies_on(wall: Wall, other: Wall) -> bool:
    """The two sides of a plate do not, since they face apart."""
    distance, nearest = KDTree(other.points).query(wall.points)
    facing = np.sum(wall.normals * other.normals[nearest], axis=1) > 0.5
    heights = np.abs(np.sum((wall.points - other.points[nearest]) * other.normals[nearest], axis=1))
    gaps = _gaps(other)[nearest]
    return bool(np.mean(facing & (distance <= gaps) & (heights <= 0.25 * gaps)) > 0.9)


def _reaches_into(wall: Wall, other: Wall) -> bool:
    """Of two bodies. They may touch, and either may stand on an open wall or in a duct."""
    outlines = [Outline.of([[one]]) for one in (wall, other)]
    if not all(outline.is_body for outline in outlines):
        return False
    points = wall.points[sample_rows(len(wall.points), 500)]
    depth, nearest = KDTree(other.points).query(points)
    return bool(np.sum(outlines[1].within(0, points[depth > _gaps(other)[nearest]])) > 1)
