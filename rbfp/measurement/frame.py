"""The one record of a measurement."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError, TooFewError
from rbfp.geometry.boundaries import Boundary

# What a frame may have for each vector, beside its position and its velocity.
COLUMNS = (
    "uncertainty",
    "samples",
    "acceleration",
    "acceleration_uncertainty",
    "reynolds_stress",
    "swirl",
    "body_force",
)
_SPREADS = ("uncertainty", "acceleration_uncertainty")


@dataclass(frozen=True, eq=False)
class Drift:
    """An unknown offset that all vectors share: its standard `deviation` (d,), m/s, and the `duration` of one, s."""

    deviation: Floats
    duration: float


@dataclass(frozen=True, eq=False)
class Frame:
    """Valid vectors of one moment or of a mean flow, and the boundaries at that moment. They may be too few for a fit.

    points: (n, d), m. velocity, and its standard deviation `uncertainty`: (n, d), m/s.
    acceleration, and its standard deviation: (n, d), m/s². reynolds_stress: (n, d, d), m²/s².
    swirl: (n,), m/s, round an axis. stamps: (n,), s, if each vector has a time of its own.
    body_force: (n, d), on unit mass, m/s².
    """

    points: Floats
    velocity: Floats
    uncertainty: Floats | None = None
    acceleration: Floats | None = None
    acceleration_uncertainty: Floats | None = None
    reynolds_stress: Floats | None = None
    swirl: Floats | None = None
    stamps: Floats | None = None
    boundaries: tuple[Boundary, ...] = ()
    drift: Drift | None = None
    body_force: Floats | None = None

    @classmethod
    def checked(cls, points: ArrayLike, velocity: ArrayLike, **columns: ArrayLike | None) -> "Frame":
        """From arrays as `rbfp.reconstruct` takes them, with any of the `COLUMNS`. A bad value is an error."""
        given = {name: values for name, values in columns.items() if values is not None}
        points, velocity, *rest = check.flatten_grid(points, velocity, *given.values())
        points = check.point_array("points", points)
        velocity = check.shaped("velocity", velocity, points.shape)
        arrays = {name: _checked(name, values, points.shape) for name, values in zip(given, rest, strict=True)}
        if "acceleration_uncertainty" in arrays and "acceleration" not in arrays:
            raise InputError("acceleration_uncertainty goes with acceleration. Give both, or neither.")
        if "samples" in arrays:
            if "uncertainty" in arrays:
                raise InputError("samples and uncertainty both say how well each mean is known. Give one of them.")
            # The error of a mean falls with the root of its samples. The fit itself finds the factor in front.
            arrays["uncertainty"] = np.outer(arrays.pop("samples") ** -0.5, np.ones(points.shape[1]))
        return cls(points, velocity, **arrays)  # type: ignore[arg-type]

    @classmethod
    def measured(cls, source: Any, wanted: Collection[str], stamps: Floats | None = None) -> "Frame":
        """From an object such as `rbfp.read` returns, with the `wanted` columns. A bad one costs only its vector."""
        if not np.size(source.points):
            raise TooFewError("It holds no vectors.")
        bare = cls.checked(source.points, source.velocity)
        columns = stated_columns(source, wanted)
        usable = np.ones(len(bare.points), dtype=bool)
        for name, values in columns.items():
            usable &= usable_rows(name, values)
        if not usable.any():
            raise TooFewError(f"None of its vectors has all of: {', '.join(columns)}.")
        kept = {name: values[usable] for name, values in columns.items()}
        frame = cls.checked(bare.points[usable], bare.velocity[usable], **kept)
        if stamps is None:
            return frame
        return replace(frame, stamps=check.broadcast("times", stamps, usable.shape)[usable])

    @classmethod
    def joined(cls, frames: Sequence["Frame"]) -> "Frame":
        """All their vectors, with the first one's boundaries. An uncertainty that some lack is the usual one there."""
        if len({frame.dimension for frame in frames}) != 1:
            raise InputError("The frames must hold vectors, all of one dimension.")
        arrays: dict[str, Any] = {}
        for name in {name for frame in frames for name in frame._arrays}:
            parts = [frame._arrays.get(name) for frame in frames]
            if name in _SPREADS:
                usual = np.median(np.concatenate([part for part in parts if part is not None]))
                parts = [frame._arrays.get(name, np.full(frame.points.shape, usual)) for frame in frames]
            if any(part is None for part in parts):
                raise InputError(f"Only some of the frames have a {name}. Give it for all, or for none.")
            arrays[name] = np.concatenate(parts)  # type: ignore[arg-type]
        return replace(frames[0], **arrays)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    def take(self, rows: Indices) -> "Frame":
        arrays: dict[str, Any] = {name: values[rows] for name, values in self._arrays.items()}
        return replace(self, **arrays)

    @property
    def _arrays(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}


def stated_columns(source: Any, wanted: Collection[str]) -> dict[str, Floats]:
    """Those of its `wanted` columns that say something, with a row for each vector. Files hold many placeholders."""
    columns = {}
    for name in COLUMNS:
        if name in wanted and (values := getattr(source, name, None)) is not None:
            values = _as_rows(name, values, source.points)
            if np.mean(values > 0) > 0.5 if name in (*_SPREADS, "samples") else np.isfinite(values).any():
                columns[name] = values
    # An acceleration is the whole inertia, and a stated uncertainty already allows for the number of samples.
    redundant = {"reynolds_stress", "swirl"} if "acceleration" in columns else {"acceleration_uncertainty"}
    redundant |= {"samples"} if "uncertainty" in columns else set()
    return {name: values for name, values in columns.items() if name not in redundant}


def usable_rows(name: str, values: Floats) -> Mask:
    """(n,), of the column with this name."""
    least = 1 if name == "samples" else 0 if name in _SPREADS else -np.inf
    return np.all((np.isfinite(values) & (values >= least)).reshape(len(values), -1), axis=1)


def _as_rows(name: str, values: ArrayLike, points: ArrayLike) -> Floats:
    points, values = check.flatten_grid(points, values)
    array = check.real_array(name, values)
    if name in _SPREADS and array.shape in ((), np.shape(points)[1:]):
        return np.broadcast_to(array, np.shape(points))
    if array.shape[:1] != (len(points),):
        raise InputError(f"{name} must have a row for each of the {len(points)} points, but has shape {array.shape}.")
    return array


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """`shape` is that of the points."""
    if name in _SPREADS:
        return _deviations(name, values, shape)
    if name == "reynolds_stress":
        return _stresses(values, shape)
    array = check.shaped(name, values, shape if name in ("acceleration", "body_force") else shape[:1])
    if name == "samples" and array.min() < 1:
        raise InputError("samples must be 1 or more for every vector. Drop the vectors that have none.")
    return array


def _deviations(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = check.finite_array(name, values)
    array = check.broadcast(name, np.tile(array[:, None], shape[1]) if array.shape == shape[:1] else array, shape)
    if array.min() < 0 or not np.median(array):
        raise InputError(f"{name} must hold standard deviations: none negative, and most above 0.")
    return array


def _stresses(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    stress = check.shaped("reynolds_stress", values, (*shape, shape[1]))
    if np.abs(stress - stress.swapaxes(1, 2)).max() > 1e-4 * np.abs(stress).max():
        raise InputError("reynolds_stress must be symmetric. Fill both [i, j] and [j, i].")
    if np.einsum("nii->", stress) < 0:
        raise InputError("reynolds_stress has a negative trace. Give the covariance ⟨u′u′⟩ in m²/s², not −ρ⟨u′u′⟩.")
    return stress
