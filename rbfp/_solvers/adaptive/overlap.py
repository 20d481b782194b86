"""Overlapping interrogation windows.

Neighbouring PIV vectors share particles, and so share noise. Cross-validation would take that for
signal, and fit it. Vectors a whole window apart are independent, and hold the same information.
"""

import numpy as np
from scipy import ndimage

from rbfp._basis.cells import snap
from rbfp._basis.gaussians import Frame
from rbfp._basis.grid import find_grid
from rbfp._types import Floats, Indices

_WINDOWS = (2, 3, 4)
_FEWEST_KEPT = 300


def independent_rows(points: Floats, velocity: Floats) -> Indices:
    """The vectors (n, d) to fit: on a grid with overlap, one for each window and those at the rim; else all."""
    everything = np.arange(len(points))
    layout = find_grid(snap(Frame.around(points).to_unit(points)))
    if layout is None or layout.filled.sum() < len(points):
        return everything
    grid = np.full((*layout.filled.shape, velocity.shape[1]), np.nan)
    grid[layout.indices] = velocity
    windows = [_window(np.moveaxis(grid, axis, 0)) for axis in range(points.shape[1])]
    chosen = np.array([index % window == 0 for index, window in zip(layout.indices, windows, strict=True)])
    rim = ~ndimage.binary_erosion(layout.filled)[layout.indices]
    kept = np.flatnonzero(chosen.all(axis=0) | (rim & (chosen.sum(axis=0) >= len(windows) - 1)))
    return kept if min(windows) > 1 and len(kept) >= _FEWEST_KEPT else everything


def _window(grid: Floats) -> int:
    """The steps along the first axis beyond which the noise is independent; 1 if that is not evident.

    Differences of shared noise grow with their lag up to the window's size, and then level off.
    Those of white noise never grow, and those of a flow never level off.
    """

    def roughness(lag: int) -> float:
        values = grid
        for _ in range(4):
            values = values[lag:] - values[:-lag]
        values = np.abs(values[np.isfinite(values)])
        return float(np.median(values)) if len(values) > 200 else np.nan

    finest = roughness(1)
    for window in _WINDOWS:
        if roughness(window) > 1.6 * finest and roughness(window + 1) < 1.15 * roughness(window):
            return window
    return 1
