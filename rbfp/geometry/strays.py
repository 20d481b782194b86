"""Points of a traced outline that were lost, or that stray from it in one frame, as a blob does."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Mask
from rbfp.geometry.curves import length

# A point strays if it is so many times further from the neighbouring outlines than the furthest usually is.
_FURTHER = 3.0
# As a fraction of the outline's length: no point strays by less.
_LEAST = 0.004
# A frame that has lost a larger fraction of its points has no outline.
_MOST_LOST = 0.4
# The neighbouring frames that may stand in for a lost point: more outvote a blob, and fewer follow the motion.
_DONORS = 8


def strays(traces: Sequence[Floats], closed: bool) -> list[Mask]:
    """For each trace (n, 2), its points that are NaN, or that the two nearest frames do not bear out."""
    lost = [np.isnan(trace.sum(axis=1)) for trace in traces]
    if len(traces) < 3:
        return lost
    known = [trace[~rows] for trace, rows in zip(traces, lost, strict=True)]
    misses = [
        np.min([_laid_on(known[other], points, closed)[1] for other in _nearest(frame, len(known))[:2]], axis=0)
        for frame, points in enumerate(known)
    ]
    usual = float(np.median([miss.max() for miss in misses]))
    limit = max(_FURTHER * usual, _LEAST * float(np.median(list(map(length, known)))))
    for rows, miss in zip(lost, misses, strict=True):
        rows[~rows] = ndimage.binary_propagation(miss > limit, mask=miss > limit / _FURTHER)
    return lost


def mended(traces: Sequence[Floats], bad: Sequence[Mask], closed: bool) -> dict[int, Floats]:
    """By their numbers, with each run of `bad` points replaced by that stretch of a nearby frame's outline."""
    good = [trace[~rows] for trace, rows in zip(traces, bad, strict=True)]
    usable = [frame for frame, rows in enumerate(bad) if rows.mean() <= _MOST_LOST]
    result = {}
    for position, frame in enumerate(usable):
        others = [usable[other] for other in _nearest(position, len(usable))] if bad[frame].any() else []
        others.sort(key=lambda other: bad[other].any())
        donors = [_laid_on(good[other], good[frame], closed)[0] for other in others]
        result[frame] = _spliced(good[frame], bad[frame], donors, closed)
    return result


def _nearest(frame: int, count: int) -> list[int]:
    others = [other for other in range(max(frame - _DONORS, 0), min(frame + _DONORS + 1, count)) if other != frame]
    return sorted(others, key=lambda other: abs(other - frame))[:_DONORS]


def _line(points: Floats, closed: bool) -> shapely.LineString:
    return shapely.LineString(np.vstack([points, points[: int(closed)]]))


def _laid_on(curve: Floats, points: Floats, closed: bool) -> tuple[Floats, Floats]:
    """The curve (m, 2), moved rigidly onto most of the points (n, 2), and their distances (n,) from it."""
    line = _line(curve, closed)
    fine = shapely.get_coordinates(line.segmentize(line.length / 1000))
    tree = KDTree(fine)
    positions = fine @ [1, 1j]
    normals = 1j * np.exp(1j * np.angle(np.gradient(positions)))
    given = points @ [1, 1j]
    starts = given, given + (np.median(curve, axis=0) - np.median(points, axis=0)) @ [1, 1j]
    moved = min(starts, key=lambda start: np.median(tree.query(_as_pairs(start))[0]))
    # Besl and McKay's closest points, with distances along the normals and Cauchy's weights.
    for _ in range(6):
        distance, nearest = tree.query(_as_pairs(moved))
        arms = (moved - positions.mean()) / line.length
        across = normals[nearest].conj()
        design = np.column_stack([across.real, -across.imag, 5 * (1j * arms * across).real])
        weighted = design.T / (1 + (distance / (3 * np.median(distance) + 1e-3 * line.length)) ** 2)
        misses = ((positions[nearest] - moved) * across).real
        x, y, turn = np.linalg.solve(weighted @ design + 1e-3 * len(points) * np.eye(3), weighted @ misses)
        moved = positions.mean() + x + 1j * y + line.length * arms * np.exp(5j * turn / line.length)
    back = np.exp(1j * np.angle(np.vdot(moved - moved.mean(), given - given.mean())))
    laid = given.mean() + back * (curve @ [1, 1j] - moved.mean())
    return _as_pairs(laid), tree.query(_as_pairs(moved))[0]


def _as_pairs(numbers: np.ndarray) -> Floats:
    return np.column_stack([numbers.real, numbers.imag])


def _spliced(good: Floats, bad: Mask, donors: list[Floats], closed: bool) -> Floats:
    """The `good` points, with the first donor's that has any in each gap."""
    gaps = np.cumsum(~bad)[bad]
    for gap in np.unique(gaps % len(good) if closed else gaps)[::-1]:
        pieces = (_stretch(donor, good, gap, closed) for donor in donors)
        good = np.insert(good, gap, next(filter(len, pieces), good[:0]), axis=0)
    return good


def _stretch(donor: Floats, good: Floats, gap: int, closed: bool) -> Floats:
    """The donor's points that lie just before the good point number `gap`, in order."""
    line = _line(donor, closed)
    along, positions = (
        shapely.line_locate_point(line, shapely.points(part), normalized=True) for part in (donor, good)
    )
    margin = 0.25 / len(donor)
    if closed:
        start = positions[gap - 1]
        stop = start + (positions[gap] - start + 0.5) % 1 - 0.5
        along = start + (along - start + 0.5) % 1 - 0.5
    else:
        beyond = np.copysign(1.0, positions[-1] - positions[0])
        start, stop = np.concatenate([[positions[0] - beyond], positions, [positions[-1] + beyond]])[gap : gap + 2]
    between = np.flatnonzero((along > min(start, stop) + margin) & (along < max(start, stop) - margin))
    return donor[between[np.argsort(np.abs(along[between] - start))]]
