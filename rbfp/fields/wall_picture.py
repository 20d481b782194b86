"""Pressure and friction along each wall of a dataset."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.fields.plotting import colour_range, new_figure

# More would not be legible on one page.
_MOST_WALLS = 6


def wall_picture(dataset: xr.Dataset) -> Figure:
    """Cp and Cf with a free stream, and else pascals, along each wall or, in 3D, on it."""
    axes = [axis for axis in "xyz" if f"wall_{axis}" in dataset]
    points, shear = (
        np.column_stack([dataset[f"wall_{part}{axis}"].values for axis in axes]) for part in ("", "shear_")
    )
    curves = {
        "pressure [Pa]": ("wall_p", dataset["wall_p"].values),
        "size of the shear stress [Pa]": ("wall_shear", np.linalg.norm(shear, axis=1)),
    }
    if "wall_cp" in dataset:
        curves = {f"$C_{kind}$": (f"wall_c{kind}", dataset[f"wall_c{kind}"].values) for kind in "pf"}
    if len(axes) == 3:
        return _surface_picture(points, {name: values for name, (_, values) in curves.items()})
    walls = np.unique(dataset["wall_index"].values)[:_MOST_WALLS]
    figure, panels = new_figure(2, len(walls), (5.2, 2.6), sharex="col")
    for column, wall in zip(panels.T, walls, strict=True):
        rows = np.flatnonzero(dataset["wall_index"].values == wall)
        along, label = _published_abscissa(dataset, points, rows) or abscissa(points[rows])
        if "angle" in label:
            rows, along = rows[np.argsort(along)], np.sort(along)
        if "tap_p" in dataset:
            _draw_taps(column[0], dataset, points, dict(zip(rows, along, strict=True)))
        for panel, (name, (key, values)) in zip(column, curves.items(), strict=True):
            panel.plot(along, values[rows], color="black")
            if f"{key}_uncertainty" in dataset and not dataset.get("model_in_doubt"):
                margin = 2 * dataset[f"{key}_uncertainty"].values[rows]
                panel.fill_between(
                    along, values[rows] - margin, values[rows] + margin, color="C0", alpha=0.35, label="± 2σ"
                )
                panel.legend(fontsize="small")
            panel.set_ylabel(name)
            panel.grid(alpha=0.3)
        column[0].set_title(f"wall {wall:.0f}", fontsize="medium")
        column[1].set_xlabel(label)
    return figure


def _published_abscissa(dataset: xr.Dataset, points: Floats, rows: Indices) -> tuple[Floats, str] | None:
    """The angle for a body that is about as wide as it is long, and else x/c."""
    if "wall_angle" not in dataset:
        return None
    longest, shortest = np.linalg.svd(points[rows] - points[rows].mean(axis=0), compute_uv=False)
    if shortest > 0.7 * longest:
        return dataset["wall_angle"].values[rows], "angle from upstream [°]"
    return dataset["wall_chord"].values[rows], "$x/c$"


def _draw_taps(panel: Axes, dataset: xr.Dataset, points: Floats, along: dict[int, float]) -> None:
    """Those whose nearest point of any wall is one that this panel has `along` its abscissa."""
    nearest = KDTree(points).query(np.column_stack([dataset["tap_x"], dataset["tap_y"]]))[1]
    measured = dataset["tap_cp" if "tap_cp" in dataset else "tap_p"].values
    positions = [along.get(row, np.nan) for row in nearest]
    panel.plot(positions, measured, "o", color="C3", markersize=4, label="taps, not fitted", zorder=3)
    panel.legend(fontsize="small")


def _surface_picture(points: Floats, maps: dict[str, Floats]) -> Figure:
    """The walls' points (m, 3) as discs, seen from both ends of each axis."""
    maps = {name: values for name, values in maps.items() if np.isfinite(values).any()}
    size = 1.6 * np.median(KDTree(points).query(points, k=[5])[0])
    figure, panels = new_figure(2 * len(maps), 3, (3.3, 2.7))
    for rows, (name, values) in zip(np.split(panels, len(maps)), maps.items(), strict=True):
        style = colour_range(values, signed="shear" not in name)
        for (side, depth), panel in np.ndenumerate(rows):
            axes = [axis for axis in range(3) if axis != depth]
            order = np.argsort((2 * side - 1) * points[:, depth])
            discs = EllipseCollection(size, size, 0, units="xy", offsets=points[order][:, axes], cmap=style["cmap"])
            discs.set(array=values[order], clim=(style["vmin"], style["vmax"]), offset_transform=panel.transData)
            panel.add_collection(discs)
            panel.autoscale_view()
            panel.set(aspect="equal", xlabel=f"{'xyz'[axes[0]]} [m]", ylabel=f"{'xyz'[axes[1]]} [m]")
            panel.set_title(f"seen from {'−+'[side]}{'xyz'[depth]}", fontsize="medium")
            panel.locator_params(nbins=4)
        figure.colorbar(discs, ax=rows, label=name, shrink=0.7)
    return figure


def abscissa(points: Floats) -> tuple[Floats, str]:
    """In 2D the points of a wall come in order."""
    if points.shape[1] == 3:
        axis = int(np.ptp(points, axis=0).argmax())
        return points[:, axis], f"{'xyz'[axis]} [m]"
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    return distance, f"distance along the wall from ({points[0, 0]:.3g}, {points[0, 1]:.3g}) [m]"
