"""What a case adds to a field's dataset: its own attributes, bodies, free stream and walls."""

import json
from typing import Any

import xarray as xr

from rbfp._case.loads import wall_variables
from rbfp._case.pipeline import Pipeline, Result
from rbfp._result.dataset import Places, field_dataset, format_attributes, with_uncertainty


def attributes(pipeline: Pipeline) -> dict[str, Any]:
    """What holds for every frame."""
    case = pipeline.case
    return (
        format_attributes(case.method, case.density, case.viscosity)
        | {
            "model": pipeline.model,
            "case": json.dumps(case.model_dump(exclude_defaults=True, exclude={"files"}), default=str),
            "source": pipeline.source,
        }
        | ({"moving_walls": 1} if case.moves else {})
    )


def to_dataset(pipeline: Pipeline, result: Result, gridded: bool = False) -> xr.Dataset:
    """With `gridded`, vectors that lie on a grid keep it."""
    places = Places.of(result.points, pipeline.axes or (pipeline.own_axes if gridded else None), result.field._errors)
    if places.axes is not None:
        geometry, nodes = pipeline.geometry, places.points[places.shown]
        places.shown[places.shown] = ~(geometry.solid(nodes) | geometry.swept(result.index, nodes, result.points))
    field = result.field
    dataset = field_dataset(
        field._flow, field.diagnostics, field.density, field.viscosity, places, field._stream and field._of_the_gas
    )
    dataset.attrs |= attributes(pipeline) | {"warnings": "\n".join(result.warnings)}
    if stream := _free_stream(pipeline):
        coefficient = (dataset["p"].values - stream[0]) / stream[1]
        dataset["cp"] = dataset["p"].dims, coefficient, {"long_name": "pressure coefficient", "units": "1"}
    dataset = with_uncertainty(dataset, field._uncertainty if field._errors else None, places)
    return dataset.assign(wall_variables(pipeline, result, stream) if result.bodies else {})


def _free_stream(pipeline: Pipeline) -> tuple[float, float] | None:
    """Its static and its dynamic pressure, Pa."""
    reference, density = pipeline.case.reference, pipeline.case.density
    if not (reference and reference.free_stream_speed and density):
        return None
    return reference.pressure, 0.5 * density * reference.free_stream_speed**2
