"""Pressure and friction along each wall of a dataset."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from rbfp._result.plotting import new_figure
from rbfp._types import Floats

_MOST_WALLS = 6


def wall_picture(dataset: xr.Dataset) -> Figure:
    """Cp and Cf with a free stream, and else pascals, along each wall or, in 3D, its longest axis."""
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
    walls = np.unique(dataset["wall_index"].values)[:_MOST_WALLS]
    figure, panels = new_figure(2, len(walls), (5.2, 2.6), sharex="col")
    for column, wall in zip(panels.T, walls, strict=True):
        rows = np.flatnonzero(dataset["wall_index"].values == wall)
        along, label = abscissa(points[rows])
        for panel, (name, (key, values)) in zip(column, curves.items(), strict=True):
            panel.plot(along, values[rows], "-" if len(axes) == 2 else ".", color="black", markersize=2)
            if f"{key}_uncertainty" in dataset and not dataset.get("model_in_doubt"):
                margin = 2 * dataset[f"{key}_uncertainty"].values[rows]
                band = panel.fill_between if len(axes) == 2 else panel.vlines
                band(along, values[rows] - margin, values[rows] + margin, color="C0", alpha=0.35, label="± 2σ")
                panel.legend(fontsize="small")
            panel.set_ylabel(name)
            panel.grid(alpha=0.3)
        column[0].set_title(f"wall {wall:.0f}", fontsize="medium")
        column[1].set_xlabel(label)
    return figure


def abscissa(points: Floats) -> tuple[Floats, str]:
    """In 2D the points of a wall come in order."""
    if points.shape[1] == 3:
        axis = int(np.ptp(points, axis=0).argmax())
        return points[:, axis], f"{'xyz'[axis]} [m]"
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    return distance, f"distance along the wall from ({points[0, 0]:.3g}, {points[0, 1]:.3g}) [m]"
