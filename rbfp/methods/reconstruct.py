"""The entry points: measurements in, fields out."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Progress
from rbfp.errors import InputError, TrustWarning
from rbfp.fields.field import Field
from rbfp.geometry.boundaries import Boundary
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import COLUMNS, Frame
from rbfp.methods.coupled import solve_frame
from rbfp.physics.gas import IdealGas
from rbfp.settings import make_settings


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
    resolution: float | None = None,
    gas: IdealGas | None = None,
    swirl: ArrayLike | None = None,
    body_force: ArrayLike | None = None,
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
    body_force: (n, d), a measured force on unit mass at each vector, m/s², such as buoyancy.
    gas: an `IdealGas`, for steady flow whose density varies. `density` is then the free stream's.
    resolution: the shortest wavelength to keep, m. By default, the data and the equations choose it.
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
    frame = Frame.checked(
        points,
        velocity,
        uncertainty=uncertainty,
        samples=samples,
        acceleration=acceleration,
        acceleration_uncertainty=acceleration_uncertainty,
        reynolds_stress=reynolds_stress,
        swirl=swirl,
        body_force=body_force,
    )
    experiment = Experiment(
        density,
        viscosity,
        gravity,
        convection_velocity,
        symmetry_axis,
        rotation,
        rotation_centre,
        depth,
        resolution,
        gas,
    )
    field = solve_frame(replace(frame, boundaries=listed(boundaries)), experiment, chosen, progress)
    if swirl is not None and acceleration is not None:
        warnings.warn("swirl was not used: the acceleration holds its effect already. Drop it.", TrustWarning, 2)
    return warned(field)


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
    resolution: float | None = None,
    gas: IdealGas | None = None,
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
    experiment = Experiment(
        density, viscosity, gravity, None, symmetry_axis, rotation, rotation_centre, depth, resolution, gas
    )
    frames = []
    for index, snapshot in enumerate(snapshots):
        try:
            # A mean has no use for the further columns that a file may hold.
            frames.append(as_frame(snapshot, experiment, wanted=["swirl", "body_force"]))
        except InputError as error:
            raise InputError(f"snapshots[{index}] cannot be used: {error}") from None
    if len(frames) < 2:
        raise InputError("snapshots must hold at least two snapshots.")
    pooled = replace(Frame.joined(frames), boundaries=listed(boundaries))
    return warned(solve_frame(pooled, experiment, chosen, progress, ensemble=True))


def as_frame(
    given: Any, experiment: Experiment, wanted: Collection[str] = COLUMNS, stamps: Floats | None = None
) -> Frame:
    """From what `rbfp.read` returns, a dictionary like it, or (points, velocity[, acceleration or swirl])."""
    revolved = experiment.symmetry_axis is not None
    given = SimpleNamespace(**given) if isinstance(given, Mapping) and {"points", "velocity"} <= given.keys() else given
    if hasattr(given, "velocity"):
        return Frame.measured(given, [name for name in wanted if revolved or name != "swirl"], stamps)
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise InputError("It must be a pair (points, velocity), or have an acceleration or a swirl as a third.")
    points, velocity, *third = check.flatten_grid(*given)
    columns = {"swirl" if revolved and np.ndim(values) == 1 else "acceleration": values for values in third}
    if not columns.keys() <= set(wanted):
        raise InputError("It must be a pair (points, velocity): a mean takes no accelerations.")
    return Frame.measured(SimpleNamespace(points=points, velocity=velocity, **columns), wanted, stamps)


def listed(boundaries: Any) -> tuple[Any, ...]:
    """None, one or several."""
    return () if boundaries is None else tuple(boundaries) if isinstance(boundaries, Iterable) else (boundaries,)


def warned(field: Field) -> Field:
    """The same field, once its warnings have been issued."""
    for message in field.diagnostics.warnings:
        warnings.warn(message, TrustWarning, stacklevel=3)
    return field
