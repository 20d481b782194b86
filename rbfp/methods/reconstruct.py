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
    solver: str = "auto",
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
    """Reconstruct the velocity and the pressure from measured vectors.

    Any consistent units do; SI is named here.

    Parameters
    ----------
    points, velocity : array_like, shape (n, d) or (nx, ny[, nz], d)
        The positions, m, and the vectors, m/s, with d = 2 or 3.
    density : float
        kg/m³. It may be 0, for Stokes flow.
    viscosity : float
        The dynamic viscosity, Pa·s. It may be 0, for inviscid flow.
    boundaries : iterable of Wall, Opening and Taps, optional
        Without taps, the pressure has zero mean over the particles.
    method : {"coupled", "poisson"}
        "coupled" tunes itself. "poisson" is the paper's method, which needs boundaries all round the fluid.
    solver : {"auto", "rbf", "bspline", "spectral"}
        The solver of the method "coupled". By default it follows from what is given, and `diagnostics.reason` says why.
    acceleration : array_like, shape (n, d), optional
        The measured material acceleration, m/s².
    reynolds_stress : array_like, shape (n, d, d), optional
        The velocity covariance of a mean flow, m²/s².
    convection_velocity : array_like, shape (d,), optional
        The velocity of a frozen pattern, m/s, under Taylor's hypothesis.
    gravity : array_like, shape (d,), optional
        m/s². The pressure then includes its hydrostatic part.
    uncertainty : array_like, shape (n,) or (n, d), optional
        The standard deviation of each vector, m/s.
    acceleration_uncertainty : array_like, shape (n,) or (n, d), optional
        That of the acceleration, m/s². By default it varies as `uncertainty` does.
    symmetry_axis : array_like, shape (2, 2), optional
        Two points on the axis of an axisymmetric flow, m, for planar data through that axis.
    rotation : float or array_like of shape (3,), optional
        The angular velocity of the frame in which the vectors were measured, rad/s, anticlockwise in 2D. The result is
        the static pressure.
    rotation_centre : array_like, shape (d,), optional
        A point on the axis of that rotation, m. By default it is the origin.
    depth : float, optional
        The distance between two plates in whose mid-plane the vectors lie, m.
    resolution : float, optional
        The shortest wavelength to keep, m. By default the data and the equations choose it.
    gas : IdealGas, optional
        For steady compressible flow. `density` is then that of the free stream.
    swirl : array_like, shape (n,), optional
        The velocity round the axis of symmetry, m/s.
    body_force : array_like, shape (n, d), optional
        A measured force on unit mass, m/s², such as buoyancy.
    samples : array_like, shape (n,), optional
        The number of samples behind each mean vector. It weighs the vectors and their stresses.
    progress : callable, optional
        It is called with the steps done and the steps in all.
    **settings
        The method's own, such as `n_k`, `epsilon`, `alpha` and `ridge`.

    Returns
    -------
    Field
        The velocity and the pressure, with loads and uncertainties.

    Raises
    ------
    InputError
        If an argument cannot be used. The message names the cause and the remedy.

    Warns
    -----
    TrustWarning
        If there is reason to doubt the result.

    Examples
    --------
    A stagnation flow, whose pressure is −ρ(x² + y²)/2:

    >>> points = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    >>> field = rbfp.reconstruct(points, points * [1, -1], density=1000, viscosity=1e-3)
    >>> round(field.pressure([0, 0]) - field.pressure([0.4, 0]))
    80
    """
    chosen = make_settings(method, settings, solver)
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
    solver: str = "auto",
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
    """Reconstruct the mean velocity and pressure of a turbulent flow from its snapshots.

    The Reynolds stresses are taken from the snapshots, without bins.

    Parameters
    ----------
    snapshots : iterable
        Pairs (points, velocity), each (n, d), or what `read` returns.
    density : float
        kg/m³. It may be 0, for Stokes flow.
    viscosity : float
        The dynamic viscosity, Pa·s. It may be 0, for inviscid flow.
    boundaries, method, solver, gravity, symmetry_axis, rotation, rotation_centre, depth, resolution, gas, progress
        As in `reconstruct`.
    **settings
        As in `reconstruct`.

    Returns
    -------
    Field
        The mean flow.

    Raises
    ------
    InputError
        If an argument cannot be used. The message names the cause and the remedy.

    Warns
    -----
    TrustWarning
        If there is reason to doubt the result.

    Examples
    --------
    >>> points = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    >>> snapshots = [(points, points * [rate, -rate]) for rate in (0.9, 1.0, 1.1)]
    >>> rbfp.reconstruct_mean(snapshots, density=1000, viscosity=1e-3).velocity([0.5, 0.5]).round(1)
    array([ 0.5, -0.5])
    """
    chosen = make_settings(method, settings, solver)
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
