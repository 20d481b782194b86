"""Drawing helpers. They use no pyplot state, so they need no display."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.tri import Triangulation

from rbfp.arrays import Floats, Indices
from rbfp.atomic import atomic_path

# More points are not visible in a picture, and take long to triangulate.
_MOST_DRAWN = 60_000


def new_figure(rows: int, columns: int, panel: tuple[float, float], **options: Any) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) array of panels, each `panel` inches."""
    figure = Figure(figsize=(columns * panel[0] + 0.3, rows * panel[1] + 0.3), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save_figure(figure: Figure, path: Path, kind: str = "png") -> None:
    """Write a figure in this kind of format."""
    with atomic_path(path) as temporary:
        # By this mark, a later run knows that it may replace the picture.
        metadata = {"Software": "rbfp"} if kind == "png" else None
        figure.savefig(temporary, dpi=110, format=kind, bbox_inches="tight", metadata=metadata)
    # The layout takes longer than the drawing, and holds for any further format.
    figure.set_layout_engine("none")


def plain_log_ticks(axis: Axis) -> None:
    """Write 0.1, not 10⁻¹, and label minor ticks where the range is short."""

    def minor(value: float, _: object) -> str:
        low, high = axis.get_view_interval()
        wanted = high < 4 * low or (high < 100 * low and f"{value:e}"[0] in "25")
        return f"{value:g}" if wanted else ""

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(FuncFormatter(minor))


def middle_slab(points: Floats, normal: int = 1) -> tuple[Indices, list[int]]:
    """The rows to draw and the two axes to draw them on: all in 2D, and in 3D a slab across `normal`."""
    if points.shape[1] == 2:
        return np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_DRAWN]), [0, 1]
    distance = np.abs(points[:, normal] - np.median(points[:, normal]))
    rows = np.argsort(distance, kind="stable")[: min(_MOST_DRAWN, int(2.5 * len(points) ** (2 / 3)))]
    return rows, [axis for axis in range(3) if axis != normal]


def map_size(plane: Floats) -> tuple[float, float]:
    """Inches for a panel that shows points (n, 2) to scale, with a colour bar."""
    width, height = np.ptp(plane, axis=0)
    return 4.4, float(np.clip(2.9 * height / width, 0.9, 4.0)) + 0.85


def triangulate(plane: Floats) -> Triangulation:
    """Triangles between points (n, 2), without those that span a body or a gap."""
    mesh = Triangulation(*((plane - plane.min(axis=0)) / np.ptp(plane, axis=0).max()).T)
    corners = plane[mesh.triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    usual = np.full(len(plane), np.inf)
    np.minimum.at(usual, mesh.triangles, longest[:, None])
    # Random points leave far larger holes by chance than a grid does.
    factor = 2.2 if np.percentile(longest, 75) < 1.1 * np.median(longest) else 3.8
    limit = np.maximum(2.2 * usual[mesh.triangles].max(axis=1), factor * np.median(longest))
    return Triangulation(plane[:, 0], plane[:, 1], mesh.triangles, mask=longest > limit)


def draw_map(panel: Axes, mesh: Triangulation, values: Floats, title: str, axes: list[int], **style: Any) -> None:
    """Values (n,) on a plane, with a colour bar. `style` may hold `cmap`, `vmin` and `vmax`."""
    image = panel.tripcolor(mesh, values, shading="gouraud", rasterized=True, **style)
    panel.set(aspect="equal", xlabel=f"{'xyz'[axes[0]]} [m]", ylabel=f"{'xyz'[axes[1]]} [m]")
    panel.set_title(title, fontsize="medium")
    panel.margins(0)
    panel.locator_params(nbins=5)
    panel.figure.colorbar(image, cax=panel.inset_axes((1.03, 0.0, 0.04, 1.0)))


def colour_range(values: Floats, signed: bool) -> dict[str, Any]:
    """Limits that ignore the most extreme values: diverging about zero if `signed` and both signs occur."""
    low, high = np.nanpercentile(values, [0.1, 99.9])
    if signed and low < -0.05 * high and high > -0.05 * low:
        return {"cmap": "RdBu_r", "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "cividis" if signed else "viridis", "vmin": low, "vmax": high}
