"""The yardstick: finite differences and a least-squares integral by cosine transform, as a user would write them."""

import numpy as np
from scipy import fft, ndimage
from scipy.interpolate import RBFInterpolator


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
