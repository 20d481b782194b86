"""Thin layers: along the given walls, and along edges of the data that a stretched grid crowds towards."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.geometry.conditions import Condition
from rbfp.numerics.partition import distinct, members, snap
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.unit_box import UnitBox

# Lengths are fractions of the data's longest side. A layer is thin if the velocity is half way to its outer value by
# this.
_THIN, _OUTER = 0.015, 0.08
# Fewer points do not outline a wall. Each layer adds a coordinate to every Gaussian, which limits their number.
_FEWEST_POINTS, _MOST_LAYERS = 12, 4
# The cosine of the angle between neighbouring normals of one smooth wall.
_SMOOTH = 0.8
# So many neighbours make a row if their mean direction is this long. More of them allow for rounded positions.
_IN_A_ROW = {3: 0.999, 6: 0.95}


@dataclass(frozen=True, eq=False)
class BoundaryLayer:
    """A smooth piece of wall: points and normals out of the fluid (m, d), and the `thickness` of its inner part, m."""

    points: Floats
    normals: Floats
    thickness: float


def find_boundary_layers(
    points: Floats, velocity: Floats, walls: Condition, edge: Condition
) -> tuple[BoundaryLayer, ...]:
    """The thin ones among particles (n, d). `edge` holds the normals of the `walls` first."""
    box = UnitBox.around(points)
    unit = box.to_unit(points)
    given = box.to_unit(walls.points)
    rows = sample_rows(len(points), 60_000)
    unit = unit[rows]
    velocity = velocity[rows]
    kept = distinct(given)
    surfaces = [(given[kept], np.asarray(edge.normals)[: len(walls)][kept], walls.values[kept], False)]
    ends, outward = _line_ends(unit)
    apart = KDTree(given).query(unit[ends])[0] > _THIN if len(walls) else np.ones(len(ends), dtype=bool)
    surfaces.append((unit[ends[apart]], outward[apart], velocity[ends[apart]], True))

    layers = []
    for positions, normals, values, guessed in surfaces:
        for piece in _smooth_pieces(positions, normals):
            squared = _square_to(positions[piece], normals[piece]) if guessed else normals[piece]
            # A volume has too few Gaussians across it for any layer, so a wall that is given always gets its squared.
            thin = _OUTER if unit.shape[1] == 3 and not guessed else _THIN
            if thickness := _thickness(unit, velocity, positions[piece], squared, values[piece], thin):
                layers.append(
                    BoundaryLayer(box.origin + box.length * positions[piece], squared, box.length * thickness)
                )
    return tuple(sorted(layers, key=lambda layer: -len(layer.points))[:_MOST_LAYERS])


def _line_ends(points: Floats) -> tuple[Indices, Floats]:
    """The points (m,) whose nearest neighbours all follow in one row, and the directions (m, d) away from those."""
    distance, near = KDTree(snap(points), balanced_tree=False).query(snap(points), k=1 + max(_IN_A_ROW))
    directions = (points[near[:, 1:]] - points[:, None]) / np.maximum(distance[:, 1:, None], 1e-12)
    rows = [np.linalg.norm(directions[:, :count].mean(axis=1), axis=1) > least for count, least in _IN_A_ROW.items()]
    ends = np.flatnonzero(np.any(rows, axis=0) & (distance[:, 1] > 0))
    mean = directions[ends, : min(_IN_A_ROW)].mean(axis=1)
    return ends, -mean / np.linalg.norm(mean, axis=1, keepdims=True)


def _smooth_pieces(points: Floats, normals: Floats) -> list[Indices]:
    """Neighbours belong together if they face the same way and lie side by side."""
    if len(points) < _FEWEST_POINTS:
        return []
    distance, near = KDTree(snap(points)).query(points, k=4 * points.shape[1] - 2)
    facing = np.einsum("nkd,nd->nk", normals[near], normals) > _SMOOTH
    beside = np.abs(np.einsum("nkd,nd->nk", points[near] - points[:, None], normals)) <= 0.8 * distance
    close = distance < 8 * np.minimum(distance[:, 2:3], distance[near, 2])
    first, column = np.nonzero(facing & beside & close)
    links = coo_array((np.ones(len(first)), (first, near[first, column])), shape=(len(points),) * 2)
    return [piece for piece in members(connected_components(links, directed=False)[1]) if len(piece) >= _FEWEST_POINTS]


def _square_to(points: Floats, directions: Floats) -> Floats:
    """The normals (m, d) of the surface through the points, on the side of `directions`: grid lines may be skewed."""
    near = KDTree(points).query(points, k=4 * points.shape[1] - 3)[1]
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(offsets.swapaxes(1, 2) @ offsets)[1][..., 0]
    return normals * np.where(np.sum(normals * directions, axis=1) < 0, -1, 1)[:, None]


def _thickness(
    points: Floats, velocity: Floats, wall: Floats, normals: Floats, values: Floats, thin: float
) -> float | None:
    """The depth over which the velocity rises about linearly, if the layer is so thin and the particles show it."""
    distance, near = KDTree(wall).query(points, distance_upper_bound=_OUTER)
    rows = np.flatnonzero(np.isfinite(distance))
    near = near[np.isfinite(distance)]
    depth = np.sum((wall[near] - points[rows]) * normals[near], axis=1)
    inside = depth > 1e-7
    depth = depth[inside]
    rise = np.linalg.norm(velocity[rows] - values[near], axis=1)[inside]
    if len(depth) < 4 * _FEWEST_POINTS:
        return None
    # The mean profile, over groups of equal population. The root mean square heeds the fast stretches of a wall.
    groups = np.array_split(np.argsort(depth), min(len(depth) // _FEWEST_POINTS, 80))
    depths, rises = (np.array([np.sqrt(np.mean(part[group] ** 2)) for group in groups]) for part in (depth, rise))
    half = int(np.argmax(rises > rises.max() / 2))
    spread = np.sqrt(np.var(velocity, axis=0).sum())
    if depths[half] > thin or rises.max() < 0.5 * spread or not half:
        return None
    return float(max(depths[half] / 2, depths[0]))
