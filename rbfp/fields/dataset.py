"""A field as labelled arrays with units. docs/files.md describes them."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy import ndimage

from rbfp._version import __version__
from rbfp.arrays import Floats, Mask
from rbfp.bases.resolution import shortest_wavelength
from rbfp.bases.smooth import Smooth
from rbfp.errors import Contradiction
from rbfp.estimation.error_samples import ErrorSamples
from rbfp.fields import kinematics
from rbfp.fields.coverage import covered
from rbfp.fields.diagnostics import Diagnostics
from rbfp.fields.uncertainty import Uncertainty
from rbfp.geometry import curves

FORMAT = "rbfp pressure"
FORMAT_VERSION = 1
# The density and the Mach number at some points.
OfAGas = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class OutputPoints:
    """Where results are wanted: points (m, d), of which those that are `shown` (m,) get one.

    On a grid, `axes` holds the coordinates along x, y and z, and x varies fastest among the points.
    """

    points: Floats
    shown: Mask
    axes: list[Floats] | None = None

    @classmethod
    def of(cls, particles: Floats, axes: list[Floats] | None, errors: ErrorSamples | None = None) -> "OutputPoints":
        """The particles (n, d) themselves, or the nodes of a grid that they cover, or that a fit's equations reach."""
        if axes is None:
            return cls(particles, np.ones(len(particles), dtype=bool))
        points = np.column_stack([grid.ravel() for grid in np.meshgrid(*axes[::-1], indexing="ij")[::-1]])
        shown = covered(particles, points)
        # In a volume, the equations reach well beyond the particles, where they only extrapolate.
        if errors and errors.support is not None and len(axes) == 2 and not shown.all():
            shown[~shown] = covered(errors.support, points[~shown])
        return cls(points, shown, axes)


def position_attributes(axis: str) -> dict[str, str]:
    """The netCDF attributes of a coordinate."""
    return {"long_name": f"position along {axis}", "units": "m"}


def format_attributes(method: str, density: float, viscosity: float) -> dict[str, Any]:
    """The attributes that name a file's format, method and fluid."""
    stamp = {
        "Conventions": "CF-1.8",
        "title": "Velocity and pressure from rbfp",
        "history": "Computed by rbfp",
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "rbfp_version": __version__,
    }
    return stamp | {"method": method, "density": density, "viscosity": viscosity}


def field_dataset(
    flow: Smooth,
    about: Diagnostics,
    density: float,
    viscosity: float,
    positions: OutputPoints,
    of_a_gas: OfAGas | None = None,
) -> xr.Dataset:
    """The velocity, the pressure and what follows from them at the output points, with the diagnostics."""
    names = "xyz"[: flow.dimension]
    points = positions.points
    variables: dict[str, Any] = {}
    if positions.axes is None:
        dimensions = ["point"]
        shape = [len(points)]
        coordinates = {
            name: ("point", column, position_attributes(name)) for name, column in zip(names, points.T, strict=True)
        }
    else:
        dimensions = list(names[::-1])
        shape = [len(axis) for axis in positions.axes[::-1]]
        coordinates = {
            name: (name, axis, position_attributes(name) | {"axis": name.upper()})
            for name, axis in zip(names, positions.axes, strict=True)
        }
    fields = _fields(flow, points[positions.shown])
    if of_a_gas:
        densities, mach = of_a_gas(points[positions.shown])
        fields |= {"rho": ("density", "kg m-3", densities), "mach": ("Mach number", "1", mach)}
    for name, (meaning, units, values) in fields.items():
        full = np.full(len(points), np.nan)
        full[positions.shown] = values
        variables[name] = dimensions, full.reshape(shape), {"long_name": meaning, "units": units}
    doubted = any(isinstance(text, Contradiction) for text in about.warnings)
    for name, meaning, units, value in (
        ("vectors", "vectors used", "1", about.particles),
        ("outliers", "vectors down-weighted as outliers", "1", about.outliers),
        ("noise", "estimated rms noise of a velocity component", "m s-1", about.noise),
        ("held_out_misfit", "cross-validated rms misfit of a component", "m s-1", about.held_out_misfit or np.nan),
        ("pressure_noise", "rms pressure error from the noise alone", "Pa", about.pressure_noise or np.nan),
        ("divergence_residual", "rms divergence over rms velocity gradient", "1", about.divergence),
        ("momentum_residual", "rms momentum momentum residual over rms force", "1", about.momentum_residual),
        ("resolution", "shortest wavelength that the fit keeps", "m", shortest_wavelength(flow)),
        ("model_in_doubt", "1 if the data contradict the model", "1", doubted),
    ):
        variables[name] = (), float(value), {"long_name": meaning, "units": units}
    attributes = format_attributes(about.method, density, viscosity) | {
        "pressure_reference": about.pressure_reference,
        "warnings": "\n".join(about.warnings),
        "diagnostics": json.dumps(asdict(about)),
    }
    return xr.Dataset(variables, coordinates, attributes)


def with_uncertainty(dataset: xr.Dataset, uncertainty: Uncertainty | None, positions: OutputPoints) -> xr.Dataset:
    """It is added last, so that the other columns of a table keep their positions."""
    if uncertainty is None:
        return dataset
    values = np.full(len(positions.points), np.nan)
    values[positions.shown] = uncertainty.pressure(positions.points[positions.shown])
    about = {"long_name": "standard deviation of the pressure's error", "units": "Pa"}
    return dataset.assign(p_uncertainty=(dataset["p"].dims, values.reshape(dataset["p"].shape), about))


def on_grid(dataset: xr.Dataset, axes: list[Floats]) -> xr.Dataset:
    """The fields of points that lie on a grid of these axes. A lone missing value is the mean of its neighbours."""
    names = axes_of(dataset)
    shape = [len(axis) for axis in axes[::-1]]
    nodes = [
        np.interp(dataset[name].values, axis, np.arange(len(axis))) for name, axis in zip(names, axes, strict=True)
    ]
    positions = tuple(np.round(nodes[::-1]).astype(int))
    cross = ndimage.generate_binary_structure(len(axes), 1) * 1.0
    known = np.zeros(shape)
    known[positions] = 1
    neighbours = ndimage.convolve(known, cross, mode="constant")
    holes = ndimage.binary_opening(known == 0, np.ones([3] * len(axes)))
    solid = _in_bodies(dataset, axes)
    result = xr.Dataset(coords=dict(zip(names, axes, strict=True)), attrs=dataset.attrs)
    result.update({name: variable for name, variable in dataset.variables.items() if variable.dims == ("wall_point",)})
    for name in field_names(dataset):
        values = np.zeros(shape)
        values[positions] = dataset[name].values
        filled = ndimage.convolve(values, cross, mode="constant") / np.where(
            holes | (neighbours == 0), np.nan, neighbours
        )
        result[name] = names[::-1], np.where(known, values, np.where(solid, np.nan, filled)), dataset[name].attrs
    return result


def _in_bodies(dataset: xr.Dataset, axes: list[Floats]) -> Mask:
    """The nodes (ny, nx) within its closed walls. A thin body's gap would otherwise pass for missing values."""
    solid = np.zeros([len(axis) for axis in axes[::-1]], dtype=bool)
    if len(axes) == 2 and "wall_index" in dataset:
        owner, points = dataset["wall_index"].values, rows_of(dataset, ["wall_x", "wall_y"])
        for outline in filter(curves.is_closed, (points[owner == wall] for wall in np.unique(owner))):
            solid |= shapely.contains_xy(shapely.Polygon(outline), *np.meshgrid(*axes))
    return solid


def axes_of(dataset: xr.Dataset) -> list[str]:
    """The names of its coordinates in space."""
    return [axis for axis in "xyz" if axis in dataset.coords]


def field_names(dataset: xr.Dataset) -> list[str]:
    """The variables that are given wherever the pressure is."""
    return [str(name) for name, variable in dataset.data_vars.items() if variable.dims == dataset["p"].dims]


def rows_of(dataset: xr.Dataset, names: Sequence[str]) -> Floats:
    """These variables as the columns of one table, with a row for each point."""
    is_of_the_field = set(dataset[names[-1]].dims) <= set(dataset["p"].dims)
    like = dataset["p" if is_of_the_field else names[-1]]
    return np.column_stack([dataset[name].broadcast_like(like).transpose(*like.dims).values.ravel() for name in names])


def _fields(flow: Smooth, points: Floats) -> dict[str, tuple[str, str, Floats]]:
    dimension = flow.dimension
    values, slopes = flow.derivatives(points, 1)
    gradient = slopes[:, :-1]
    vorticity = kinematics.vorticity(gradient)
    fields = {"uvw"[axis]: (f"velocity along {'xyz'[axis]}", "m s-1", values[:, axis]) for axis in range(dimension)}
    fields["p"] = "pressure", "Pa", values[:, -1]
    if dimension == 2:
        fields["vorticity"] = "vorticity", "s-1", vorticity
    else:
        fields["vorticity"] = "magnitude of the vorticity", "s-1", np.linalg.norm(vorticity, axis=1)
        fields |= {f"vorticity_{a}": (f"vorticity along {a}", "s-1", vorticity[:, i]) for i, a in enumerate("xyz")}
    fields["divergence"] = (
        "divergence",
        "s-1",
        kinematics.divergence(gradient) + (hoop := kinematics.hoop_strain(flow, points)),
    )
    fields["q"] = "Q criterion", "s-2", kinematics.q_criterion(gradient) - hoop**2 / 2
    return fields
