"""Cross-correlation in several passes, with window deformation. All lengths are in pixels.

Each pass deforms both images half-way by the last displacement, and adds what the windows still find to that
displacement's mean over each window. So the passes converge, and to the response of a plain window: sinc(window / λ).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage
from scipy.interpolate import make_interp_spline

from rbfp.arrays import Floats, Mask

# The first window must hold the whole displacement, at four times its size.
_FIRST_WINDOW = 48
# The median test of Westerweel and Scarano (2005): the noise that is always allowed, and the threshold.
_FLOOR, _THRESHOLD = 0.1, 3.0


def correlate(images: Floats, window: int, step: int) -> tuple[Floats, Floats, Mask]:
    """From images (2, *shape): the windows' centres and displacements, both (nx, ny, 2), and which are valid."""
    shape = images.shape[1:]
    splines = [ndimage.spline_filter(image, output=np.float32, mode="mirror") for image in images]
    first = min(max(window, _FIRST_WINDOW), min(shape) // 2)
    dense, pair = np.zeros((2, *shape), np.float32), list(images.astype(np.float32))
    passes = [(first, first // 2), (window, max(step, window // 2)), (window, step)]
    for number, (size, stride) in enumerate(passes, 1):
        starts = [np.arange((count - size) % stride // 2, count - size + 1, stride) for count in shape]
        found = _peaks(*(_windows(image, size, stride, starts) for image in pair))
        shift = found + np.stack([_window_means(part, size, starts) for part in dense], axis=-1)
        shift, valid = _validated(shift)
        lines = [start + (size - 1) / 2 for start in starts]
        if number < len(passes):
            dense = _at_every_pixel(shift, lines, shape)
            pair = [_deformed(spline, sign * dense) for spline, sign in zip(splines, (-0.5, 0.5), strict=True)]
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1), shift, valid


def _windows(image: Floats, size: int, stride: int, starts: list[Floats]) -> Floats:
    return sliding_window_view(image, (size, size))[starts[0][0] :: stride, starts[1][0] :: stride]


def _window_means(values: Floats, size: int, starts: list[Floats]) -> Floats:
    return ndimage.uniform_filter(values, size)[np.ix_(*(start + size // 2 for start in starts))]


def _peaks(first: Floats, second: Floats) -> Floats:
    """The displacement (nx, ny, 2) between windows (nx, ny, size, size), a row at a time to stay in the cache."""
    size, shifts = first.shape[-1], []
    lags = fft.fftfreq(size, 1 / size)
    allowed = np.maximum.outer(np.abs(lags), np.abs(lags)) <= size / 3
    for one, other in zip(first, second, strict=True):
        product = fft.rfft2(one).conj() * fft.rfft2(other)
        product[:, 0, 0] = 0
        planes, rows = fft.irfft2(product, (size, size)), np.arange(len(one))[:, None]
        i, j = np.unravel_index(np.where(allowed, planes, -np.inf).reshape(len(one), -1).argmax(axis=1), (size, size))
        near_i, near_j = ((peak[:, None] + [-1, 0, 1]) % size for peak in (i, j))
        samples = np.stack([planes[rows, near_i, j[:, None]], planes[rows, i[:, None], near_j]], axis=1)
        # Fewer pairs of particles share a window at a larger lag, which would draw the peak towards zero.
        samples = samples / (1 - np.abs(lags[np.stack([near_i, near_j], axis=1)]) / size)
        shifts.append(np.column_stack([lags[i], lags[j]]) + _gaussian_top(samples))
    return np.array(shifts)


def _gaussian_top(samples: Floats) -> Floats:
    """Where the Gaussian through three samples (..., 3) peaks, from the middle one."""
    floor = np.maximum(0.01 * samples[..., 1:2], 1e-30)
    left, middle, right = np.moveaxis(np.log(np.maximum(samples, floor)), -1, 0)
    return np.clip((left - right) / np.minimum(2 * (left + right - 2 * middle), -1e-9), -1, 1)


def _validated(shift: Floats) -> tuple[Floats, Mask]:
    """A vector that fails the median test takes its neighbours' median."""
    padded = np.pad(shift, [(1, 1), (1, 1), (0, 0)], mode="reflect")
    near = np.delete(sliding_window_view(padded, (3, 3), axis=(0, 1)).reshape(*shift.shape, 9), 4, axis=-1)
    median = np.median(near, axis=-1)
    scatter = np.median(np.abs(near - median[..., None]), axis=-1)
    valid = (np.abs(shift - median) < _THRESHOLD * (scatter + _FLOOR)).all(axis=-1)
    return np.where(valid[..., None], shift, median), valid


def _at_every_pixel(shift: Floats, lines: list[Floats], shape: tuple[int, ...]) -> Floats:
    """(2, *shape), by straight lines that go on beyond the outermost vectors."""
    rows, columns = (
        make_interp_spline(line, np.eye(len(line)), k=1)(np.arange(count)).astype(np.float32)
        for line, count in zip(lines, shape, strict=True)
    )
    return rows @ np.moveaxis(shift, -1, 0).astype(np.float32) @ columns.T


def _deformed(spline: Floats, shift: Floats) -> Floats:
    return ndimage.map_coordinates(spline, np.indices(spline.shape, np.float32) + shift, prefilter=False)
