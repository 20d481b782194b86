"""A result's values at the points where it is judged. This needs those points, and nothing else of the truth."""

from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import NumericalError
from rbfp.fields.field import Field
from rbfp.fields.reference import ZERO_MEAN
from rbfp.geometry.boundaries import Wall
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.study.archive import Record
from rbfp.study.plugins import attributed_to
from rbfp.study.results import as_field, offers, values_of
from rbfp.study.schema import section


def predict(result: Any, sample: Record) -> Record:
    """Its values at the judged points, what it says of itself, and its loads on any judged wall."""
    field, points = as_field(result, sample), sample["truth.points"]
    values = field._flow.derivatives(points)[0]
    about = field.diagnostics
    predictions = {
        "pressure": _finite("pressure", values[:, -1]),
        "velocity": _finite("velocity", values[:, :-1]) if offers(result, "velocity") else values[:, :-1],
        "has_reference": about.pressure_reference != ZERO_MEAN,
        "divergence": about.divergence if result is field else _divergence(field, points),
        "momentum_residual": about.momentum_residual,
        "held_out_misfit": np.nan if about.held_out_misfit is None else about.held_out_misfit,
        "basis_size": about.basis_size,
        "warning": "\n".join(about.warnings),
    }
    if field._errors is not None if result is field else offers(result, "pressure_uncertainty"):
        predictions["uncertainty"] = values_of(result, "pressure_uncertainty", points)
    if exact := section(sample, "true_wall"):
        wall = Wall(*(exact[name] for name in ("points", "normals", "velocity", "areas")))
        if "shear" in exact:
            predictions["shear"] = _shear(result, field, wall)
        if "force" in exact:
            predictions["wall_pressure"] = _finite("pressure on the wall", field.pressure(wall.points))
            predictions["force"] = _force(result, field, wall)
    return predictions


def _finite(quantity: str, values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise NumericalError(f"The result's {quantity} is not finite: it holds NaN or infinity.")
    return values


def _divergence(field: Field, points: Floats) -> float:
    """Its rms, over that of the velocity gradient."""
    gradient = field.velocity_gradient(points[sample_rows(len(points), 500)])
    gradient = gradient[np.isfinite(gradient).all(axis=(1, 2))]
    if not gradient.any():
        return np.nan
    return rms(np.trace(gradient, axis1=1, axis2=2)) / rms(np.linalg.norm(gradient, axis=(1, 2)))


def _shear(result: Any, field: Field, wall: Wall) -> Floats:
    if result is field or not offers(result, "wall_shear"):
        return field._shear(wall)
    with attributed_to("The result's wall_shear()", type(result).__module__):
        return np.reshape(result.wall_shear(wall), wall.points.shape)


def _force(result: Any, field: Field, wall: Wall) -> Floats:
    """(d,). Without a velocity, it is the pressure force."""
    if not offers(result, "force"):
        force = field.force(wall)
        return _finite("force", force.total if offers(result, "velocity") else force.pressure)
    with attributed_to("The result's force()", type(result).__module__):
        force = result.force(wall)
        return _finite("force", np.reshape(getattr(force, "total", force), wall.points.shape[1]))
