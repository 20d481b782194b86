"""Showing how a file is understood, in words and in a picture."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfp.arrays import Floats
from rbfp.case import summary
from rbfp.case.boundaries.bodies import Body
from rbfp.case.boundaries.layout import Geometry
from rbfp.case.boundaries.surfaces import sample_shape
from rbfp.case.frames import Frames
from rbfp.case.model import Case
from rbfp.case.outputs import check_outputs
from rbfp.case.shapes import Shape
from rbfp.errors import Diagnosis, InputError
from rbfp.io.measurement import Measurement
from rbfp.io.reading import read_with
from rbfp.io.scaling import MissingScaleError
from rbfp.numerics.statistics import sample_rows

_MOST_ARROWS, _MOST_MARKS = 2500, 20_000
_SHAPE_COLOURS = {"walls": "black", "openings": "tab:cyan", "masks": "tab:purple"}
_DROPPED_COLOURS = ("tab:red", "tab:orange", "tab:pink", "tab:brown", "tab:gray")


def inspect_case(case: Case, picture: Path | None) -> list[summary.Line]:
    """Its `frame`, or else its first, with the shapes there. A file that lacks a scale is shown in its own units."""
    if picture is not None:
        if picture.suffix.lower() != ".png":
            raise InputError(f"Cannot write {picture}: inspect draws a .png file.")
        check_outputs([picture], [*case.files, *case.geometry_files])
    case, unit, lines = _scaled(case)
    frames = Frames(case.model_copy(update={"frame": None}), strict=False)
    index = frames.first_index if case.frame is None else case.frame
    if index not in frames.indices:
        raise InputError(f"There is no frame {index}: they go from {frames.indices[0]} to {frames.indices[-1]}.")
    data = frames.load(index)
    is_one_file = len(case.files) == 1 and case.frame is None
    lines = summary.inspection(frames.pooled() if is_one_file else data) + lines
    if not is_one_file and len(frames.recorded) > 1:
        step = f", {frames.dt:.6g} s apart" if frames.dt else ""
        lines.append(("Frames", f"{len(frames.indices)}{step}; shown is {frames.name(index)}"))
        lines += [("Note", note) for note in frames.notes]
    shapes, report = _shapes(case, frames, index, data)
    if picture is None:
        return lines + report
    title = frames.name(index) if len(frames.recorded) > 1 else case.files[0].name
    _draw(title, data, shapes, unit, picture)
    return [*lines, *report, ("Wrote", str(picture))]


def _scaled(case: Case) -> tuple[Case, str, list[summary.Line]]:
    """With any scale that it lacks set to 1. Also returns the unit of its positions then, and a warning."""
    try:
        Frames(case.model_copy(update={"frame": None, "files": case.files[:1], "frames": None}), strict=False)
    except MissingScaleError:
        stand_ins = {"pixel_size": case.pixel_size or 1.0, "pulse_separation": 1.0, "frame_interval": None}
        scaled = case.model_copy(update=stand_ins)
        data = read_with(case.files[0], replace(scaled.reading(), frame=None))
        lacking = ["--pixel-size"] * (not case.pixel_size and "p" in data.units.lower())
        lacking += ["--frame-interval" if data._interval else "--pulse-separation"] * (not case.exposure_interval)
        warning = f"The values above are not in SI. Pass {' and '.join(lacking)}."
        return scaled, "m" if case.pixel_size else "the file's unit", [("Warning", warning)]
    return case, "m", []


def _shapes(case: Case, frames: Frames, index: int, data: Measurement) -> tuple[dict[str, Floats], list[summary.Line]]:
    """Points (m, d) on each shape, and a report. A misplaced shape is what the picture is for, so it is still drawn."""
    shapes = _at_rest(case, data.points)
    if not (shapes or case.bodies or case.taps):
        return {}, []
    try:
        geometry = Geometry(case, data.points, frames if len(frames.indices) > 1 else None)
    except InputError as error:
        return shapes, [("Warning", str(error))]
    bodies = dict(zip(case.bodies, geometry.bodies(index, data.points), strict=True))
    shapes |= {name: body.whole.points for name, body in bodies.items() if name not in shapes}
    shapes |= {"taps": np.array([tap.point for tap in geometry.taps])} if geometry.taps else {}
    inside = geometry.solid(data.points) | geometry.swept(index, data.points, data.points)
    return shapes, [
        *(("Wall", f"{name}: {_described(body, case.bodies[name], geometry)}") for name, body in bodies.items()),
        ("Inside", f"{inside.sum()} of this frame's vectors lie in a wall or a mask"),
        *(("Warning" if isinstance(note, Diagnosis) else "Note", note) for note in geometry.notes),
    ]


def _described(body: Body, shape: Shape, geometry: Geometry) -> str:
    wall = body.whole
    size = " × ".join(f"{side:.3g}" for side in np.ptp(wall.points, axis=0))
    position = ", ".join(f"{x:.4g}" for x in np.average(wall.points, axis=0, weights=wall.areas))
    gap = np.median(geometry.view.tree.query(body.wall.points)[0]) / geometry.view.spacing
    speed = np.linalg.norm(wall.velocity, axis=1).max()
    motion = f"moves at up to {speed:.3g} m/s" if shape.moves or speed else "at rest"
    seen = f"{body.fraction:.0%} in view, and usually {gap:.2g} spacings from a vector"
    return f"{size} m round ({position}), {motion}; {seen}"


def _at_rest(case: Case, particles: Floats) -> dict[str, Floats]:
    """Points (m, d) on each shape that does not move, and the taps that are listed, wherever they lie."""
    dimension = particles.shape[1]
    spacing = np.ptp(particles, axis=0).max() / 400 * (dimension - 1) ** 3
    shapes: dict[str, Floats] = {}
    for kind in _SHAPE_COLOURS:
        for number, shape in enumerate(getattr(case, kind)):
            try:
                shapes |= (
                    {} if shape.moves else {f"{kind}.{number}": sample_shape(shape, case, spacing, dimension).points}
                )
            except InputError as error:
                raise InputError(f"{kind}.{number} cannot be used: {str(error).rstrip('.')}.") from None
    taps = [tap.point for tap in case.taps if len(tap.point) == dimension] if isinstance(case.taps, list) else []
    return shapes | ({"taps": case.metres_per_unit * np.array(taps)} if taps else {})


def _draw(title: str, data: Measurement, shapes: dict[str, Floats], unit: str, path: Path) -> None:
    """The vectors of one frame, the dropped ones, and the case's shapes; in 3D, seen along each axis."""
    from rbfp.fields.plotting import map_size, new_figure, save_figure

    dimension = data.points.shape[1]
    views = [[0, 1]] if dimension == 2 else [[0, 1], [0, 2], [1, 2]]
    width, height = map_size(data.points[:, :2] + 1e-30 * np.arange(len(data.points))[:, None])
    zoom = 2.1 if dimension == 2 else 1.2
    figure, panels = new_figure(1, len(views), (zoom * width, zoom * height))
    rows = sample_rows(len(data.points), _MOST_ARROWS)
    speed = np.linalg.norm(data.velocity[rows], axis=1)
    fast = np.quantile(speed, 0.95) or 1.0
    # Spurious vectors are shortened, so that they do not hide the rest.
    arrows = (
        data.velocity[rows] / np.maximum(speed, fast)[:, None] * np.ptp(data.points, axis=0).max() / len(rows) ** 0.5
    )
    for panel, axes in zip(panels[0], views, strict=True):
        style = {"angles": "xy", "scale_units": "xy", "scale": 1, "clim": (0, fast)}
        image = panel.quiver(*data.points[rows][:, axes].T, *arrows[:, axes].T, speed, **style)
        for (reason, points), colour in zip(data._rejected.items(), _DROPPED_COLOURS, strict=False):
            marks = points[sample_rows(len(points), _MOST_MARKS)][:, axes]
            panel.plot(*marks.T, "x", color=colour, markersize=3, label=f"{len(points)} {reason}")
        for name, points in shapes.items():
            colour = _SHAPE_COLOURS.get(name.partition(".")[0], "tab:green")
            panel.plot(
                *points[:, axes].T,
                "o" if name == "taps" else ".",
                color=colour,
                markersize=7 if name == "taps" else 1.5,
                label=name,
            )
        panel.set(aspect="equal", xlabel=f"{'xyz'[axes[0]]} [{unit}]", ylabel=f"{'xyz'[axes[1]]} [{unit}]")
    figure.colorbar(
        image, cax=panel.inset_axes((1.03, 0.0, 0.03, 1.0)), label="speed [m/s]" if unit == "m" else "speed"
    )
    if (entries := panel.get_legend_handles_labels())[0]:
        figure.legend(*entries, loc="outside lower center", ncols=3, markerscale=2)
    figure.suptitle(f"{title}: {len(rows)} of {len(data.points)} vectors", parse_math=False)
    save_figure(figure, path)
