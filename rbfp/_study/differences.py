"""The yardstick: finite differences and a least-squares integral by cosine transform, as a user would write them."""

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.interpolate import RBFInterpolator
from scipy.sparse.linalg import spsolve


def potential(gradient: list[np.ndarray], steps: np.ndarray) -> np.ndarray:
    """The field on a box whose differences best match the means of `gradient` between its nodes."""
    shape = gradient[0].shape
    right, stiffness = np.zeros(shape), np.zeros(shape)
    for axis, (part, step) in enumerate(zip(gradient, steps, strict=True)):
        along, total = np.moveaxis(part, axis, -1), np.moveaxis(right, axis, -1)
        between = (along[..., :-1] + along[..., 1:]) / (2 * step)
        total[..., 1:] += between
        total[..., :-1] -= between
        np.moveaxis(stiffness, axis, -1)[...] += (
            2 * np.sin(np.pi / 2 * np.arange(shape[axis]) / shape[axis]) / step
        ) ** 2
    stiffness[(0,) * len(shape)] = np.inf
    return fft.idctn(fft.dctn(right) / stiffness)


def from_tracks(points: np.ndarray, acceleration: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The pressure over the density: thin-plate splines take the acceleration to nodes half a spacing apart."""
    low, high, dimension = points.min(axis=0), points.max(axis=0), points.shape[1]
    count = round(2 * len(points) ** (1 / dimension))
    nodes = np.stack(np.meshgrid(*np.linspace(low, high, count).T, indexing="ij"), axis=-1)
    forces = -RBFInterpolator(points, acceleration, neighbors=24)(nodes.reshape(-1, dimension))
    steps = (high - low) / (count - 1)
    pressure = potential([part.reshape(nodes.shape[:-1]) for part in forces.T], steps)
    return ndimage.map_coordinates(pressure, ((at - low) / steps).T, mode="nearest")


def from_frames(
    before: np.ndarray, now: np.ndarray, after: np.ndarray, dt: float, step: float, nu: float
) -> np.ndarray:
    """The pressure over the density from velocities (2, nx, ny) that are `dt` apart."""
    gradient = []
    for earlier, component, later in zip(before, now, after, strict=True):
        slopes = np.gradient(component, step, edge_order=2)
        laplacian = sum(np.gradient(slope, step, axis=axis, edge_order=2) for axis, slope in enumerate(slopes))
        gradient.append(nu * laplacian - (later - earlier) / (2 * dt) - now[0] * slopes[0] - now[1] * slopes[1])
    return potential(gradient, np.full(2, step))


def round_a_mask(velocities: np.ndarray, times: np.ndarray, step: float, nu: float) -> np.ndarray:
    """The pressure over the density (nx, ny) from three frames (3, nx, ny, 2) that are NaN in a body.

    Differences are one-sided next to it, and a node without a force takes the pressure of the nearest with one.
    """

    def slopes(values: np.ndarray, axis: int) -> np.ndarray:
        padded = np.pad(np.moveaxis(values, axis, 0), [(1, 1), (0, 0), (0, 0)], constant_values=np.nan)
        sides = np.diff(padded, axis=0) / step
        return np.moveaxis(_mean_of_known(sides[1:], sides[:-1]), 0, axis)

    now = velocities[1]
    with np.errstate(invalid="ignore"):
        force = -_mean_of_known(*(np.diff(velocities, axis=0) / np.diff(times)[:, None, None, None]))
    for axis in (0, 1):
        force += nu * slopes(slopes(now, axis), axis) - now[..., axis, None] * slopes(now, axis)
    known, rows, rises = np.isfinite(force).all(axis=2), [], []
    numbers = np.arange(known.size).reshape(known.shape)
    for axis in (0, 1):
        along, part = np.moveaxis(numbers, axis, 0), force[..., axis].ravel()
        pairs = np.array([along[:-1].ravel(), along[1:].ravel()])
        rows.append(pairs := pairs[:, known.ravel()[pairs].all(axis=0)])
        rises.append(step * part[pairs].mean(axis=0))
    starts, ends = (sparse.eye_array(known.size, format="csr")[own] for own in np.hstack(rows))
    normal = (ends - starts).T @ (ends - starts) + 1e-10 * sparse.eye_array(known.size)
    pressure = spsolve(normal.tocsc(), (ends - starts).T @ np.concatenate(rises)).reshape(known.shape)
    return pressure[tuple(ndimage.distance_transform_edt(~known, return_indices=True)[1])]


def _mean_of_known(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(one), other, np.where(np.isnan(other), one, (one + other) / 2))
