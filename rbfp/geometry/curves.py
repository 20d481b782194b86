"""Points (n, 2) along a curve: whether it is closed, the order that they were meant in, and what cannot be a wall."""

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from rbfp.arrays import Floats, Indices
from rbfp.errors import InputError
from rbfp.numerics.statistics import sample_rows

# A curve is closed if its ends are at most this many of its longest steps apart.
_CLOSING = 1.6
# A loop with less than this fraction of the area is noise, or a trailing edge that was rounded in print.
_HARMLESS_LOOP = 0.03
# Between the ends of a loop lies less than this fraction of its length.
LOOP_GAP = 0.15
# As a fraction of the squared length: the area of a curve that encloses nothing but for rounding.
_NO_AREA = 1e-7


def length(points: Floats, closed: bool = False) -> float:
    """The arc length of a polyline (n, 2)."""
    return float(_steps(points, closed).sum())


def gap(points: Floats) -> float:
    """The distance between its ends, as a fraction of its length."""
    return float(np.linalg.norm(points[-1] - points[0])) / (length(points) or 1.0)


def is_closed(points: Floats) -> bool:
    """Landmarks round a body are, although the first is not repeated. A line with one long step is not."""
    steps = _steps(points, closed=True)
    return len(points) > 2 and bool(steps[-1] <= _CLOSING * steps[:-1].max()) and gap(points) < 0.6


def intended_order(points: Floats) -> Indices:
    """The rows that go once along the curve, if it is listed twice, in two halves, or as edge pixels in any order."""
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    rows = first if 2 * len(first) <= len(points) + 2 else np.arange(len(points))
    if len(first) > 4:
        rows = rows[_joined_halves(points[rows])]
        rows = rows[_round_the_band(points[rows])]
    return rows[np.append(True, _steps(points[rows], closed=False) > 0)]


def one_face(points: Floats) -> Indices | None:
    """The rows from end to end, if a closed curve has no area and so goes out and back along a plate."""
    rows = np.flatnonzero(_steps(points, closed=True) > 0)
    ring = points[rows]
    if len(ring) < 2 or (
        len(ring) > 2 and shapely.make_valid(shapely.Polygon(ring)).area > _NO_AREA * length(ring) ** 2
    ):
        return None
    ahead = np.roll(ring, -1, axis=0) - ring
    first, *others = np.flatnonzero(np.sum(ahead * np.roll(ahead, 1, axis=0), axis=1) < 0)
    if len(others) != 1:
        return None
    faces = rows[first : others[0] + 1], np.append(rows[others[0] :], rows[: first + 1])
    return max(faces, key=len)


def enclosed(points: Floats) -> shapely.Polygon:
    """The area within a closed curve."""
    _require_one_loop(points)
    whole = shapely.make_valid(shapely.Polygon(points)) if len(points) > 2 else shapely.Polygon()
    parts = sorted(shapely.get_parts(shapely.get_parts(whole)), key=lambda part: -part.area)
    if not parts or parts[0].area <= _NO_AREA * length(points) ** 2:
        raise InputError("its outline has no area. Give a plate as a line from one of its edges to the other")
    body = shapely.Polygon(parts[0].exterior)
    if body.area - parts[0].area + sum(part.area for part in parts[1:]) > _HARMLESS_LOOP * body.area:
        raise _crossing(shapely.Polygon(points))
    return body


def require_no_crossing(points: Floats) -> None:
    """Of an open curve."""
    if not length(points):
        raise InputError("its points all coincide")
    loops = shapely.get_parts(shapely.polygonize([shapely.node(shapely.LineString(points))]))
    if not is_closed(points) and sum(loop.length for loop in loops) > LOOP_GAP * length(points):
        raise _crossing(shapely.Polygon(points))


def _crossing(polygon: shapely.Polygon) -> InputError:
    position = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
    where = f" near ({float(position[0]):.4g}, {float(position[1]):.4g}) m" if position else ""
    return InputError(f"its outline crosses itself{where}. List its points in order along the wall")


def _steps(points: Floats, closed: bool) -> Floats:
    return np.linalg.norm(np.diff(np.vstack([points, points[: int(closed)]]), axis=0), axis=1)


def _require_one_loop(points: Floats) -> None:
    if len(points) < 12:
        return
    halves = np.split(points, [_steps(points, closed=False).argmax() + 1])
    if all(len(half) > 5 and is_closed(half) and gap(half) < 2 * LOOP_GAP for half in halves):
        raise InputError("its outline is two loops. Give each body a wall of its own")


def _joined_halves(points: Floats) -> Indices:
    """Both sides may start at the nose. Then the curve jumps back there, and its second part must be reversed."""
    rows = np.arange(len(points))
    jump = int(_steps(points, closed=False).argmax()) + 1
    joined = np.concatenate([rows[:jump], rows[jump:][::-1]])
    return joined if length(points[joined], closed=True) < 0.75 * length(points, closed=True) else rows


def _round_the_band(points: Floats) -> Indices:
    """Points that zigzag have one order all the same, if those near each other form a band round one hole."""
    rows = np.arange(len(points))
    sample = np.unique(points[sample_rows(len(points), 1500)], axis=0)
    if len(sample) < 12 or length(points) < 2 * shapely.MultiPoint(sample).convex_hull.length:
        return rows
    links = minimum_spanning_tree(squareform(pdist(sample)) / np.ptp(sample)).data * np.ptp(sample)
    if length(points) < 3 * links.sum():
        return rows
    band = shapely.MultiPoint(sample).buffer(0.75 * links.max(), quad_segs=3)
    holes = sorted((shapely.Polygon(ring).area for ring in getattr(band, "interiors", [])), reverse=True)
    if not holes or sum(holes[1:]) > _HARMLESS_LOOP * holes[0] or holes[0] < links.max() ** 2:
        return rows
    return np.argsort(shapely.line_locate_point(band.exterior, shapely.points(points)), kind="stable")
