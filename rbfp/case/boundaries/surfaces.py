"""Points, normals and areas on the shapes of a case file."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import ConvexHull, KDTree

from rbfp.arrays import Floats, Mask
from rbfp.case.boundaries.placing import conventions_of, placed, placed_pixels
from rbfp.case.model import Case
from rbfp.case.shapes import Ball, Shape
from rbfp.errors import InputError
from rbfp.geometry import blobs, curves
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.outlines import Outline
from rbfp.geometry.shapes import ball
from rbfp.io.auxiliary.images import read_masks
from rbfp.io.auxiliary.outlines import read_polygon
from rbfp.io.auxiliary.stl import read_stl
from rbfp.numerics.partition import bisect, cell_means

_MOST_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Surface:
    """points (n, d), m; `elements` (n, d), normals times areas, outward if the shape is closed.

    `contains` tells which of some points lie inside; an open shape has none. `notes` say what was repaired.
    In a volume, `triangles` (t, 3, 3) show it.
    """

    points: Floats
    elements: Floats
    contains: Callable[[Floats], Mask] | None
    notes: list[str] = field(default_factory=list)
    triangles: Floats | None = None


def sample_shape(shape: Shape, case: Case, spacing: float, dimension: int) -> Surface:
    """About one point every `spacing`, m."""
    if (round_shape := shape.circle or shape.sphere) is not None:
        surface = _round(round_shape, case.metres_per_unit, spacing)
    elif shape.box is not None:
        surface = _box(shape.box, case.metres_per_unit, spacing)
    elif shape.stl is not None:
        surface = _meshed(placed(case.metres_per_unit * read_stl(shape.stl), shape, case), shape, spacing)
    elif shape.image is not None:
        surface = _pictured(shape.image, shape, case, spacing)
    else:
        surface = _drawn(shape, case, spacing)
    if surface.points.shape[1] != dimension:
        raise InputError(f"it is {surface.points.shape[1]}D, but the data are {dimension}D")
    return surface


def area_contains(area: shapely.Geometry, points: Floats) -> Mask:
    """Which points (n, 2) lie in this area."""
    shapely.prepare(area)
    return shapely.contains_xy(area, *points.T)


def _round(shape: Ball, scale: float, spacing: float) -> Surface:
    centre = scale * np.array(shape.centre)
    radius = scale * shape.radius
    area = 2 * np.pi * radius if len(centre) == 2 else 4 * np.pi * radius**2
    count = int(np.clip(area / spacing ** (len(centre) - 1), 64 * (len(centre) - 1) ** 2, _MOST_POINTS))
    points, normals = ball(centre, radius, count)
    surface = Surface(points, normals * area / count, lambda at: np.linalg.norm(at - centre, axis=1) < radius)
    return replace(surface, triangles=_round_the(points) if len(centre) == 3 else None)


def _round_the(points: Floats) -> Floats:
    """The triangles (t, 3, 3) of their hull, anticlockwise from outside."""
    triangles = points[ConvexHull(points).simplices]
    inward = np.linalg.det(triangles - points.mean(axis=0)) < 0
    return np.where(inward[:, None, None], triangles[:, ::-1], triangles)


def _box(corners: tuple[list[float], list[float]], scale: float, spacing: float) -> Surface:
    if len(corners[0]) != len(corners[1]):
        raise InputError("its corners differ in dimension")
    low, high = ends = scale * np.sort(corners, axis=0)
    if np.any(low == high):
        raise InputError(
            "it has no thickness. Give a plate as a polyline or an STL file, or corners that differ along every axis"
        )
    if len(low) == 2:
        return _round_areas([shapely.box(*low, *high)], spacing)
    vertices = np.stack(np.meshgrid(*ends.T, indexing="ij"), axis=-1).reshape(-1, 3)
    triangles = _round_the(vertices)
    points, elements = _on_triangles(triangles, spacing)
    return Surface(points, elements, lambda at: ((at > low) & (at < high)).all(axis=1), triangles=triangles)


def _drawn(shape: Shape, case: Case, spacing: float) -> Surface:
    """A polygon or a polyline."""
    given = shape.polygon or shape.polyline
    if isinstance(given, Path):
        # A motion's table takes the choice of columns.
        corners = read_polygon(given, conventions_of(case, None if shape.motion else shape), shape.body)
    else:
        corners = case.metres_per_unit * np.array(given)
    corners = placed(corners, shape, case)
    if shape.polygon is not None and (face := curves.one_face(corners)) is not None:
        return Surface(*_on_a_chain(corners[face], spacing), None)
    order = curves.intended_order(corners)
    notes = ["Its points were put in order along the wall."] * bool(np.any(np.diff(order) < 0))
    if shape.polygon is None:
        curves.require_no_crossing(corners[order])
        return Surface(*_on_a_chain(corners[order], spacing), None, notes)
    return replace(_round_areas([curves.enclosed(corners[order])], spacing), notes=notes)


def _pictured(path: Path, shape: Shape, case: Case, spacing: float) -> Surface:
    solid, *others = read_masks(path)
    if others:
        raise InputError(f"{path} has {len(others) + 1} pages. For a body that moves, give it as outlines")
    edges = [placed_pixels(blobs.edge_of(blob), shape, case) for blob in blobs.blobs_of(solid)]
    if not edges:
        raise InputError(f"{path} shows only specks, and no body")
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (np.array(solid.shape[::-1]) - 1.0)
    view = shapely.Polygon(placed_pixels(corners, shape, case))
    pixel = np.sqrt(view.area / solid.size)
    surface = _round_areas([shapely.Polygon(edge).simplify(0.7 * pixel) for edge in edges], spacing)
    # Where the image ends, the body does not.
    shown = area_contains(view, surface.points)
    return replace(surface, points=surface.points[shown], elements=surface.elements[shown])


def _round_areas(areas: list[shapely.Polygon], spacing: float) -> Surface:
    rings = (area.exterior if area.exterior.is_ccw else area.exterior.reverse() for area in areas)
    points, elements = zip(*(_on_a_chain(shapely.get_coordinates(ring), spacing) for ring in rings), strict=True)
    return Surface(np.vstack(points), np.vstack(elements), partial(area_contains, shapely.MultiPolygon(areas)))


def _on_a_chain(vertices: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Points and elements, which face to the right."""
    steps = np.diff(vertices, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    counts = np.ceil(lengths / np.clip(spacing, lengths.sum() / _MOST_POINTS, lengths.sum() / 32)).astype(int)
    side = np.repeat(np.arange(len(steps)), counts)
    along = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
    return vertices[side] + along[:, None] * steps[side], steps[side, ::-1] * [1, -1] / counts[side, None]


def _meshed(triangles: Floats, shape: Shape, spacing: float) -> Surface:
    from rbfp.geometry.meshes import repaired  # Its libraries are slow to import.

    mesh = repaired(triangles, fluid_inside=shape.fluid == "inside")
    notes = [f"In its STL file, {' and '.join(mesh.repairs)}."] * bool(mesh.repairs)
    points, elements = _on_triangles(mesh.triangles, spacing)
    if mesh.solid is not None:
        return Surface(points, elements, mesh.contains, notes, mesh.triangles)
    if np.linalg.norm(elements.sum(axis=0)) > 1e-4 * np.linalg.norm(elements, axis=1).sum():
        return Surface(points, elements, None, notes, mesh.triangles)
    # A pipe, or a body whose facets do not share their corners.
    elements *= np.sign(np.sum((points - points.mean(axis=0)) * elements)) or 1.0
    areas = np.linalg.norm(elements, axis=1)
    outline = Outline.of([[Wall(points[areas > 0], -elements[areas > 0])]])
    return Surface(points, elements, partial(outline.within, 0), notes, mesh.triangles)


def _on_triangles(triangles: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Fine samples of the triangles (t, 3, 3), merged into even cells that keep their exact vector area."""
    vectors = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2
    areas = np.linalg.norm(vectors, axis=1)
    count = int(np.clip(areas.sum() / spacing**2, 256, _MOST_POINTS))
    fractions = np.ceil(30 * count * areas / areas.sum()).astype(int)
    owner = np.repeat(np.arange(len(areas)), fractions)
    weights = np.random.default_rng(0).dirichlet([1, 1, 1], len(owner))
    fine = np.einsum("nk,nkd->nd", weights, triangles[owner])
    normals = vectors[owner] / areas[owner, None]
    # Faces that meet at an edge, or lie back to back, are kept apart by their normals.
    cells = bisect(np.hstack([fine, normals * np.sqrt(areas.sum() / count)]), count)
    points = fine[KDTree(fine).query(cell_means(cells, fine, count))[1]]
    return points, cell_means(cells, vectors[owner] / fractions[owner, None], count) * np.bincount(cells)[:, None]
