"""A result as labelled arrays with units. docs/files.md describes them."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from rbfp._case.pipeline import Pipeline, Result
from rbfp._result import kinematics
from rbfp._result.coverage import covered
from rbfp._types import Floats
from rbfp._version import __version__

FORMAT = "rbfp pressure"
FORMAT_VERSION = 1


def attributes(pipeline: Pipeline) -> dict[str, Any]:
    """What holds for every frame."""
    case = pipeline.case
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "rbfp_version": __version__,
        "model": pipeline.model,
        "method": case.method,
        "density": case.density,
        "viscosity": case.viscosity,
        "case": case.model_dump_json(exclude_defaults=True, exclude={"files"}),
        "source": case.source,
    }


def to_dataset(pipeline: Pipeline, result: Result) -> xr.Dataset:
    about, names = result.field.diagnostics, "xyz"[: result.field.dimension]
    if pipeline.axes is None:
        dimensions, shape = ["point"], [len(result.points)]
        points, shown = result.points, np.ones(len(result.points), dtype=bool)
        coordinates = {name: ("point", column, {"units": "m"}) for name, column in zip(names, points.T, strict=True)}
    else:
        dimensions, shape = list(names[::-1]), [len(axis) for axis in pipeline.axes[::-1]]
        points = np.column_stack([grid.ravel() for grid in np.meshgrid(*pipeline.axes[::-1], indexing="ij")[::-1]])
        shown = covered(result.points, points)
        shown[shown] = ~pipeline.geometry.solid(points[shown])
        coordinates = {name: (name, axis, {"units": "m"}) for name, axis in zip(names, pipeline.axes, strict=True)}

    dataset = xr.Dataset(coords=coordinates, attrs=attributes(pipeline))
    for name, (meaning, units, values) in _fields(pipeline, result, points[shown]).items():
        full = np.full(len(points), np.nan)
        full[shown] = values
        dataset[name] = dimensions, full.reshape(shape), {"long_name": meaning, "units": units}
    for name, meaning, units, value in (
        ("vectors", "vectors used", "1", about.particles),
        ("outliers", "vectors down-weighted as outliers", "1", about.outliers),
        ("noise", "estimated rms noise of a velocity component", "m s-1", about.noise),
        ("held_out_misfit", "cross-validated rms misfit of a component", "m s-1", about.held_out_misfit or np.nan),
        ("pressure_noise", "rms pressure error from the noise alone", "Pa", about.pressure_noise or np.nan),
        ("divergence_residual", "rms divergence over rms velocity gradient", "1", about.divergence),
        ("momentum_residual", "rms momentum imbalance over rms force", "1", about.momentum_residual),
    ):
        dataset[name] = (), float(value), {"long_name": meaning, "units": units}
    dataset.attrs |= {
        "pressure_reference": about.pressure_reference,
        "warnings": "\n".join(result.warnings),
        "diagnostics": json.dumps(asdict(about)),
    }
    return dataset.assign(_walls(pipeline, result))


def _fields(pipeline: Pipeline, result: Result, points: Floats) -> dict[str, tuple[str, str, Floats]]:
    dimension = result.field.dimension
    values, slopes = result.field._flow.jet(points, 1)
    gradient = slopes[:, :-1]
    vorticity = kinematics.vorticity(gradient)
    fields = {"uvw"[axis]: (f"velocity along {'xyz'[axis]}", "m s-1", values[:, axis]) for axis in range(dimension)}
    fields["p"] = "pressure", "Pa", values[:, -1]
    if dimension == 2:
        fields["vorticity"] = "vorticity", "s-1", vorticity
    else:
        fields["vorticity"] = "magnitude of the vorticity", "s-1", np.linalg.norm(vorticity, axis=1)
        fields |= {f"vorticity_{a}": (f"vorticity along {a}", "s-1", vorticity[:, i]) for i, a in enumerate("xyz")}
    fields["divergence"] = "divergence", "s-1", kinematics.divergence(gradient)
    fields["q"] = "Q criterion", "s-2", kinematics.q_criterion(gradient)
    reference = pipeline.case.reference
    if reference and reference.free_stream_speed and result.field.density:
        dynamic = 0.5 * result.field.density * reference.free_stream_speed**2
        fields["cp"] = "pressure coefficient", "1", (values[:, -1] - reference.pressure) / dynamic
    return fields


def _walls(pipeline: Pipeline, result: Result) -> dict[str, Any]:
    walls = pipeline.geometry.walls
    if not walls:
        return {}
    points = np.vstack([wall.points for wall in walls])
    forces = np.array([result.field.force(wall) for wall in walls])
    newtons = {"units": "N m-1" if result.field.dimension == 2 else "N"}
    owner = np.repeat(np.arange(len(walls)), [len(wall.points) for wall in walls])
    return {
        **{
            f"wall_{axis}": ("wall_point", column, {"units": "m"})
            for axis, column in zip("xyz", points.T, strict=False)
        },
        "wall_index": ("wall_point", owner.astype(float), {"long_name": "the wall that the point lies on"}),
        "wall_p": ("wall_point", result.field.pressure(points), {"long_name": "surface pressure", "units": "Pa"}),
        "wall_share": ("wall", pipeline.geometry.wall_shares, {"long_name": "share of the wall that is near data"}),
        "force": (("wall", "component"), forces.sum(axis=1), {"long_name": "force of the fluid", **newtons}),
        "pressure_force": (("wall", "component"), forces[:, 0], newtons),
        "viscous_force": (("wall", "component"), forces[:, 1], newtons),
    }
