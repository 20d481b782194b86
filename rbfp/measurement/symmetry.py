"""Folding a problem in a plane through an axis of symmetry into its meridional half."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.bases.axisymmetric import Axis
from rbfp.errors import InputError
from rbfp.geometry.conditions import Condition, Conditions
from rbfp.measurement.problem import Problem


def folded(problem: Problem, symmetry_axis: ArrayLike) -> Problem:
    """symmetry_axis: two points (2, 2) on it."""
    points, momentum = problem.points, problem.momentum
    axis = _axis(symmetry_axis, points)
    positions = axis.fold(points)
    if positions[:, 1].min() > 100 * np.ptp(points, axis=0).max():
        raise InputError(
            f"symmetry_axis is {positions[:, 1].min():.3g} from the particles. Give both in the same units."
        )
    free_stream = axis.turn @ momentum.convection_velocity
    if abs(free_stream[1]) > 1e-3 * abs(free_stream[0]):
        raise InputError("convection_velocity must lie along symmetry_axis.")

    def spread(deviations: Floats) -> Floats:
        return np.sqrt(deviations**2 @ axis.turn.T**2)

    folds: dict[str, Callable[[Floats], Floats]] = {
        "velocity": lambda vectors: axis.fold(points, vectors),
        "acceleration": lambda vectors: axis.fold(points, vectors),
        "body_force": lambda vectors: axis.fold(points, vectors),
        "uncertainty": spread,
        "acceleration_uncertainty": spread,
        "stress": lambda stress: axis.folds(points) @ stress @ axis.folds(points).swapaxes(1, 2),
        "swirl": lambda swirl: _azimuthal(positions, axis.offsets(points) < 0, swirl),
    }
    columns: dict[str, Any] = {
        name: fold(values) for name, fold in folds.items() if (values := getattr(problem, name)) is not None
    }
    return replace(
        problem,
        points=positions,
        unfolded=points,
        conditions=_folded_conditions(problem.conditions, axis),
        momentum=replace(momentum, convection_velocity=free_stream * [1, 0], axis=axis),
        **columns,
    )


def _axis(symmetry_axis: ArrayLike, points: Floats) -> Axis:
    if points.shape[1] != 2:
        raise InputError("symmetry_axis goes with 2D data in a plane through the axis, but these are 3D. Drop it.")
    start, end = check.shaped("symmetry_axis", symmetry_axis, (2, 2))
    if np.array_equal(start, end):
        raise InputError("symmetry_axis must hold two different points, as in [[0, 0], [1, 0]].")
    sides = np.sqrt(12 * np.linalg.eigvalsh(np.cov(points.T)))
    spacing = float(np.sqrt(sides.prod() / len(points)))
    return Axis(start, (end - start) / np.linalg.norm(end - start), spacing)


def _folded_conditions(conditions: Conditions, axis: Axis) -> Conditions:
    def fold(condition: Condition, vectors: bool) -> Condition:
        at, normals = condition.points, condition.normals
        values = axis.fold(at, condition.values) if vectors else condition.values
        return Condition(axis.fold(at), values, None if normals is None else axis.fold(at, normals))

    walls, slopes, taps, edge = vars(conditions).values()
    return Conditions(fold(walls, True), fold(slopes, True), fold(taps, False), fold(edge, False))


def on_the_axis(problem: Problem) -> Floats:
    """Positions (m, 2) on the axis where the particles come close to it, for the equations to hold at."""
    axis = problem.momentum.axis
    positions = problem.points
    if axis is None:
        return positions[:0]
    line = np.arange(positions[:, 0].min(), positions[:, 0].max(), axis.core)[:, None] * [1, 0]
    if not len(line):
        return positions[:0]
    # Particles that were folded from a volume thin out towards the axis.
    distance = KDTree(positions).query(line)[0]
    walls = problem.conditions.velocity.points
    return line[(distance < 8 * axis.core) & (distance < KDTree(walls).query(line)[0] if len(walls) else True)]


def _azimuthal(positions: Floats, beyond: np.ndarray, swirl: Floats) -> Floats:
    """A stereo camera sees the swirl reverse across the axis. Mirror images show whether these values do."""
    if beyond.all() or not beyond.any():
        return swirl
    nearest = KDTree(positions[~beyond]).query(positions[beyond])[1]
    return np.where(beyond & (swirl[beyond] @ swirl[~beyond][nearest] < 0), -swirl, swirl)
