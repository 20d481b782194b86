"""Evenly spread points on simple shapes, each returned with unit normals: two (n, d) arrays."""

import numpy as np
from numpy.typing import ArrayLike

from rbfp.arrays import Floats


def segment(start: ArrayLike, end: ArrayLike, count: int) -> tuple[Floats, Floats]:
    """A straight line with both its ends. The normal points to the right of the direction of travel.

    start, end: (2,), m. Returns the points, m, and their normals, both (count, 2).

    >>> rbfp.flows.segment([0, 0], [0, 1], 3)[0][:, 1]
    array([0. , 0.5, 1. ])
    """
    points = np.linspace(np.asarray(start, dtype=float), np.asarray(end, dtype=float), count)
    dx, dy = points[-1] - points[0]
    return points, np.tile(np.array([dy, -dx]) / np.hypot(dx, dy), (count, 1))


def ball(centre: ArrayLike, radius: float, count: int) -> tuple[Floats, Floats]:
    """A circle, or a Fibonacci lattice on a sphere. Normals point away from the centre.

    centre: (d,), m. radius: m. Returns the points, m, and their normals, both (count, d).

    >>> rbfp.flows.ball([0, 0, 0], 0.5, 100)[1].shape
    (100, 3)
    """
    centre = np.asarray(centre, dtype=float)
    index = np.arange(count)
    if len(centre) == 2:
        angle = 2 * np.pi * index / count
        normals = np.column_stack([np.cos(angle), np.sin(angle)])
    else:
        height = 1 - (2 * index + 1) / count
        angle = np.pi * (3 - np.sqrt(5)) * index
        ring = np.sqrt(1 - height**2)
        normals = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    return centre + radius * normals, normals


def box(low: ArrayLike, high: ArrayLike, count: int) -> tuple[Floats, Floats]:
    """The faces of a rectangle or cuboid, with `count` points along each edge. Normals point outward.

    low, high: opposite corners (d,), m. Returns the points, m, and their normals, both (n, d).

    >>> rbfp.flows.box([0, 0], [2, 1], 10)[0].shape
    (40, 2)
    """
    lines = np.linspace(np.asarray(low, dtype=float), np.asarray(high, dtype=float), count).T
    points, normals = [], []
    for axis, direction in enumerate(np.eye(len(lines))):
        for end, sign in ((0, -1), (-1, 1)):
            face = [line[[end]] if index == axis else line for index, line in enumerate(lines)]
            points.append(np.stack(np.meshgrid(*face, indexing="ij"), axis=-1).reshape(-1, len(lines)))
            normals.append(np.tile(sign * direction, (len(points[-1]), 1)))
    return np.vstack(points), np.vstack(normals)
