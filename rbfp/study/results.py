"""What a method returns: any object with `pressure(points)`, and perhaps more of what a `Field` has."""

import math
import pickle
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from scipy.interpolate import RBFInterpolator

from rbfp.arrays import Floats
from rbfp.bases.expansion import Derivatives
from rbfp.errors import InputError, NumericalError, raise_if_passing
from rbfp.fields.diagnostics import Diagnostics
from rbfp.fields.field import Field
from rbfp.fields.reference import ZERO_MEAN
from rbfp.geometry.boundaries import Taps
from rbfp.study.archive import Record
from rbfp.study.plugins import attributed_to
from rbfp.study.schema import section
from rbfp.study.stages.records import prefixed, unpack_boundaries, unpack_field

_MOST_PICKLED_BYTES = 2**25
# As a fraction of the field's size.
_DIFFERENCE_STEP = 1e-5


def offers(result: Any, quantity: str) -> bool:
    """Whether a method's result can give this quantity."""
    return callable(getattr(result, quantity, None))


def values_of(result: Any, quantity: str, points: Floats, *shape: int) -> Floats:
    """What a result gives at points (m, d), which must be (m, *shape)."""
    with attributed_to(f"The result's {quantity}()", type(result).__module__):
        values = np.asarray(getattr(result, quantity)(points.copy()), dtype=float)
    if values.shape != (len(points), *shape):
        raise NumericalError(
            f"The result's {quantity}() gave shape {values.shape} for {len(points)} points. "
            f"It must give {(len(points), *shape)}."
        )
    return values


def as_field(result: Any, sample: Record) -> Field:
    """Its derivatives are differences. Without a velocity, all that needs one is NaN."""
    if isinstance(result, Field):
        return result
    if not offers(result, "pressure"):
        raise NumericalError(f"The method gave {type(result).__name__}. It must give an object with pressure(points).")
    measured = section(sample, "measured")
    flow = _Differenced(result, measured["points"].shape[1], _DIFFERENCE_STEP * np.ptp(measured["points"], 0).max())
    tapped = any(isinstance(boundary, Taps) for boundary in unpack_boundaries(sample))
    unknown: dict[str, Any] = dict.fromkeys(("basis_size", "noise", "divergence", "momentum_residual"), math.nan)
    about = Diagnostics(
        method=type(result).__name__,
        settings={},
        particles=len(measured["points"]),
        patches=1,
        held_out_misfit=None,
        pressure_noise=None,
        outliers=0,
        converged=True,
        pressure_reference="taps" if tapped else ZERO_MEAN,
        warnings=(),
        **unknown,
    )
    return Field(flow, measured["density"], measured["viscosity"], about)  # type: ignore[arg-type]


def pack_result(result: Any, points: Floats) -> Record:
    """Its values at points (m, d), and the object itself unless it cannot be pickled or holds large matrices."""
    points = np.unique(points, axis=0)
    table = {"points": points, "pressure": values_of(result, "pressure", points)}
    if offers(result, "velocity"):
        table["velocity"] = values_of(result, "velocity", points, points.shape[1])
    data = _pickled(result)
    return prefixed("table", table) | ({} if data is None else {"pickle": np.frombuffer(data, np.uint8)})


def unpack_result(record: Record, unpickle: bool = True) -> Any:
    """From a record of the pressure stage. Unless it may `unpickle`, which can run code, stored values stand in."""
    if "pickle" in record and unpickle:
        with attributed_to("Loading the result"):
            return pickle.loads(record["pickle"].tobytes())
    if table := section(record, "table"):
        return _Table(**table)
    if "pickle" in record:
        raise InputError("This result is stored only as a pickle. Run the study again, or pass unpickle=True.")
    return unpack_field(record)


def _pickled(result: Any) -> bytes | None:
    arrays: list[pickle.PickleBuffer] = []
    try:
        cloudpickle.dumps(result, protocol=5, buffer_callback=arrays.append)
        if sum(array.raw().nbytes for array in arrays) > _MOST_PICKLED_BYTES:
            return None
        data = cloudpickle.dumps(result)
        pickle.loads(data)
    except Exception as error:
        raise_if_passing(error)
        return None
    return data


class _Table:
    """It gives the stored values at their points (m, d), and interpolates between them."""

    def __init__(self, points: Floats, **quantities: Floats) -> None:
        for name, values in quantities.items():
            known = np.isfinite(values).reshape(len(points), -1).all(axis=1)
            setattr(self, name, RBFInterpolator(points[known], values[known], neighbors=20, kernel="linear"))


@dataclass(frozen=True)
class _Differenced:
    """A result's velocity and pressure, with central differences over `step`, m, for their derivatives."""

    result: Any
    dimension: int
    step: float

    def derivatives(self, points: Floats, order: int = 0) -> Derivatives:
        return [self._derivative(points, count) for count in range(order + 1)]

    def _derivative(self, points: Floats, order: int) -> Floats:
        if not order:
            return np.column_stack([self._velocity(points), values_of(self.result, "pressure", points)])
        changes = [
            self._derivative(points + shift, order - 1) - self._derivative(points - shift, order - 1)
            for shift in self.step * np.eye(self.dimension)
        ]
        return np.stack(changes, axis=-1) / (2 * self.step)

    def _velocity(self, points: Floats) -> Floats:
        if not offers(self.result, "velocity"):
            return np.full(points.shape, np.nan)
        return values_of(self.result, "velocity", points, self.dimension)
