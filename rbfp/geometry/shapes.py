"""Evenly spread points on simple shapes, each returned with unit normals: two (n, d) arrays."""

import numpy as np
from numpy.typing import ArrayLike

from rbfp.arrays import Floats


def segment(start: ArrayLike, end: ArrayLike, count: int) -> tuple[Floats, Floats]:
    """Points on a straight line, with normals to the right of the direction of travel.

    Parameters
    ----------
    start, end : array_like, shape (2,)
        m. Both are among the points.
    count : int
        The number of points.

    Returns
    -------
    points, normals : ndarray, shape (count, 2)
        The points, m, and their unit normals.

    Examples
    --------
    >>> rbfp.flows.segment([0, 0], [0, 1], 3)[0][:, 1]
    array([0. , 0.5, 1. ])
    """
    points = np.linspace(np.asarray(start, dtype=float), np.asarray(end, dtype=float), count)
    dx, dy = points[-1] - points[0]
    return points, np.tile(np.array([dy, -dx]) / np.hypot(dx, dy), (count, 1))


def ball(centre: ArrayLike, radius: float, count: int) -> tuple[Floats, Floats]:
    """Points on a circle, or on a sphere as a Fibonacci lattice, with outward normals.

    Parameters
    ----------
    centre : array_like, shape (d,)
        m.
    radius : float
        m.
    count : int
        The number of points.

    Returns
    -------
    points, normals : ndarray, shape (count, d)
        The points, m, and their unit normals.

    Examples
    --------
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
    """Points on the faces of a rectangle or a cuboid, with outward normals.

    Parameters
    ----------
    low, high : array_like, shape (d,)
        Opposite corners, m.
    count : int
        The number of points along each edge.

    Returns
    -------
    points, normals : ndarray, shape (n, d)
        The points, m, and their unit normals.

    Examples
    --------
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
