"""Showing how a file is understood, in words and in a picture."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfp._case import summary
from rbfp._case.frames import Frames
from rbfp._case.geometry.layout import Geometry, metres_per_unit
from rbfp._case.geometry.surfaces import sample_shape
from rbfp._case.model import Case
from rbfp._case.outputs import check_outputs
from rbfp._errors import InputError
from rbfp._io.measurement import Measurement
from rbfp._io.reading import read_with
from rbfp._io.scaling import MissingScaleError
from rbfp._statistics import sample_rows
from rbfp._types import Floats

_MOST_ARROWS, _MOST_MARKS = 2500, 20_000
_SHAPE_COLOURS = {"walls": "black", "openings": "tab:cyan", "masks": "tab:purple"}
_DROPPED_COLOURS = ("tab:red", "tab:orange", "tab:pink", "tab:brown", "tab:gray")


def inspect_case(case: Case, picture: Path | None) -> list[summary.Line]:
    """The case's first file. One that lacks a scale is shown in its own units."""
    if picture is not None:
        if picture.suffix.lower() != ".png":
            raise InputError(f"Cannot write {picture}: inspect draws a .png file.")
        check_outputs([picture], [*case.files, *case.geometry_files])
    options, unit = (given := case.reading()), "m"
    try:
        data = read_with(case.files[0], options)
    except MissingScaleError:
        unit = "m" if options.pixel_size else "the file's unit"
        case = case.model_copy(update={"pixel_size": options.pixel_size or 1.0})
        data = read_with(case.files[0], options := replace(options, pixel_size=case.pixel_size, frame_interval=1.0))
        lacking = " and ".join(
            ["--pixel-size"] * (not given.pixel_size and "p" in data.units.lower())
            + ["--frame-interval"] * (not given.frame_interval)
        )
        data = replace(data, warnings=(*data.warnings, f"The values above are not in SI. Pass {lacking}."))
    if picture is None:
        return summary.inspection(data)
    first = data if data.frame is None else read_with(case.files[0], replace(options, frame=int(data.frame.min())))
    _draw(case, first, unit, picture)
    return [*summary.inspection(data), ("Wrote", str(picture))]


def _draw(case: Case, data: Measurement, unit: str, path: Path) -> None:
    """The vectors of one frame, the dropped ones, and the case's shapes; in 3D, seen along each axis."""
    from rbfp._result.plotting import map_size, new_figure, save_figure

    dimension, shapes = data.points.shape[1], _outlines(case, data.points)
    views = [[0, 1]] if dimension == 2 else [[0, 1], [0, 2], [1, 2]]
    width, height = map_size(data.points[:, :2] + 1e-30 * np.arange(len(data.points))[:, None])
    zoom = 2.1 if dimension == 2 else 1.2
    figure, panels = new_figure(1, len(views), (zoom * width, zoom * height))
    rows = sample_rows(len(data.points), _MOST_ARROWS)
    speed = np.linalg.norm(data.velocity[rows], axis=1)
    fast = np.quantile(speed, 0.95) or 1.0
    # Wild vectors are shortened, so that they do not hide the rest.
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
    figure.suptitle(f"{case.files[0].name}: {len(rows)} of {len(data.points)} vectors", parse_math=False)
    save_figure(figure, path)


def _outlines(case: Case, particles: Floats) -> dict[str, Floats]:
    """Points (m, d) on each shape, wherever it lies: a misplaced one is what the picture is for."""
    scale, spacing, outlines = metres_per_unit(case), np.ptp(particles, axis=0).max() / 400, {}
    dimension = particles.shape[1]
    for kind in _SHAPE_COLOURS:
        for index, shape in enumerate(getattr(case, kind)):
            if getattr(shape, "moves", False):
                continue
            try:
                outlines[f"{kind}.{index}"] = sample_shape(
                    shape, scale, spacing * (dimension - 1) ** 3, dimension
                ).points
            except InputError as error:
                raise InputError(f"{kind}.{index} cannot be used: {error}.") from None
    if case.moves:
        first = Geometry(case, particles, Frames(case)).bodies(None, particles)
        outlines |= {f"walls.{index}": body.wall.points for index, body in enumerate(first) if case.walls[index].moves}
    taps = [tap.point for tap in case.taps if len(tap.point) == dimension]
    return outlines | ({"taps": scale * np.array(taps)} if taps else {})
