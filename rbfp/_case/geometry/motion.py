"""The walls of a case that move: by a table of their pose, by traced outlines, or as the frames' masks show."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from contourpy import contour_generator
from scipy import ndimage
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from rbfp._basis.grid import grid_lines
from rbfp._case.frames import Frames
from rbfp._case.geometry.surfaces import Surface
from rbfp._case.model import WallShape
from rbfp._errors import InputError
from rbfp._geometry.tracing import material_points
from rbfp._io.readers.limits import require_size
from rbfp._io.readers.text import decode
from rbfp._io.units import parse_unit
from rbfp._problem.moving_wall import MovingWall
from rbfp._types import Floats

_ALIASES = {"t": "time", "theta": "angle", "pitch": "angle"}
# In steps of the grid: the error of a mask's edge, how far it usually stands off the body, and the smallest body.
_MASK_ERROR, _MASK_MARGIN, _SMALLEST_MASK = 0.15, 0.7, 9
_FASTEST_TURN = 0.8


def rigid(shape: WallShape, surface: Surface, scale: float, times: Floats) -> tuple[MovingWall, Floats]:
    """The surface at these times since the first frame, s, and its pivot there (frames, d). `scale` gives metres."""
    dimension = surface.points.shape[1]
    names = ["time", *"xyz"[:dimension], "angle"]
    if isinstance(shape.motion, Path):
        table = _read(shape.motion, names, scale)
    elif {len(row) for row in shape.motion or []} in ({dimension + 1}, {dimension + 2}):
        table = {
            name: column * (scale if name in "xyz" else 1)
            for name, column in zip(names, np.transpose(shape.motion or []), strict=False)
        }
    else:
        raise InputError(f"each row of its motion must hold {', '.join(names)}")
    if unknown := table.keys() - {*names, "frame"}:
        raise InputError(f"its motion has the column {unknown.pop()}. The columns are {', '.join(names)}")
    stamps = _times(table, times)
    if len(stamps) < 2 or np.diff(stamps).min() <= 0:
        raise InputError("its motion needs two rows or more, with ascending times")
    if stamps[0] > 1e-3 * times[1] or stamps[-1] < times[-1] - 0.5 * times[1]:
        raise InputError(
            f"its motion goes from {stamps[0]:.6g} to {stamps[-1]:.6g} s, but the frames from 0 to {times[-1]:.6g} s. "
            "Count its time from the first frame, and check dt"
        )
    pose = np.column_stack([table.get(name, 0 * stamps) for name in names[1:]])
    pose[:, -1] = np.unwrap(pose[:, -1])
    pose = CubicSpline(stamps, pose)(times)
    if np.abs(np.diff(pose[:, -1])).max() > _FASTEST_TURN:
        raise InputError("it turns too far between frames. Angles are in radians, unless their column is 'angle [deg]'")
    turns = Rotation.from_rotvec(np.outer(pose[:, -1], [0, 0, 1])).as_matrix()[:, :dimension, :dimension].swapaxes(1, 2)
    arms = surface.points - scale * np.array(shape.pivot or np.zeros(dimension))
    areas = np.linalg.norm(surface.elements, axis=1)
    wall = MovingWall(
        pose[:, None, :-1] + arms @ turns,
        surface.elements @ turns * (1 if shape.fluid == "inside" else -1),
        None,
        areas,
    )
    vars(wall)["_two_sided"] = surface.inside is None
    return wall, pose[:, :-1]


def traced(files: Sequence[Path], scale: float, times: Floats, indices: Sequence[int]) -> MovingWall:
    """From one file with a column of frames or times, or from a file for each of the frames with these `indices`."""
    if len(files) > 1:
        if len(files) != len(indices):
            raise InputError(f"it has {len(files)} outlines, but there are {len(indices)} frames")
        tables = [_read(path, ["x", "y"], scale) for path in files]
        steps, traces = np.subtract(indices, indices[0]), [_points(table) for table in tables]
    else:
        table = _read(files[0], ["frame", "x", "y"], scale)
        places = _times(table, times) / times[1]
        steps = np.unique(np.round(places)).astype(int)
        if np.abs(places - np.round(places)).max() > 0.1 or steps[0] > 0 or steps[-1] < len(times) - 1:
            raise InputError(
                f"its outlines are for frames {places.min():.4g} to {places.max():.4g}, but the recording has 0 to "
                f"{len(times) - 1}. Give one for each frame"
            )
        traces = [_points(table)[np.round(places) == step] for step in steps]
    return MovingWall(CubicSpline(steps, material_points(traces))(np.arange(len(times))))


def masked(frames: Frames, rank: int) -> MovingWall:
    """Round the hole in the vectors that is the largest but `rank` in the first frame, and then the nearest to it."""
    first = frames.first
    everywhere = np.vstack([first.points, *first._rejected.values()])
    lines = grid_lines(everywhere[np.isfinite(everywhere).all(axis=1)])
    if lines is None or len(lines) != 2:
        raise InputError("outlines: mask needs 2D vectors on a grid. Give a motion, or a file of outlines")
    step, steps, traces, before = float(np.diff(lines[0]).mean()), [], [], None
    for index in frames.indices:
        try:
            points = frames.load(index).points
        except InputError:
            continue
        empty = np.ones([len(line) for line in lines], dtype=bool)
        empty[
            tuple(
                np.round(np.interp(x, line, np.arange(len(line)))).astype(int)
                for x, line in zip(points.T, lines, strict=True)
            )
        ] = False
        # Lone missing vectors are no body.
        labels, count = ndimage.label(ndimage.binary_opening(empty, np.ones((2, 2))))
        holes = sorted(
            (ndimage.binary_fill_holes(labels == label) for label in range(1, count + 1)), key=np.sum, reverse=True
        )
        holes = [hole for hole in holes if hole.sum() >= _SMALLEST_MASK and hole[1:-1, 1:-1].sum() == hole.sum()]
        if len(holes) <= rank:
            raise InputError(
                f"{frames.name(index)} has no mask for it that lies wholly within the field. Give a motion, or outlines"
            )
        before = holes[rank if before is None else int(np.argmax([np.sum(hole & before) for hole in holes]))]
        contours = contour_generator(lines[0], lines[1], ndimage.gaussian_filter(1.0 * before.T, 0.5)).lines(0.5)
        edge = max(map(np.asarray, contours), key=len)
        steps.append(index - frames.indices[0])
        traces.append(edge[:-1])
    wall = MovingWall(CubicSpline(steps, material_points(traces, _MASK_ERROR * step))(np.arange(steps[-1] + 1)))
    return MovingWall(wall.points + _MASK_MARGIN * step * wall.normals)


def _times(table: dict[str, Floats], times: Floats) -> Floats:
    """Since the first frame, s. A table that spans just the frames may count them, or its time, from anywhere."""
    if not table.keys() & {"time", "frame"}:
        raise InputError("its table needs a column named time or frame")
    stamps = table["time"] if "time" in table else table["frame"] * times[1]
    return stamps - stamps.min() if abs(np.ptp(stamps) - times[-1]) < 0.1 * times[1] else stamps


def _points(table: dict[str, Floats]) -> Floats:
    if not {"x", "y"} <= table.keys() or "z" in table or len(table["x"]) < 6:
        raise InputError("an outline needs the columns x and y, and six points or more. Outlines are 2D")
    return np.column_stack([table["x"], table["y"]])


def _read(path: Path, names: Sequence[str], scale: float) -> dict[str, Floats]:
    """The columns of a small text table, in metres, seconds and radians. Without a header they have these `names`."""
    try:
        require_size(path.stat().st_size)
        lines = [line.strip() for line in (decode(path.read_bytes()) or "").splitlines() if line.strip()]
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror})") from None
    labels = [(name, "") for name in names]
    while lines and re.match(r"""["']?[^-+.\d"']""", lines[0]):
        found = re.findall(r"([a-z]+)\w*\s*(?:[\[(]\s*([^\])]*?)\s*[\])])?", lines.pop(0).lower())
        labels = found if any(name in ("x", "y", "angle") for name, _ in found) else labels
    # A comma between digits is a decimal mark wherever something else separates the columns.
    rows = [
        re.split(
            r"[;,\s]+", (line.replace(",", ".") if re.search(r"[;\t]", line) else line).replace('"', "").strip(";, ")
        )
        for line in lines
    ]
    try:
        values = np.array(rows, dtype=float)
    except ValueError:
        values = np.empty(0)
    if (
        values.ndim != 2
        or not np.isfinite(values).all()
        or not 0 <= len(labels) - values.shape[1] <= (labels[-1] == ("angle", ""))
    ):
        raise InputError(f"{path} must be a table of numbers, with the columns {', '.join(names)}")
    table = {}
    for (name, unit), column in zip(labels, values.T, strict=False):
        name = _ALIASES.get(name, name)
        if name == "angle":
            if unit not in ("", "rad", "deg", "°", "degree", "degrees"):
                raise InputError(f"the angle in {path} must be in rad or deg, but is in {unit}")
            table[name] = column if unit in ("", "rad") else np.radians(column)
        else:
            parsed = parse_unit(unit) if unit and name != "frame" else None
            table[name] = column * (
                parsed.factor if parsed and not parsed.pixel else scale if name in ("x", "y", "z") else 1.0
            )
    return table
