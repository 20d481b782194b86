"""The finite-difference baseline on gridded frames."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter

from rbfp.numerics import finite_differences as differences


def smoothed(frames: np.ndarray, width: float) -> np.ndarray:
    """Frames (k, 2, nx, ny) under a Gaussian filter of so many grid spacings. Missing vectors stay missing."""
    if not width:
        return frames
    is_known = np.isfinite(frames)
    if is_known.all():
        return gaussian_filter(frames, width, axes=(2, 3))
    sums, weights = (gaussian_filter(part, width, axes=(2, 3)) for part in (np.nan_to_num(frames), 1.0 * is_known))
    return np.divide(sums, weights, out=frames.copy(), where=is_known)


def kinematic_pressures(
    frames: np.ndarray, indices: Iterable[int], stride: int, dt: float, step: float, nu: float
) -> list[np.ndarray]:
    """p / ρ (nx, ny), m²/s², at these indices of frames (k, 2, nx, ny).

    The time derivative is from the frames `stride` before and after, or from the recording's ends.
    """
    stencils = (np.clip([index - stride, index, index + stride], 0, len(frames) - 1) for index in indices)
    return [differences.from_frames(frames[stencil], dt * stencil, step, nu) for stencil in stencils]
