"""The entry points: measurements in, fields out."""

import warnings
from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._errors import InputError, TrustWarning
from rbfp._models.ensemble import averaged
from rbfp._models.known import with_measured_terms
from rbfp._models.series import tune
from rbfp._problem.boundaries import Boundary
from rbfp._problem.inputs import make_problem
from rbfp._problem.problem import Problem
from rbfp._problem.settings import make_settings
from rbfp._result.field import Field
from rbfp._solvers import dispatch
from rbfp._types import Floats, Progress


def reconstruct(
    points: ArrayLike,
    velocity: ArrayLike,
    *,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    method: str = "coupled",
    acceleration: ArrayLike | None = None,
    reynolds_stress: ArrayLike | None = None,
    convection_velocity: ArrayLike | None = None,
    gravity: ArrayLike | None = None,
    uncertainty: ArrayLike | None = None,
    acceleration_uncertainty: ArrayLike | None = None,
    symmetry_axis: ArrayLike | None = None,
    swirl: ArrayLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Field:
    """Smooth velocity and pressure from measured vectors. Any consistent units do; SI is named here.

    points, velocity: (n, d) with d = 2 or 3, or grids (nx, ny[, nz], d); m and m/s.
    density: kg/m³. viscosity: dynamic, Pa·s. Either may be 0.
    boundaries: `Wall`, `Opening` and `Taps`. Without taps, the pressure has zero mean over the particles.
    method: "coupled", which tunes itself, or "poisson", the paper's, which needs boundaries all round.
    acceleration: (n, d), the measured material acceleration, m/s².
    reynolds_stress: (n, d, d), the velocity covariance, m²/s².
    convection_velocity: (d,), m/s, for a frozen pattern that moves (Taylor's hypothesis).
    gravity: (d,), m/s²; the pressure then includes its hydrostatic part.
    uncertainty: (n,) or (n, d), the standard deviation of each vector, m/s.
    acceleration_uncertainty: the same for the acceleration, m/s². By default it varies as `uncertainty` does.
    symmetry_axis: two points (2, 2) on the axis of a round flow, for 2D data in a plane through it.
    swirl: (n,), the velocity round that axis, m/s.
    progress: called with (steps done, steps in all).
    settings: the method's own, such as `n_k`, `epsilon`, `alpha` and `ridge`; see docs/python.md.

    Warns with `TrustWarning` when the result is in doubt, and raises `InputError` for bad input.
    """
    chosen = make_settings(method, settings)
    _, *terms = check.flatten_grid(points, acceleration, reynolds_stress, acceleration_uncertainty)
    problem = make_problem(
        points,
        velocity,
        density,
        viscosity,
        boundaries,
        gravity,
        uncertainty,
        convection_velocity,
        symmetry_axis,
        swirl,
    )
    dispatch.require_solvable(problem, chosen)
    return _warned(dispatch.solve(with_measured_terms(problem, *terms), chosen, progress))


def reconstruct_mean(
    snapshots: Iterable[Any],
    *,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    method: str = "coupled",
    gravity: ArrayLike | None = None,
    symmetry_axis: ArrayLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Field:
    """The mean velocity and pressure of a turbulent flow, with its Reynolds stresses taken from the snapshots.

    snapshots: pairs (points, velocity), or what `rbfp.read` returns. The rest is as in `reconstruct`.
    """
    chosen = make_settings(method, settings)
    parts = [_arrays(snapshot, f"snapshots[{index}]", symmetry_axis) for index, snapshot in enumerate(snapshots)]
    if len(parts) < 2 or len({(points.shape[1], swirl is None) for points, _, swirl in parts}) > 1:
        raise InputError("snapshots must hold at least two snapshots, all of one dimension and kind.")
    points, velocity, swirl = (None if own[0] is None else np.concatenate(own) for own in zip(*parts, strict=True))
    assert points is not None and velocity is not None
    pooled = make_problem(points, velocity, density, viscosity, boundaries, gravity, None, None, symmetry_axis, swirl)
    dispatch.require_solvable(pooled, chosen)
    return _warned(dispatch.solve(averaged(pooled), chosen, progress))


def reconstruct_series(
    frames: Iterable[Any],
    *,
    dt: float,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    method: str = "coupled",
    gravity: ArrayLike | None = None,
    window: int | None = None,
    symmetry_axis: ArrayLike | None = None,
    **settings: Any,
) -> Iterator[Field | None]:
    """The instantaneous fields of frames that are `dt` seconds apart, one by one.

    frames: pairs (points, velocity), or what `rbfp.read` returns; a generator keeps memory constant.
    window: the number of frames that give each ∂u/∂t. By default, as many as the data support.
    A frame that cannot be used gives None and a `TrustWarning`. The rest is as in `reconstruct`.
    """
    chosen, dt = make_settings(method, settings), check.number("dt", dt, strict=True)
    window = check.window(window)
    check.number("density", density)
    check.number("viscosity", viscosity)
    edges = tuple(boundaries) if isinstance(boundaries, Iterable) else boundaries

    def load(frame: Any) -> tuple[Problem, None]:
        uncertainty = getattr(frame, "uncertainty", None)
        usable = uncertainty is not None and method == "coupled" and np.all(uncertainty > 0)
        points, velocity, swirl = _arrays(frame, "the frame", symmetry_axis)
        terms = gravity, uncertainty if usable else None, None, symmetry_axis, swirl
        problem = make_problem(points, velocity, density, viscosity, edges, *terms)
        dispatch.require_solvable(problem, chosen)
        return with_measured_terms(problem, None, None), None

    def in_order() -> Iterator[Field | None]:
        recording, rest = tune(enumerate(map(_copied, frames)), load, chosen, dt, window)
        for outcome in recording.solve(rest):
            if not isinstance(outcome.result, Field):
                warnings.warn(f"Frame {outcome.index} has no result: {outcome.result}", TrustWarning, stacklevel=2)
            yield _warned(outcome.result) if isinstance(outcome.result, Field) else None

    return in_order()


def _copied(frame: Any) -> Any:
    """Frames are read ahead, and a generator may fill the same arrays again."""
    return deepcopy(frame) if isinstance(frame, tuple | list) else frame


def _arrays(snapshot: Any, name: str, symmetry_axis: ArrayLike | None) -> tuple[Floats, Floats, Floats | None]:
    """Its points, its velocity and, with an axis, any swirl."""
    parts = snapshot
    if hasattr(snapshot, "velocity"):
        swirl = None if symmetry_axis is None else getattr(snapshot, "swirl", None)
        parts = (snapshot.points, snapshot.velocity, *([] if swirl is None else [swirl]))
    if not isinstance(parts, tuple | list) or len(parts) not in (2, 2 + (symmetry_axis is not None)):
        raise InputError(f"{name} must be a pair (points, velocity), or with an axis (points, velocity, swirl).")
    points, velocity, *swirls = check.flatten_grid(*parts)
    points = check.point_array(f"points of {name}", points)
    swirl = check.shaped(f"swirl of {name}", swirls[0], points.shape[:1]) if swirls else None
    return points, check.shaped(f"velocity of {name}", velocity, points.shape), swirl


def _warned(field: Field) -> Field:
    for message in field.diagnostics.warnings:
        warnings.warn(message, TrustWarning, stacklevel=3)
    return field
