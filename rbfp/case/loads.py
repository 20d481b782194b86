"""What a dataset says of its walls and boxes: the pressure and the friction along the walls, and the loads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.case.pipeline import Pipeline, Result
from rbfp.fields.dataset import position_attributes
from rbfp.geometry.boundaries import Wall

_ERROR = "standard deviation of the error"


def load_variables(pipeline: Pipeline, result: Result, stream: tuple[float, float] | None) -> dict[str, Any]:
    """`stream` holds the static and the dynamic pressure of a free stream, Pa."""
    is_planar = pipeline.case.symmetry_axis is None and result.field.dimension == 2
    units = ("N m-1", "N", "W m-1") if is_planar else ("N", "N m", "W")
    variables = _surface(pipeline, result, stream) | _loads(result, *units) if result.bodies else {}
    variables |= _enclosed(result, units[0]) if result.boxes else {}
    return variables | (pipeline.scales.coefficients(variables) if pipeline.scales else {})


def _surface(pipeline: Pipeline, result: Result, stream: tuple[float, float] | None) -> dict[str, Any]:
    field, bodies = result.field, result.bodies
    points, seen = np.vstack([body.wall.points for body in bodies]), np.concatenate([body.seen for body in bodies])

    def along(function: Callable[[Wall], Floats]) -> Floats:
        where_seen = np.concatenate([function(body.seen_wall) for body in bodies])
        values = np.full((len(points), *where_seen.shape[1:]), np.nan)
        values[seen] = where_seen
        return values

    pressure, shear = along(lambda wall: field.pressure(wall.points)), along(field._shear)
    owner = np.repeat(np.arange(len(bodies), dtype=float), [len(body.seen) for body in bodies])
    parts = {
        "wall_index": (owner, "the wall that the point lies on", "1"),
        "wall_p": (pressure, "surface pressure", "Pa"),
    }
    for axis, column in zip("xyz", shear.T, strict=False):
        parts[f"wall_shear_{axis}"] = column, f"wall shear stress along {axis}", "Pa"
    if stream:
        # Cf is negative where the stress points upstream, against the mean velocity.
        friction = np.copysign(np.linalg.norm(shear, axis=1), shear @ pipeline.stream) / stream[1]
        parts["wall_cp"] = (pressure - stream[0]) / stream[1], "surface pressure coefficient", "1"
        parts["wall_cf"] = friction, "skin friction coefficient", "1"
    if scales := pipeline.scales:
        angles = np.concatenate([scales.angles(body.wall.points) for body in bodies])
        fractions = np.concatenate([scales.chord_fractions(body.wall.points) for body in bodies])
        parts |= {"wall_angle": (angles, "angle from upstream", "degree"), "wall_chord": (fractions, "x/c", "1")}
    if field._errors is not None:
        pressure = along(lambda wall: field.pressure_uncertainty(wall.points))
        shear = np.linalg.norm(along(field.wall_shear_uncertainty), axis=1)
        parts |= {"wall_p_uncertainty": (pressure, _ERROR, "Pa"), "wall_shear_uncertainty": (shear, _ERROR, "Pa")}
        for name, values in {"cp": pressure, "cf": shear}.items() if stream else ():
            parts[f"wall_{name}_uncertainty"] = values / (stream[1] if stream else 1.0), _ERROR, "1"
    positions = {
        f"wall_{axis}": ("wall_point", column, position_attributes(axis))
        for axis, column in zip("xyz", points.T, strict=False)
    }
    return positions | {
        name: ("wall_point", values, {"long_name": meaning, "units": units})
        for name, (values, meaning, units) in parts.items()
    }


def _loads(result: Result, newtons: str, joules: str, watts: str) -> dict[str, Any]:
    field, bodies, dimension = result.field, result.bodies, result.field.dimension
    forces = [field.force(body.seen_wall, body.pivot) for body in bodies]
    parts: dict[str, tuple[Any, str, str]] = {
        "wall_share": ([body.fraction for body in bodies], "fraction of the wall that is in view", "1"),
        "force": ([force.total for force in forces], "force of the fluid", newtons),
        "pressure_force": ([force.pressure for force in forces], "its part from the pressure", newtons),
        "viscous_force": ([force.viscous for force in forces], "its part from viscosity", newtons),
        "moment": ([force.moment for force in forces], "moment of the fluid about the pivot", joules),
        "power": ([force.power for force in forces], "power that the fluid gives to the wall", watts),
        "pivot": ([body.pivot for body in bodies], "point that the moment is taken about", "m"),
        "wall_shift": (
            field.diagnostics.settings.get("wall_shift", np.zeros((len(bodies), dimension))),
            "correction to the wall's position",
            "m",
        ),
        "wall_growth": (
            field.diagnostics.settings.get("wall_growth", np.zeros(len(bodies))),
            "correction that moves its surface into the fluid",
            "m",
        ),
    }
    if field._errors is not None:
        spreads = np.array([field._load_uncertainty(body.seen_wall, body.pivot) for body in bodies])
        parts["force_uncertainty"] = spreads[:, :dimension], _ERROR, newtons
        parts["moment_uncertainty"] = spreads[:, 2] if dimension == 2 else spreads[:, 3:-1], _ERROR, joules
        parts["power_uncertainty"] = spreads[:, -1], _ERROR, watts
    return _variables("wall", parts)


def _enclosed(result: Result, newtons: str) -> dict[str, Any]:
    missing = np.full((4, result.field.dimension), np.nan)
    rows = [missing if box is None else (*box.corners, *box.force) for box in result.boxes]
    low, high, total, spread = np.swapaxes(rows, 0, 1)
    parts = {
        "box_low": (low, "lower corner of the control volume", "m"),
        "box_high": (high, "its upper corner", "m"),
        "enclosed_force": (total, "force of the fluid on all that lies within it", newtons),
        "enclosed_force_uncertainty": (spread, _ERROR, newtons),
    }
    return _variables("box", parts)


def _variables(dimension: str, parts: dict[str, tuple[Any, str, str]]) -> dict[str, Any]:
    return {
        name: ((dimension, "component")[: np.ndim(values)], np.asarray(values), {"long_name": meaning, "units": units})
        for name, (values, meaning, units) in parts.items()
    }
