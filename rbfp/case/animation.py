"""A stored series as a ParaView collection or an animation."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from rbfp.arrays import Floats
from rbfp.atomic import atomic_path
from rbfp.case import writers
from rbfp.case.outputs import beside, surfaces
from rbfp.case.ownership import remove_other_frames
from rbfp.case.series_file import open_series, stored_frames
from rbfp.fields.dataset import axes_of, on_grid, rows_of
from rbfp.geometry.surface_mesh import SurfaceMesh

# More pictures than this make a file that nobody can pass on.
_MOST_PICTURES = 200


def write_collection(store: Path, axes: list[Floats] | None, path: Path) -> None:
    """The frames go in a folder beside the collection, with the same name and `_frames` added."""
    remove_other_frames(beside(path, "frames", ""))
    _collect(_frames(store, axes), writers.write, path, beside(path, "frames", "") / "{:05d}.vtu")


def write_surfaces(store: Path, surface_meshes: Sequence[SurfaceMesh], fields: Path) -> Path:
    """The walls of a volume go beside the collection of its `fields`, and their frames into the same folder."""
    (path,) = surfaces([fields])
    pattern = beside(fields, "frames", "") / "surface_{:05d}.vtu"
    _collect(
        _frames(store, None), lambda frame, file: writers.write_surface(frame, surface_meshes, file), path, pattern
    )
    return path


def _collect(
    frames: Iterator[tuple[int, float, xr.Dataset]],
    write: Callable[[xr.Dataset, Path], None],
    path: Path,
    pattern: Path,
) -> None:
    """The name in the `pattern` takes a frame's position."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for position, time, frame in frames:
        file = Path(pattern.parent.name, pattern.name.format(position))
        write(frame, path.parent / file)
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.12g}", file=file.as_posix())
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)


def write_animation(store: Path, axes: list[Floats] | None, path: Path) -> None:
    """Speed and pressure, each on one colour scale. A long series shows every few frames."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    from rbfp.fields.picture import picture
    from rbfp.fields.plotting import colour_range

    with open_series(store) as series:
        stride, unit = -(-series.sizes["time"] // _MOST_PICTURES), series["time"].attrs["units"]
    samples = [
        rows_of(frame, [*"uvw"[: len(axes_of(frame))], "p"]) for _, _, frame in _frames(store, None, stride, 5000)
    ]
    values = np.vstack(samples)
    ranges = [colour_range(np.linalg.norm(values[:, :-1], axis=1), False), colour_range(values[:, -1], True)]

    def pictures() -> Iterator[Image.Image]:
        for _, time, frame in _frames(store, axes, stride):
            title = f"t = {time:.4g} s" if unit == "s" else f"frame {time:g}"
            figure = picture(frame.assign_attrs(source=title), ranges)
            figure.set_dpi(70)
            (canvas := FigureCanvasAgg(figure)).draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    frames = pictures()
    first = next(frames)
    with atomic_path(path) as temporary:
        # A palette by frequency would leave the colour bars few colours, and change from frame to frame.
        palette = first.quantize(method=Image.Quantize.MAXCOVERAGE)
        images = (
            image.resize(first.size).quantize(palette=palette, dither=Image.Dither.NONE)
            for image in chain([first], frames)
        )
        next(images).save(temporary, "GIF", save_all=True, append_images=images, duration=100, loop=0)


def _frames(
    store: Path, axes: list[Floats] | None, stride: int = 1, most: int | None = None
) -> Iterator[tuple[int, float, xr.Dataset]]:
    """The frames that have a result, with their positions and times; with `most`, about so many values of each."""
    with open_series(store) as series:
        times = series["time"].values
    usable = (
        (position, frame) for position, (_, frame) in enumerate(stored_frames(store)) if not isinstance(frame, str)
    )
    for count, (position, frame) in enumerate(usable):
        if count % stride == 0:
            step = 1 if most is None else int((frame["p"].size / most) ** (1 / frame["p"].ndim)) + 1
            frame = frame.isel(dict.fromkeys(frame["p"].dims, slice(None, None, step)))
            yield position, float(times[position]), on_grid(frame, axes) if axes and "point" in frame.dims else frame
