"""Spectra of fields that are known in a box, and are not periodic."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import fft

from rbfp.arrays import Floats


def box_spectrum(field: Callable[[Floats], Floats], low: Floats, high: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Wavenumbers, 1/m, and the spectral density whose integral over them is half the field's variance.

    `field` maps points (m, d) to (m,) or (m, k). A Hann window keeps the edges from passing for detail.
    """
    fractions, dimension = (np.arange(nodes) + 0.5) / nodes, len(low)
    points = low + (high - low) * np.stack(np.meshgrid(*[fractions] * dimension, indexing="ij"), axis=-1)
    window = reduce(np.multiply, np.ix_(*[np.sin(np.pi * fractions) ** 2] * dimension))
    values = field(points.reshape(-1, dimension)).reshape(*window.shape, -1)
    values = (values - np.tensordot(window, values, axes=dimension) / window.sum()) * window[..., None]
    power = (np.abs(fft.fftn(values, axes=range(dimension), norm="forward")) ** 2).sum(axis=-1) / np.mean(window**2)
    lines = np.ix_(*(2 * np.pi * fft.fftfreq(nodes, side / nodes) for side in high - low))
    step = 2 * np.pi / (high - low).max()
    shells = np.round(np.sqrt(reduce(np.add, (k**2 for k in lines))) / step).astype(int)
    return step * np.arange(1, nodes // 2), np.bincount(shells.ravel(), power.ravel())[1 : nodes // 2] / (2 * step)
