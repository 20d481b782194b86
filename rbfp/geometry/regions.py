"""Whether the particles form one region, and bridges over the gaps if they do not."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.numerics.caching import keeping_the_latest
from rbfp.numerics.grid import find_grid
from rbfp.numerics.neighbours import sampling_reach
from rbfp.numerics.partition import distinct, members, snap
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.unit_box import UnitBox

# These bound the cost of the search, which grows with the points and with the square of the regions.
_MOST_POINTS = 40_000
_MOST_REGIONS = 40
# More regions than this are summed up in one warning.
_MOST_NOTES = 3
# A smaller group is a few stray vectors, and no region.
_SMALLEST_FRACTION = 0.005
# In units of the sampling's reach, which is about two spacings.
_WIDEST_BRIDGE = 6.0


@dataclass(frozen=True, eq=False)
class Regions:
    """`bridges` (m, d): points in the narrow gaps. `notes`: what the user must know of the reference pressure."""

    bridges: Floats
    notes: list[str]


@keeping_the_latest
def find_regions(points: Floats, wall_points: Floats, tap_points: Floats) -> Regions:
    """All arrays are (n, d), in physical units. No bridge crosses a wall."""
    box = UnitBox.around(points)
    unit = snap(box.to_unit(points))
    rows = sample_rows(len(points), _MOST_POINTS)
    rows = rows[distinct(unit[rows])]
    tree = KDTree(unit[rows])
    reach = sampling_reach(tree, tree.data)
    grid = find_grid(unit)  # On a grid, one missing vector makes a gap.
    labels = _connect(tree, reach) if grid is None else grid.pieces[rows]
    groups = sorted(members(labels), key=len, reverse=True)[:_MOST_REGIONS]
    groups = [rows for rows in groups if len(rows) >= max(_SMALLEST_FRACTION * tree.n, 15)]
    if len(groups) < 2:
        return Regions(points[:0], [])

    clouds = [KDTree(tree.data[rows]) for rows in groups]
    spacings = [float(np.median(reach[rows])) for rows in groups]
    walls = KDTree(box.to_unit(wall_points))
    bridges = [unit[:0]]
    joined = np.eye(len(groups), dtype=bool)
    for a, b in combinations(range(len(groups)), 2):
        bridges.append(_bridge(clouds[a], clouds[b], max(spacings[a], spacings[b]), walls))
        joined[a, b] = len(bridges[-1]) > 0
    islands = connected_components(joined, directed=False)[1]
    anchors = {int(np.argmin([cloud.query(tap)[0] for cloud in clouds])) for tap in box.to_unit(tap_points)} or {0}

    notes = []
    for index in sorted(set(range(len(groups))) - anchors):
        middle = ", ".join(f"{x:.3g}" for x in box.origin + box.length * clouds[index].data.mean(axis=0))
        subject = f"The region round ({middle}), {len(groups[index]) / tree.n:.0%} of the vectors, is cut off by a gap"
        if islands[index] in islands[list(anchors)]:
            notes.append(
                f"{subject}. Its reference pressure rests on a bridge across the gap, where there are no data."
            )
        else:
            notes.append(f"{subject} that cannot be bridged. Its reference pressure is unknown: give a tap in it.")
    if len(notes) > _MOST_NOTES:
        unknown = sum("unknown" in note for note in notes)
        notes = [
            f"Gaps cut off {len(notes)} regions. The reference pressure of {len(notes) - unknown} rests on bridges "
            f"across the gaps, where there are no data, and that of {unknown} is unknown."
        ]
    return Regions(box.origin + box.length * np.vstack(bridges), notes)


def _connect(tree: KDTree, reach: Floats) -> np.ndarray:
    """Label the connected sets. Reach grows at the edge of a gap, so a link needs both ends, or to be short."""
    near = tree.query_ball_point(tree.data, reach * (1 + 1e-6))
    first = np.repeat(np.arange(tree.n), [len(rows) for rows in near])
    second = np.concatenate(near)
    distance = np.linalg.norm(tree.data[first] - tree.data[second], axis=1)
    linked = distance <= np.maximum(reach[second] * (1 + 1e-6), 0.7 * reach[first])
    graph = coo_array((np.ones(linked.sum()), (first[linked], second[linked])), shape=(tree.n, tree.n))
    return connected_components(graph, directed=False)[1]


def _bridge(one: KDTree, other: KDTree, reach: float, walls: KDTree) -> Floats:
    """Points along the shortest lines between two clouds, where the gap is narrow."""
    distance, nearest = other.query(one.data, distance_upper_bound=_WIDEST_BRIDGE * reach)
    ends = other.data[np.unique(nearest[np.isfinite(distance)])]
    lines = [ends[:0]]
    for start, end in zip(one.data[one.query(ends)[1]], ends, strict=True):
        line = np.linspace(start, end, 3 + int(2 * np.linalg.norm(end - start) / reach))[1:-1]
        if not walls.n or walls.query(line)[0].min() > reach / 2:
            lines.append(line)
    return np.vstack(lines)
