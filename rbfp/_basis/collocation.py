"""Multi-level k-means collocation, after section 2.4 of Sperotto et al. (2022)."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.cells import distinct, k_means, snap
from rbfp._basis.gaussians import Basis
from rbfp._errors import InputError
from rbfp._types import Floats

_HALF_HEIGHT = math.sqrt(math.log(2))


def level_counts(particles: int, n_k: Sequence[int]) -> list[int]:
    """Clusters at each level; `n_k` counts members per cluster, level by level."""
    if particles < 2 * math.prod(n_k):
        raise InputError(
            f"Too few particles for n_k={list(n_k)}: its top level needs {2 * math.prod(n_k)}, "
            f"but there are {particles}. Give more particles, or fewer or smaller levels in n_k."
        )
    return [particles // math.prod(n_k[: level + 1]) for level in range(len(n_k))]


def shape_for(spacing: Floats, epsilon: float) -> Floats:
    """The c with which a Gaussian falls to `epsilon` at the distance `spacing`."""
    return math.sqrt(-math.log(epsilon)) / spacing


def collocate(
    points: Floats,
    constraint_points: Floats,
    n_k: Sequence[int],
    epsilon: float,
    min_radius: float | None,
    max_radius: float,
) -> Basis:
    """A Gaussian at every cluster centre and at every distinct constraint point.

    points (n, d), constraint_points (m, d) and the limits on the radius at half height are in unit
    coordinates. `min_radius` defaults to the median radius of the first level.
    """
    members = snap(points[distinct(points)])
    centres, shapes = [], []
    for size, count in zip(n_k, level_counts(len(members), n_k), strict=True):
        level = k_means(members, count)
        tree = KDTree(level)
        spacing = tree.query(level, k=[2])[0][:, 0]
        population = np.bincount(tree.query(members)[1], minlength=len(level))
        support = KDTree(members).query_ball_point(level, spacing * (1 + 1e-6), return_length=True)
        shape = shape_for(spacing, epsilon)
        shape[(population <= 1) | (support < size)] = shape.min()
        centres.append(level)
        shapes.append(shape)
        members = snap(level)

    if len(constraint_points):
        centres.append(constraint_points[distinct(constraint_points)])
        spacing = KDTree(np.vstack(centres)).query(centres[-1], k=[2])[0][:, 0]
        shapes.append(shape_for(np.maximum(spacing, 1e-9), epsilon))

    if min_radius is None:
        min_radius = min(_HALF_HEIGHT / float(np.median(shapes[0])), max_radius)
    limited = np.clip(np.concatenate(shapes), _HALF_HEIGHT / max_radius, _HALF_HEIGHT / min_radius)
    return Basis(np.vstack(centres), limited)
