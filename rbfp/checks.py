"""Validation of arguments. Every check returns the value in the form that the numerics expect."""

import difflib
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp.arrays import Floats
from rbfp.errors import InputError, TooFewError

MIN_PARTICLES = {2: 20, 3: 40}
MOST_FRAMES = 61


def real_array(name: str, value: ArrayLike) -> Floats:
    """A float copy of `value`, with NaN for any masked entry."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        return np.array(np.ma.asarray(value, dtype=float).filled(np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None


def finite_array(name: str, value: ArrayLike) -> Floats:
    """A read-only float copy of `value`, which must hold no NaN, infinity or masked entry."""
    array = real_array(name, value)
    bad = ~np.isfinite(array)
    if bad.any():
        row = np.argwhere(np.atleast_1d(bad))[0, 0]
        raise InputError(
            f"{name} holds {bad.sum()} NaN, infinite or masked values, the first in row {row}. "
            "Remove those rows from every array."
        )
    array.flags.writeable = False
    return array


def point_array(name: str, value: ArrayLike, dimension: int | None = None) -> Floats:
    """Points of shape (n, d). A lone point may be given with shape (d,)."""
    array = np.atleast_2d(finite_array(name, value))
    allowed = (2, 3) if dimension is None else (dimension,)
    if array.ndim != 2 or array.shape[1] not in allowed:
        shapes = " or ".join(f"(n, {d})" for d in allowed)
        raise InputError(f"{name} must have shape {shapes}, one row per point, but has {np.shape(value)}.")
    return array


def shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """An array of exactly this shape."""
    array = finite_array(name, value)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape} to match the points, but has {array.shape}.")
    return array


def broadcast(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """An array of this shape, from one value for all points or one for each."""
    array = finite_array(name, value)
    if array.shape not in ((), shape[1:], shape[1:][-1:], shape):
        raise InputError(f"{name} must be one value or have shape {shape}, but has shape {array.shape}.")
    return np.broadcast_to(array, shape)


def unit_vectors(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Directions of shape (n, d), scaled to unit length."""
    array = broadcast(name, value, shape)
    length = np.linalg.norm(array, axis=1, keepdims=True)
    if np.ndim(value) == 0 or not length.all():
        raise InputError(f"{name} must give a non-zero direction at every point.")
    return finite_array(name, array / length)


def number(name: str, value: object, low: float = 0.0, high: float = math.inf, strict: bool = False) -> float:
    """A finite number between `low` and `high`; `strict` excludes the ends."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (low < result < high if strict else low <= result <= high):
            return result
    bounds = f"above {low:g}" if strict else f"of at least {low:g}"
    if high < math.inf:
        bounds += f" and below {high:g}" if strict else f" and at most {high:g}"
    raise InputError(f"{name} must be a number {bounds}, but is {value!r}.")


def window(value: object) -> int | None:
    """A number of frames to difference or to smooth over."""
    if value is not None and not number("window", value, 2, MOST_FRAMES).is_integer():
        raise InputError(f"window must be a whole number of frames, but is {value!r}.")
    return None if value is None else int(number("window", value))


def level_sizes(name: str, value: object) -> tuple[int, ...]:
    """Members per cluster at each level."""
    levels: list[Any] = list(value) if isinstance(value, Sequence | np.ndarray) else [value]
    if not levels or not all(isinstance(n, Real) and float(n).is_integer() and float(n) >= 2 for n in levels):
        raise InputError(f"{name} must list whole numbers of at least 2, such as [6, 10], but is {value!r}.")
    return tuple(int(n) for n in levels)


def flatten_grid(points: ArrayLike, *arrays: ArrayLike | None) -> list[Any]:
    """Turn gridded input, points of shape (nx, ny[, nz], d), into rows. Other input passes unchanged."""
    try:
        grid = np.shape(points)[:-1]
        return [
            np.reshape(array, (-1, *np.shape(array)[len(grid) :]))
            if array is not None and len(grid) > 1 and np.shape(array)[: len(grid)] == grid
            else array
            for array in (points, *arrays)
        ]
    except ValueError as error:
        raise InputError(f"points and their values must be regular arrays: {error}") from None


def particle_array(value: ArrayLike) -> Floats:
    """Positions (n, d) that are numerous and spread enough to carry a field."""
    points = point_array("points", value)
    dimension = points.shape[1]
    needed = MIN_PARTICLES[dimension]
    # The head settles it for all but degenerate input, without sorting a million rows.
    if len(np.unique(points[:1000], axis=0)) < needed and (count := len(np.unique(points, axis=0))) < needed:
        raise TooFewError(f"points holds too few particles: {count} distinct, where {needed} are needed.")
    spread = np.linalg.eigvalsh(np.cov(points.T))
    if spread[0] <= 1e-12 * spread[-1]:
        shape, remedy = ("line", "Give points that cover an area")
        if dimension == 3:
            shape, remedy = ("plane", "Give the two in-plane coordinates and components only")
        raise InputError(f"points all lie on one {shape}. {remedy}.")
    return points


def is_particle_array(points: Floats) -> bool:
    """Whether `particle_array` accepts these positions (n, d)."""
    try:
        particle_array(points)
    except InputError:
        return False
    return True


def query_points(value: ArrayLike, dimension: int) -> tuple[Floats, tuple[int, ...]]:
    """Points of shape (..., d) as rows, and the leading shape that results should get."""
    array = finite_array("points", value)
    if array.shape[-1:] != (dimension,):
        raise InputError(f"points must have shape (m, {dimension}) in this field, but has {array.shape}.")
    return array.reshape(-1, dimension), array.shape[:-1]


def unknown_key(kind: str, key: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the likeliest remedy."""
    names = sorted(known)
    close = difflib.get_close_matches(str(key), names, n=1)
    hint = f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."
    return InputError(f"Unknown {kind} '{key}'. {hint}")
