"""What a case adds to a field's dataset: its own attributes, bodies, free stream and walls."""

import json
from typing import Any

import xarray as xr

from rbfp.case.loads import load_variables
from rbfp.case.pipeline import Pipeline, Result
from rbfp.case.probes import probe_variables, tap_variables
from rbfp.fields.dataset import OutputPoints, format_attributes, with_uncertainty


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
    positions = OutputPoints.of(
        result.points, pipeline.axes or (pipeline.own_axes if gridded else None), result.field._errors
    )
    if positions.axes is not None:
        geometry, nodes = pipeline.geometry, positions.points[positions.shown]
        positions.shown[positions.shown] = ~(geometry.solid(nodes) | geometry.swept(result.index, nodes, result.points))
    field = result.field
    dataset = field._dataset(positions)
    dataset.attrs |= attributes(pipeline) | {"warnings": "\n".join(result.warnings)}
    if stream := _free_stream(pipeline):
        coefficient = (dataset["p"].values - stream[0]) / stream[1]
        dataset["cp"] = dataset["p"].dims, coefficient, {"long_name": "pressure coefficient", "units": "1"}
    dataset = with_uncertainty(dataset, field._uncertainty if field._errors else None, positions)
    positions_of_note = probe_variables(pipeline, result) | tap_variables(pipeline, result, stream)
    return dataset.assign(load_variables(pipeline, result, stream) | positions_of_note)


def _free_stream(pipeline: Pipeline) -> tuple[float, float] | None:
    """Its static and its dynamic pressure, Pa."""
    reference, density = pipeline.case.reference, pipeline.case.density
    if not (reference and reference.free_stream_speed and density):
        return None
    return reference.pressure, 0.5 * density * reference.free_stream_speed**2
