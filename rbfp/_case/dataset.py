"""What a case adds to a field's dataset: its own attributes, bodies, free stream and walls."""

from typing import Any

import numpy as np
import xarray as xr

from rbfp._case.pipeline import Pipeline, Result
from rbfp._result.dataset import Places, field_dataset, format_attributes, position_attributes, with_uncertainty
from rbfp._types import Floats


def attributes(pipeline: Pipeline) -> dict[str, Any]:
    """What holds for every frame."""
    case = pipeline.case
    return format_attributes(case.method, case.density, case.viscosity) | {
        "model": pipeline.model,
        "case": case.model_dump_json(exclude_defaults=True, exclude={"files"}),
        "source": case.source,
    }


def to_dataset(pipeline: Pipeline, result: Result, gridded: bool = False) -> xr.Dataset:
    """With `gridded`, vectors that lie on a grid keep it."""
    places = Places.of(result.points, pipeline.axes or (pipeline.own_axes if gridded else None))
    if places.axes is not None:
        places.shown[places.shown] = ~pipeline.geometry.solid(places.points[places.shown])
    field = result.field
    dataset = field_dataset(field._flow, field.diagnostics, field.density, field.viscosity, places)
    dataset.attrs |= attributes(pipeline) | {"warnings": "\n".join(result.warnings)}
    if stream := _free_stream(pipeline):
        coefficient = (dataset["p"].values - stream[0]) / stream[1]
        dataset["cp"] = dataset["p"].dims, coefficient, {"long_name": "pressure coefficient", "units": "1"}
    dataset = with_uncertainty(dataset, field._uncertainty if field._errors else None, places)
    return dataset.assign(_walls(pipeline, result)).assign(_wall_uncertainties(pipeline, result))


def _free_stream(pipeline: Pipeline) -> tuple[float, float] | None:
    """Its static and its dynamic pressure, Pa."""
    reference, density = pipeline.case.reference, pipeline.case.density
    if not (reference and reference.free_stream_speed and density):
        return None
    return reference.pressure, 0.5 * density * reference.free_stream_speed**2


def _coefficients(pipeline: Pipeline, pressure: Floats, shear: Floats) -> dict[str, Any]:
    """Cf is negative where the stress points upstream, against the mean velocity."""
    if not (stream := _free_stream(pipeline)):
        return {}
    friction = np.copysign(np.linalg.norm(shear, axis=1), shear @ pipeline.stream) / stream[1]
    return {
        "wall_cp": (
            "wall_point",
            (pressure - stream[0]) / stream[1],
            {"long_name": "surface pressure coefficient", "units": "1"},
        ),
        "wall_cf": ("wall_point", friction, {"long_name": "skin friction coefficient", "units": "1"}),
    }


def _newtons(pipeline: Pipeline, result: Result) -> dict[str, str]:
    return {"units": "N m-1" if result.field.dimension == 2 and pipeline.geometry.axis is None else "N"}


def _wall_uncertainties(pipeline: Pipeline, result: Result) -> dict[str, Any]:
    field, walls = result.field, pipeline.geometry.walls
    if not walls or field._errors is None:
        return {}
    pressure = field.pressure_uncertainty(np.vstack([wall.points for wall in walls]))
    shear = np.linalg.norm(np.vstack([field.wall_shear_uncertainty(wall) for wall in walls]), axis=1)
    parts = {"wall_p": (pressure, "Pa"), "wall_shear": (shear, "Pa")}
    if stream := _free_stream(pipeline):
        parts |= {"wall_cp": (pressure / stream[1], "1"), "wall_cf": (shear / stream[1], "1")}
    about = {"long_name": "standard deviation of the error"}
    forces = [field.force_uncertainty(wall) for wall in walls]
    return {
        **{f"{name}_uncertainty": ("wall_point", own, about | {"units": unit}) for name, (own, unit) in parts.items()},
        "force_uncertainty": (("wall", "component"), forces, about | _newtons(pipeline, result)),
    }


def _walls(pipeline: Pipeline, result: Result) -> dict[str, Any]:
    walls = pipeline.geometry.walls
    if not walls:
        return {}
    points = np.vstack([wall.points for wall in walls])
    forces = np.array([result.field.force(wall) for wall in walls])
    newtons = _newtons(pipeline, result)
    shear = np.vstack([result.field._shear(wall) for wall in walls])
    owner = np.repeat(np.arange(len(walls)), [len(wall.points) for wall in walls])
    return {
        **{
            f"wall_{axis}": ("wall_point", column, position_attributes(axis))
            for axis, column in zip("xyz", points.T, strict=False)
        },
        "wall_index": (
            "wall_point",
            owner.astype(float),
            {"long_name": "the wall that the point lies on", "units": "1"},
        ),
        "wall_p": ("wall_point", result.field.pressure(points), {"long_name": "surface pressure", "units": "Pa"}),
        **{
            f"wall_shear_{axis}": (
                "wall_point",
                column,
                {"long_name": f"wall shear stress along {axis}", "units": "Pa"},
            )
            for axis, column in zip("xyz", shear.T, strict=False)
        },
        **_coefficients(pipeline, result.field.pressure(points), shear),
        "wall_share": (
            "wall",
            pipeline.geometry.wall_shares,
            {"long_name": "share of the wall that is near data", "units": "1"},
        ),
        "force": (("wall", "component"), forces.sum(axis=1), {"long_name": "force of the fluid", **newtons}),
        "pressure_force": (("wall", "component"), forces[:, 0], {"long_name": "its part from the pressure", **newtons}),
        "viscous_force": (("wall", "component"), forces[:, 1], {"long_name": "its part from viscosity", **newtons}),
    }
