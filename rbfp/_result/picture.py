"""The picture of one frame's dataset."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from rbfp._plotting import colour_range, draw_map, map_size, middle_slab, new_figure, triangulate
from rbfp._result.dataset import axes_of, rows_of
from rbfp._types import Floats


def picture(dataset: xr.Dataset) -> Figure:
    """Speed and pressure; in 3D, on the three middle slices."""
    dimension = len(axes_of(dataset))
    table = rows_of(dataset, [*axes_of(dataset), *"uvw"[:dimension], "p"])
    table = table[np.isfinite(table).all(axis=1)]
    points, speed, pressure = table[:, :dimension], np.linalg.norm(table[:, dimension:-1], axis=1), table[:, -1]
    both = np.column_stack([speed, pressure])
    slices = [middle_slab(points, normal) for normal in ([2] if dimension == 2 else [2, 1, 0])]
    width, height = map_size(points[:, slices[0][1]])
    figure, panels = new_figure(len(slices), 2, (1.25 * width, 1.25 * height))
    for row, (shown, axes) in zip(panels, slices, strict=True):
        mesh, values, where = triangulate(points[shown][:, axes]), both[shown], ""
        if dimension == 3:
            normal, plane = 3 - sum(axes), points[shown]
            plane[:, normal] = np.median(plane[:, normal])
            values, where = _interpolate(points, both, plane), f" at {'xyz'[normal]} = {plane[0, normal]:.3g} m"
        draw_map(row[0], mesh, values[:, 0], f"speed [m/s]{where}", axes, **colour_range(speed, False))
        draw_map(row[1], mesh, values[:, 1], f"pressure [Pa]{where}", axes, **colour_range(pressure, True))
    caution = "  (with warnings: see the summary)" if dataset.attrs.get("warnings") else ""
    figure.suptitle(dataset.attrs.get("source", "") + caution, fontsize="medium", parse_math=False)
    return figure


def _interpolate(points: Floats, values: Floats, at: Floats) -> Floats:
    """Values (n, k) at other points (m, d), by local linear fits: a slab that is only flattened looks crumpled."""
    near = KDTree(points).query(at, k=min(14, len(points)))[1]
    offsets = points[near] - points[near].mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, rcond=1e-6) @ values[near]
    return values[near].mean(axis=1) + np.einsum("md,mdk->mk", at - points[near].mean(axis=1), slopes)
