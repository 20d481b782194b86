"""Points, normals and areas on the shapes of a case file."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cells import bisect, cell_means
from rbfp._case.model import Ball, Shape
from rbfp._errors import InputError
from rbfp._io.readers.limits import require_size
from rbfp._io.readers.text import decode, parse_numbers
from rbfp._problem.shapes import ball
from rbfp._types import Floats, Mask

_MOST_POINTS = 4000
# The corners of a box are numbered by the bits x, y, z; each face is listed anticlockwise from outside.
_BOX_FACES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])


@dataclass(frozen=True, eq=False)
class Surface:
    """points (n, d), m; `elements` (n, d), normals times areas, outward if the shape is closed.

    `inside(points, margin)` tells which points lie inside by more than `margin`; an open shape has none.
    """

    points: Floats
    elements: Floats
    inside: Callable[[Floats, float], Mask] | None


def sample_shape(shape: Shape, scale: float, spacing: float, dimension: int) -> Surface:
    """About one point every `spacing`, m. `scale` takes the shape's lengths to metres."""
    if (round_shape := shape.circle or shape.sphere) is not None:
        surface = _round(round_shape, scale, spacing)
    elif shape.stl is not None:
        surface = _faceted(scale * _read_stl(shape.stl), spacing)
    elif shape.box is not None:
        surface = _box(shape.box, scale, spacing)
    else:
        surface = _chain(scale * np.array(shape.polygon or shape.polyline), spacing, closed=shape.polygon is not None)
    if surface.points.shape[1] != dimension:
        raise InputError(f"it is {surface.points.shape[1]}D, but the data are {dimension}D")
    return surface


def _round(shape: Ball, scale: float, spacing: float) -> Surface:
    centre, radius = scale * np.array(shape.centre), scale * shape.radius
    area = 2 * np.pi * radius if len(centre) == 2 else 4 * np.pi * radius**2
    count = int(np.clip(area / spacing ** (len(centre) - 1), 64 * (len(centre) - 1) ** 2, _MOST_POINTS))
    points, normals = ball(centre, radius, count)
    return Surface(
        points, normals * area / count, lambda x, margin: np.linalg.norm(x - centre, axis=1) < radius - margin
    )


def _box(corners: tuple[list[float], list[float]], scale: float, spacing: float) -> Surface:
    if len(corners[0]) != len(corners[1]):
        raise InputError("its corners differ in dimension")
    ends = scale * np.sort(corners, axis=0)
    vertices = np.stack(np.meshgrid(*ends.T, indexing="ij"), axis=-1).reshape(-1, ends.shape[1])
    if ends.shape[1] == 2:
        return _chain(vertices[[0, 2, 3, 1]], spacing, closed=True)
    faces = _faceted(vertices[np.vstack([_BOX_FACES[:, :3], _BOX_FACES[:, [0, 2, 3]]])], spacing)
    return Surface(faces.points, faces.elements, lambda x, m: ((x > ends[0] + m) & (x < ends[1] - m)).all(axis=1))


def _chain(vertices: Floats, spacing: float, closed: bool) -> Surface:
    if closed:
        vertices = np.vstack([vertices, vertices[:1]])
        if np.sum(np.diff(vertices[:, 1]) * (vertices[1:, 0] + vertices[:-1, 0] - 2 * vertices[0, 0])) < 0:
            vertices = vertices[::-1]
    steps = np.diff(vertices, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        raise InputError("its points all coincide")
    counts = np.ceil(lengths / np.clip(spacing, lengths.sum() / _MOST_POINTS, lengths.sum() / 32)).astype(int)
    side = np.repeat(np.arange(len(steps)), counts)
    along = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
    elements = steps[side, ::-1] * [1, -1] / counts[side, None]

    def inside(points: Floats, margin: float) -> Mask:
        crossings, near = np.zeros((2, len(points)), dtype=bool)
        for start, step in zip(vertices[:-1][counts > 0], steps[counts > 0], strict=True):
            offset = points - start
            straddles = (offset[:, 1] < 0) != (offset[:, 1] < step[1])
            crossings ^= straddles & ((offset[:, 0] * step[1] < offset[:, 1] * step[0]) == (step[1] > 0))
            foot = np.clip(offset @ step / (step @ step), 0, 1)
            near |= np.linalg.norm(offset - np.outer(foot, step), axis=1) <= abs(margin)
        return crossings & ~near if margin >= 0 else crossings | near

    return Surface(vertices[side] + along[:, None] * steps[side], elements, inside if closed else None)


def _read_stl(path: Path) -> Floats:
    """Triangles (t, 3, 3)."""
    try:
        require_size(path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror})") from None
    # A binary file may start with "solid" too, and may be padded. Text would announce an absurd count.
    count = int.from_bytes(content[80:84], "little")
    if count and len(content) >= 84 + 50 * count:
        facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
        triangles = np.frombuffer(content, facet, count, 84)["corners"].astype(float)
    else:
        text = (decode(content) or "").lower()
        corners = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text.replace(",", "."))
        if not corners or len(corners) % 3 or "endsolid" not in text.replace(" ", ""):
            raise InputError(f"{path} cannot be read as STL: it is truncated, or holds no triangles")
        triangles = parse_numbers([word for corner in corners for word in corner]).reshape(-1, 3, 3)
    if not np.isfinite(triangles).all():
        raise InputError(f"{path} holds coordinates that are not numbers")
    return triangles


def _faceted(triangles: Floats, spacing: float) -> Surface:
    """Fine samples of the triangles, merged into even cells that keep their exact vector area."""
    first, second = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    vectors = np.cross(first, second) / 2
    areas = np.linalg.norm(vectors, axis=1)
    if not areas.any():
        raise InputError("it has no area")
    closed = np.linalg.norm(vectors.sum(axis=0)) < 1e-4 * areas.sum()
    if closed and np.sum((triangles[:, 0] - triangles[0, 0]) * vectors) < 0:
        vectors = -vectors
    count = int(np.clip(areas.sum() / spacing**2, 256, _MOST_POINTS))
    shares = np.ceil(30 * count * areas / areas.sum()).astype(int)
    owner = np.repeat(np.arange(len(areas)), shares)
    weights = np.random.default_rng(0).dirichlet([1, 1, 1], len(owner))
    fine, elements = np.einsum("nk,nkd->nd", weights, triangles[owner]), vectors[owner] / shares[owner, None]
    normals = vectors[owner] / areas[owner, None]
    # Faces that meet at an edge, or lie back to back, are kept apart by their normals.
    cells = bisect(np.hstack([fine, normals * np.sqrt(areas.sum() / count)]), count)
    tree = KDTree(fine)
    points = fine[tree.query(cell_means(cells, fine, count))[1]]
    merged = cell_means(cells, elements, count) * np.bincount(cells)[:, None]

    def inside(at: Floats, margin: float) -> Mask:
        result = np.zeros(len(at), dtype=bool)
        rows = np.flatnonzero(((at >= tree.mins - abs(margin)) & (at <= tree.maxes + abs(margin))).all(axis=1))
        for chunk in np.array_split(rows, len(rows) // 2000 + 1):
            distance, near = tree.query(at[chunk], k=3)
            depth = np.einsum("nkd,nkd->n", fine[near] - at[chunk, None], normals[near]) / 3
            # Away from the surface the nearest normal may belong to an edge; the winding number cannot mislead.
            local, centred = at[chunk] - tree.mins, points - tree.mins
            squares = (local**2).sum(axis=1)[:, None] - 2 * local @ centred.T + (centred**2).sum(axis=1)
            winding = (((centred * merged).sum(axis=1) - local @ merged.T) / np.maximum(squares, 1e-30) ** 1.5).sum(
                axis=1
            )
            far = distance[:, 0] > np.sqrt(areas.sum() / count)
            result[chunk] = np.where(far, winding > 2 * np.pi, depth > margin)
        return result

    return Surface(points, merged, inside if closed else None)
