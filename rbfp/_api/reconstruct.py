"""The entry points: measurements in, fields out."""

import warnings
from collections.abc import Iterable, Sized
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp import _checks as check
from rbfp._errors import InputError, TooFewError, TrustWarning
from rbfp._io.measurement import Measurement
from rbfp._models.ensemble import averaged
from rbfp._models.known import with_measured_terms
from rbfp._problem.boundaries import Boundary
from rbfp._problem.inputs import make_problem, uncertainty_of_means
from rbfp._problem.settings import make_settings
from rbfp._problem.surroundings import with_surroundings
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
    rotation: ArrayLike | None = None,
    rotation_centre: ArrayLike | None = None,
    depth: float | None = None,
    swirl: ArrayLike | None = None,
    samples: ArrayLike | None = None,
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
    rotation: the rate, rad/s, of the frame in which the vectors were measured: a number in 2D, anticlockwise, or (3,).
    rotation_centre: (d,), m, a point on its axis; by default the origin. The result is the static pressure.
    depth: the distance, m, between two plates in whose mid-plane the vectors lie.
    samples: (n,), how many samples each mean vector and its stresses rest on. It weighs them, as `uncertainty` does.
    progress: called with (steps done, steps in all).
    settings: the method's own, such as `n_k`, `epsilon`, `alpha` and `ridge`; see docs/python.md.

    Warns with `TrustWarning` when the result is in doubt, and raises `InputError` for bad input.

    A stagnation flow, whose pressure is −ρ(x² + y²)/2:

    >>> points = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    >>> field = rbfp.reconstruct(points, points * [1, -1], density=1000, viscosity=1e-3)
    >>> round(field.pressure([0, 0]) - field.pressure([0.4, 0]))
    80
    """
    chosen = make_settings(method, settings)
    _, *terms = check.flatten_grid(points, acceleration, reynolds_stress, acceleration_uncertainty)
    if samples is not None:
        uncertainty = uncertainty_of_means(*check.flatten_grid(points, samples, uncertainty))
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
    problem = with_surroundings(problem, rotation, rotation_centre, depth)
    dispatch.require_solvable(problem, chosen)
    return warned(dispatch.solve(with_measured_terms(problem, *terms), chosen, progress))


def reconstruct_mean(
    snapshots: Iterable[Any],
    *,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    method: str = "coupled",
    gravity: ArrayLike | None = None,
    symmetry_axis: ArrayLike | None = None,
    rotation: ArrayLike | None = None,
    rotation_centre: ArrayLike | None = None,
    depth: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Field:
    """The mean velocity and pressure of a turbulent flow, with its Reynolds stresses taken from the snapshots.

    snapshots: pairs (points, velocity), or what `rbfp.read` returns. The rest is as in `reconstruct`.

    >>> points = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    >>> snapshots = [(points, points * [rate, -rate]) for rate in (0.9, 1.0, 1.1)]
    >>> rbfp.reconstruct_mean(snapshots, density=1000, viscosity=1e-3).velocity([0.5, 0.5]).round(1)
    array([ 0.5, -0.5])
    """
    chosen = make_settings(method, settings)
    parts = []
    for index, snapshot in enumerate(snapshots):
        # A mean has no use for the acceleration that a file may hold as well.
        bare = replace(snapshot, acceleration=None) if isinstance(snapshot, Measurement) else snapshot
        points, velocity, swirl, acceleration = frame_arrays(bare, f"snapshots[{index}]", symmetry_axis)
        if acceleration is not None and not hasattr(snapshot, "velocity"):
            raise InputError(f"snapshots[{index}] must be a pair (points, velocity): a mean takes no accelerations.")
        parts.append((points, velocity, swirl))
    if len(parts) < 2 or len({(points.shape[1], swirl is None) for points, _, swirl in parts}) > 1:
        raise InputError("snapshots must hold at least two snapshots, all of one dimension and kind.")
    points, velocity = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
    swirl = None if parts[0][2] is None else np.concatenate([np.asarray(part[2]) for part in parts])
    pooled = make_problem(points, velocity, density, viscosity, boundaries, gravity, None, None, symmetry_axis, swirl)
    pooled = with_surroundings(pooled, rotation, rotation_centre, depth)
    dispatch.require_solvable(pooled, chosen)
    return warned(dispatch.solve(averaged(pooled), chosen, progress))


def frame_arrays(
    snapshot: Any, name: str, symmetry_axis: ArrayLike | None
) -> tuple[Floats, Floats, Floats | None, Floats | None]:
    """Its points, its velocity, any swirl round the axis, and any acceleration."""
    parts = snapshot
    if hasattr(snapshot, "velocity"):
        swirl = None if symmetry_axis is None else getattr(snapshot, "swirl", None)
        acceleration = getattr(snapshot, "acceleration", None)
        further = acceleration if acceleration is not None and np.isfinite(acceleration).all() else swirl
        parts = (snapshot.points, snapshot.velocity, *([] if further is None else [further]))
    if not isinstance(parts, tuple | list) or len(parts) not in (2, 3):
        raise InputError(f"{name} must be a pair (points, velocity), or have an acceleration or a swirl as a third.")
    if isinstance(parts[0], Sized) and not len(parts[0]):
        raise TooFewError(f"{name} holds no vectors.")
    points, velocity, *third = check.flatten_grid(*parts)
    points = check.point_array(f"points of {name}", points)
    velocity = check.shaped(f"velocity of {name}", velocity, points.shape)
    if third and symmetry_axis is not None and np.ndim(third[0]) == 1:
        return points, velocity, check.shaped(f"swirl of {name}", third[0], points.shape[:1]), None
    return points, velocity, None, check.shaped(f"acceleration of {name}", third[0], points.shape) if third else None


def warned(field: Field) -> Field:
    for message in field.diagnostics.warnings:
        warnings.warn(message, TrustWarning, stacklevel=3)
    return field
