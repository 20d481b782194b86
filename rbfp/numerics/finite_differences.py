"""Finite differences and a least-squares integral on a grid, as a user's own script would have them.

Fields are on the nodes of a box, with their components first, and are NaN where there is no fluid.
Pressures are divided by the density, m²/s², and forces are per mass, m/s².
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import cg, spsolve

from rbfp.arrays import Floats


def slope(values: Floats, step: float, axis: int) -> Floats:
    """Central differences, one-sided at the edges and next to a body."""
    if not np.isnan(values).any():
        return np.gradient(values, step, axis=axis, edge_order=2)
    sides = np.diff(np.moveaxis(values, axis, 0), axis=0, prepend=np.nan, append=np.nan) / step
    return np.moveaxis(_mean_of_known(sides[1:], sides[:-1]), 0, axis)


def rate(frames: Sequence[Floats], times: Sequence[float] | Floats) -> Floats:
    """∂u/∂t at the second of three frames. At an end of a recording, it is given twice."""
    if (
        times[0] < times[1] < times[2]
        and not np.isnan(central := (frames[2] - frames[0]) / (times[2] - times[0])).any()
    ):
        return central
    with np.errstate(invalid="ignore"):
        return _mean_of_known(*((frames[k + 1] - frames[k]) / np.float64(times[k + 1] - times[k]) for k in (0, 1)))


def forces(velocity: Floats, carrier: Floats, step: float, nu: float) -> Floats:
    """νΔu − c·∇u, for a velocity and the velocity c that carries it, both (d, *shape)."""
    total = np.zeros_like(velocity)
    for component, force in zip(velocity, total, strict=True):
        for axis, speed in enumerate(carrier):
            first = slope(component, step, axis)
            force += nu * slope(first, step, axis) - speed * first
    return total


def potential(gradient: Floats, step: float) -> Floats:
    """The field whose differences best match the means of `gradient` (d, *shape) between its nodes."""
    return _round_a_mask(gradient, step) if np.isnan(gradient).any() else _in_a_box(gradient, step)


def filled(values: Floats) -> Floats:
    """With each NaN replaced by the nearest value."""
    return values[tuple(ndimage.distance_transform_edt(np.isnan(values), return_indices=True)[1])]


def from_frames(frames: Sequence[Floats], times: Sequence[float] | Floats, step: float, nu: float) -> Floats:
    """The pressure of the second of three frames."""
    return potential(forces(frames[1], frames[1], step, nu) - rate(frames, times), step)


def _in_a_box(gradient: Floats, step: float) -> Floats:
    shape = gradient.shape[1:]
    right, stiffness = np.zeros(shape), np.zeros(shape)
    for axis, part in enumerate(gradient):
        along, total = np.moveaxis(part, axis, -1), np.moveaxis(right, axis, -1)
        between = (along[..., :-1] + along[..., 1:]) / (2 * step)
        total[..., 1:] += between
        total[..., :-1] -= between
        waves = np.pi / 2 * np.arange(shape[axis]) / shape[axis]
        np.moveaxis(stiffness, axis, -1)[...] += (2 * np.sin(waves) / step) ** 2
    stiffness[(0,) * len(shape)] = np.inf
    return fft.idctn(fft.dctn(right) / stiffness)


def _round_a_mask(gradient: Floats, step: float) -> Floats:
    known, rows, rises = np.isfinite(gradient).all(axis=0), [], []
    numbers, linked = np.arange(known.size).reshape(known.shape), np.zeros(known.size, dtype=bool)
    for axis, part in enumerate(gradient):
        along = np.moveaxis(numbers, axis, 0)
        pairs = np.array([along[:-1].ravel(), along[1:].ravel()])
        rows.append(pairs := pairs[:, known.ravel()[pairs].all(axis=0)])
        rises.append(step * part.ravel()[pairs].mean(axis=0))
        linked[pairs] = True
    starts, ends = (sparse.eye_array(known.size, format="csr")[nodes] for nodes in np.hstack(rows))
    normal = (ends - starts).T @ (ends - starts) + 1e-10 * sparse.eye_array(known.size)
    right = (ends - starts).T @ np.concatenate(rises)
    pressure = spsolve(normal.tocsc(), right) if known.ndim == 2 else cg(normal, right, rtol=1e-8)[0]
    return filled(np.where(linked, pressure, np.nan).reshape(known.shape))


def _mean_of_known(one: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(one), other, np.where(np.isnan(other), one, (one + other) / 2))
