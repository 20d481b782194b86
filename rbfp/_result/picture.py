"""The picture of one frame's dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp._basis.neighbours import interpolate
from rbfp._plotting import colour_range, draw_map, map_size, middle_slab, new_figure, triangulate
from rbfp._result.dataset import axes_of, rows_of


def picture(dataset: xr.Dataset, ranges: Sequence[dict[str, Any]] | None = None) -> Figure:
    """Speed and pressure; in 3D, on the three middle slices. `ranges` fixes the colours of both."""
    dimension = len(axes_of(dataset))
    table = rows_of(dataset, [*axes_of(dataset), *"uvw"[:dimension], "p"])
    table = table[np.isfinite(table).all(axis=1)]
    points, speed, pressure = table[:, :dimension], np.linalg.norm(table[:, dimension:-1], axis=1), table[:, -1]
    ranges = ranges or [colour_range(speed, False), colour_range(pressure, True)]
    both = np.column_stack([speed, pressure])
    slices = [middle_slab(points, normal) for normal in ([2] if dimension == 2 else [2, 1, 0])]
    width, height = map_size(points[:, slices[0][1]])
    figure, panels = new_figure(len(slices), 2, (1.25 * width, 1.25 * height))
    for row, (shown, axes) in zip(panels, slices, strict=True):
        mesh, values, where = triangulate(points[shown][:, axes]), both[shown], ""
        if dimension == 3:
            normal, plane = 3 - sum(axes), points[shown]
            plane[:, normal] = np.median(plane[:, normal])
            # A slab that is only flattened looks crumpled.
            values, where = interpolate(points, both, plane), f" at {'xyz'[normal]} = {plane[0, normal]:.3g} m"
        draw_map(row[0], mesh, values[:, 0], f"speed [m/s]{where}", axes, **ranges[0])
        draw_map(row[1], mesh, values[:, 1], f"pressure [Pa]{where}", axes, **ranges[1])
    caution = "  (with warnings: see the summary)" if dataset.attrs.get("warnings") else ""
    figure.suptitle(dataset.attrs.get("source", "") + caution, fontsize="medium", parse_math=False)
    return figure
