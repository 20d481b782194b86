"""A wall whose outline is known in each frame: from tables, from mask images, or from the holes in the vectors."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Mask
from rbfp.case.boundaries.placing import conventions_of, placed, placed_pixels
from rbfp.case.boundaries.timeline import Timeline
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.shapes import Shape
from rbfp.errors import InputError
from rbfp.geometry import blobs
from rbfp.geometry.moving_wall import MovingWall
from rbfp.geometry.tracing import Tracing, followed
from rbfp.io.auxiliary.images import is_image, read_masks
from rbfp.io.auxiliary.outlines import read_traces
from rbfp.numerics.grid import grid_lines

# In a mask's pixels: the error of its edge. In steps of a grid: how far a hole in its vectors stands off the body.
_MASK_ERROR, _MASK_MARGIN = 0.15, 0.7
# Outlines are used for so many frames beyond those that are fitted.
_MARGIN = 20


def traced(shape: Shape, case: Case, timeline: Timeline, notes: list[str]) -> Tracing:
    """From one file for all frames, or a file for each."""
    if is_image(shape.files[0]):
        return _pictured(shape, case, timeline)
    conventions = conventions_of(case, shape)
    tables = [read_traces(path, conventions, shape.body, one_frame=len(shape.files) > 1) for path in shape.files]
    notes += tables[0].table.notes()
    if len(tables) > 1:
        return _followed([placed(one.points, shape, case) for one in tables], _one_each(tables, timeline), timeline)
    points = placed(tables[0].points, shape, case)
    stamps = timeline.stamps(tables[0].table)
    for row in np.flatnonzero(np.isnan(stamps))[:1]:
        raise InputError(f"data row {tables[0].table.positions[row] + 1} of {shape.files[0]} has no frame. Fill it in")
    moments, counts = np.unique(stamps, return_counts=True)
    timeline.require_covered(moments)
    return _followed(np.split(points[np.argsort(stamps, kind="stable")], np.cumsum(counts)[:-1]), moments, timeline)


def masked(frames: Frames, rank: int, timeline: Timeline) -> Tracing:
    """Round the hole in the vectors that is the largest but `rank` in the first frame, and then the nearest to it."""
    first = frames.uncropped(frames.first_index)
    everywhere = np.vstack([first.points, *first._rejected.values()])
    lines = grid_lines(everywhere[np.isfinite(everywhere).all(axis=1)])
    if lines is None or len(lines) != 2:
        raise InputError("outlines: mask needs 2D vectors on a grid. Give a motion, or a file of outlines")
    edges = _edges(_holes(frames, lines), rank)
    traces = [_on_the_grid(edge, lines) for edge in edges.values()]
    step = float(np.diff(lines[0]).mean())
    tracing = followed(traces, np.array(list(edges)), timeline.wanted, _MASK_ERROR * step)
    inward = MovingWall(tracing.points).normals
    return Tracing(tracing.points + _MASK_MARGIN * step * inward, True, tracing.left_out)


def _pictured(shape: Shape, case: Case, timeline: Timeline) -> Tracing:
    """`body` counts the image's bodies by their size, from 1."""
    if not (shape.body or "1").isdecimal():
        raise InputError("in an image, body is a number: 1 for the largest, 2 for the next")
    pages = chain.from_iterable(map(read_masks, shape.files))
    edges = _edges(enumerate(pages), max(int(shape.body or 1) - 1, 0))
    pixel = float(np.linalg.norm(np.diff(placed_pixels(np.eye(2), shape, case), axis=0))) / np.sqrt(2)
    traces = [placed_pixels(edge, shape, case) for edge in edges.values()]
    return _followed(traces, _one_each(traces, timeline), timeline, _MASK_ERROR * pixel)


def _one_each(outlines: Sequence[object], timeline: Timeline) -> Floats:
    """Their frames."""
    if len(outlines) != len(timeline.recorded):
        raise InputError(f"it has {len(outlines)} outlines, but there are {len(timeline.recorded)} frames")
    return timeline.recorded


def _followed(traces: Sequence[Floats], stamps: Floats, timeline: Timeline, coarseness: float = 0.0) -> Tracing:
    near = np.flatnonzero((stamps >= timeline.wanted[0] - _MARGIN) & (stamps <= timeline.wanted[-1] + _MARGIN))
    near = near if len(near) > 1 else np.arange(len(stamps))
    return followed([traces[row] for row in near.tolist()], stamps[near], timeline.wanted, coarseness)


def _edges(masks: Iterable[tuple[float, Mask]], rank: int) -> dict[float, Floats]:
    """Those of one body, in columns and rows, by their frame."""
    edges = {}
    blob = None
    for frame, solid in masks:
        try:
            blob = blobs.next_blob(solid, rank, blob)
        except InputError as error:
            raise InputError(f"in frame {frame:g}, {error}. Give a motion, or tables of outlines") from None
        edges[frame] = blobs.edge_of(blob)
    return edges


def _holes(frames: Frames, lines: list[Floats]) -> Iterator[tuple[float, Mask]]:
    """The nodes (ny, nx) that have no vector, in each frame that can be read. Lone missing vectors are no body."""
    for index in frames.indices:
        try:
            points = frames.uncropped(index).points
        except InputError:
            continue
        x, y = (np.interp(along, line, np.arange(len(line))) for along, line in zip(points.T, lines, strict=True))
        empty = np.ones((len(lines[1]), len(lines[0])), dtype=bool)
        empty[y.round().astype(int), x.round().astype(int)] = False
        yield index - frames.recorded[0], ndimage.binary_opening(empty, np.ones((2, 2)))


def _on_the_grid(nodes: Floats, lines: list[Floats]) -> Floats:
    return np.column_stack(
        [np.interp(along, np.arange(len(line)), line) for along, line in zip(nodes.T, lines, strict=True)]
    )
