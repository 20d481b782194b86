"""The picture of one frame's dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from scipy.spatial import KDTree

from rbfp.fields.dataset import axes_of, rows_of
from rbfp.fields.plotting import colour_range, draw_map, map_size, middle_slab, new_figure, triangulate
from rbfp.numerics.neighbours import interpolate

_TITLES = "speed [m/s]", "pressure [Pa]", "its uncertainty, 1σ [Pa]"
_STYLES: list[dict[str, Any]] = [{}, {}, {"cmap": "magma", "vmin": 0}]


def picture(dataset: xr.Dataset, ranges: Sequence[dict[str, Any]] | None = None) -> Figure:
    """Speed, pressure and its uncertainty; in 3D, on the three middle slices.

    `ranges` fixes the colours of the first two, and leaves the third out, as a model that is in doubt does.
    """
    dimension = len(axes_of(dataset))
    names = [
        "p",
        *["p_uncertainty"] * ("p_uncertainty" in dataset and ranges is None and not dataset.get("model_in_doubt")),
    ]
    table = rows_of(dataset, [*axes_of(dataset), *"uvw"[:dimension], *names])
    points, velocity, pressures = np.split(table[np.isfinite(table).all(axis=1)], [dimension, 2 * dimension], axis=1)
    maps = np.column_stack([np.linalg.norm(velocity, axis=1), pressures])
    ranges = ranges or [colour_range(column, index == 1) | _STYLES[index] for index, column in enumerate(maps.T)]
    slices = [middle_slab(points, normal) for normal in ([2] if dimension == 2 else [2, 1, 0])]
    width, height = map_size(points[:, slices[0][1]])
    figure, panels = new_figure(len(slices), len(ranges), (1.25 * width, 1.25 * height))
    for row, (shown, axes) in zip(panels, slices, strict=True):
        mesh = triangulate(points[shown][:, axes])
        values = maps[shown]
        where = ""
        if dimension == 3:
            normal = 3 - sum(axes)
            plane = points[shown]
            plane[:, normal] = np.median(plane[:, normal])
            # A slab that is only flattened looks crumpled.
            values = interpolate(points, maps, plane)
            where = f" at {'xyz'[normal]} = {plane[0, normal]:.3g} m"
        for panel, column, title, style in zip(row, values.T, _TITLES, ranges, strict=False):
            draw_map(panel, mesh, column, title + where, axes, **style)
            if dimension == 2 and "wall_index" in dataset:
                _draw_walls(panel, dataset)
            elif "wall_index" in dataset:
                _draw_section(panel, dataset, axes, plane[0, normal])
    caution = "  (with warnings: see the summary)" if dataset.attrs.get("warnings") else ""
    figure.suptitle(dataset.attrs.get("source", "") + caution, fontsize="medium", parse_math=False)
    return figure


def _draw_section(panel: Axes, dataset: xr.Dataset, axes: list[int], position: float) -> None:
    """The walls of a volume, where they cross the plane of these `axes` at this `position`, m."""
    points = rows_of(dataset, ["wall_x", "wall_y", "wall_z"])
    step = np.median(KDTree(points).query(points, k=[3])[0])
    section = points[np.abs(points[:, 3 - sum(axes)] - position) < 0.7 * step][:, axes]
    # The points grow together into rings, which are filled before they shrink back.
    rings = shapely.get_exterior_ring(shapely.get_parts(shapely.MultiPoint(section).buffer(2.5 * step)))
    area = shapely.union_all([shapely.Polygon(ring) for ring in rings]).buffer(-2.4 * step)
    panel.autoscale_view()
    panel.autoscale(False)
    for part in shapely.get_parts(area) if not area.is_empty else ():
        outline = Polygon(shapely.get_coordinates(part.exterior), edgecolor="black", facecolor="0.6", zorder=3)
        # A duct has its fluid inside.
        outline.set_fill(part.area < 0.5 * np.prod(panel.dataLim.size))
        panel.add_patch(outline)


def _draw_walls(panel: Axes, dataset: xr.Dataset) -> None:
    """A closed wall with no result inside it is filled, as a body."""
    panel.autoscale_view()
    panel.autoscale(False)
    owner = dataset["wall_index"].values
    points = np.column_stack([dataset[f"wall_{axis}"].values for axis in "xy"])
    shown = rows_of(dataset, ["x", "y", "p"])
    for outline in (points[owner == wall] for wall in np.unique(owner)):
        steps = np.linalg.norm(np.diff(outline, axis=0, append=outline[:1]), axis=1)
        patch = Polygon(outline, closed=steps[-1] < 2 * np.median(steps), edgecolor="black", facecolor="0.6", zorder=3)
        inside = patch.get_path().contains_points(shown[np.isfinite(shown[:, 2]), :2])
        patch.set_fill(patch.get_closed() and inside.mean() < 0.05)
        if steps[:-1].max(initial=0) < 5 * np.median(steps):
            panel.add_patch(patch)
        else:  # Parts of it are out of view.
            panel.plot(*outline.T, ".", color="black", markersize=1)
