"""From outlines that were traced in each frame to material points that move smoothly."""

from collections.abc import Iterator, Sequence

import numpy as np

from rbfp._errors import InputError
from rbfp._statistics import rms
from rbfp._types import Floats

_POINTS = 160
# A curve is closed if its ends are less than this share of its length apart.
_CLOSING = 0.15
# A round outline cannot show that it turns. This much preference for not turning settles it.
_STEADINESS = 0.01
_LONGEST = 41


def material_points(traces: Sequence[Floats], coarseness: float = 0.0) -> Floats:
    """(frames, m, 2), from each frame's points (n, 2), which go along the outline from any start and either way.

    The wall is taken not to stretch unevenly, so a material point keeps its share of the length. `coarseness` is an
    error that the traces have at least, m, although they look smooth.
    """
    curves = [trace @ [1, 1j] for trace in traces]
    gaps = [abs(curve[-1] - curve[0]) / np.abs(np.diff(curve)).sum() for curve in curves]
    closed = bool(np.median(gaps) < _CLOSING)
    if np.ptp([gap < _CLOSING for gap in gaps] * np.ones(1)) and max(gaps) > 2 * _CLOSING:
        raise InputError("some outlines are closed and some are open. Trace the same part of the wall in every frame")
    even = [_evenly(curve, closed, coarseness) for curve in curves]
    aligned = [even[0]]
    angles = [0.0]
    for curve in even[1:]:
        before = aligned[-1] - aligned[-1].mean()
        if closed:
            curve = _in_phase(curve, before)
        elif np.vdot(before, curve[::-1]).real > np.vdot(before, curve).real:
            curve = curve[::-1]
        aligned.append(curve)
        angles.append(angles[-1] + float(np.angle(np.vdot(before, curve))))
    # The pose and the shape are smoothed apart, so that a rigid body keeps one shape however it moves.
    centres = np.mean(aligned, axis=1)
    shapes = (aligned - centres[:, None]) * np.exp(-1j * np.array(angles))[:, None]
    radius = rms(np.abs(shapes))
    pose = [smoothed(history, 0.3 * coarseness) for history in (centres.real, centres.imag, radius * np.array(angles))]
    shapes = smoothed(shapes.real, coarseness) + 1j * smoothed(shapes.imag, coarseness)
    points = (pose[0] + 1j * pose[1])[:, None] + shapes * np.exp(1j * pose[2] / radius)[:, None]
    return np.stack([points.real, points.imag], axis=-1)


def smoothed(values: Floats, coarseness: float = 0.0, rate: float | None = None) -> Floats:
    """Values (frames, …) on the smoothest local polynomials that leave no more than their noise, or this `coarseness`.

    With the time between frames as `rate`, the result is their rate of change instead.
    """
    from scipy.signal import savgol_filter  # It is slow to import, and every worker of a series loads this module.

    count = len(values)
    # Exact motion leaves next to nothing in a sixth difference, and noise keeps its variance times 924.
    noise = max(rms(np.diff(values, 6, axis=0)) / np.sqrt(924) if count > 6 else 0.0, coarseness)
    for length, degree in _smoothers(count):
        fitted = savgol_filter(values, length, degree, axis=0)
        if rms(values - fitted) <= 1.15 * noise * np.sqrt(1 - (degree + 1) / length) + 1e-12 * np.abs(values).max():
            break
    return fitted if rate is None else savgol_filter(values, length, degree, 1, rate, axis=0)


def _smoothers(count: int) -> Iterator[tuple[int, int]]:
    """Lengths and degrees, from the smoothest to one that interpolates."""
    yield from ((count, degree) for degree in range(min(count - 1, 4)))
    yield from ((length, 4) for length in range(min(count - 1 + count % 2, _LONGEST), 5, -2))
    yield min(count, 5), min(count, 5) - 1


def _evenly(curve: np.ndarray, closed: bool, coarseness: float) -> np.ndarray:
    """Points at equal distances on a smooth curve through these. A closed one goes anticlockwise."""
    if closed and np.vdot(curve, np.roll(curve, -1)).imag < 0:
        curve = curve[::-1]
    steps = np.abs(np.diff(curve, append=curve[0])) if closed else np.abs(np.diff(curve))
    places = np.append(0, np.cumsum(steps))[: len(curve)] / steps.sum()
    count = min(len(curve) // 2, 60)
    orders = np.arange(-count, count + 1) if closed else np.arange(2 * count)

    def basis(at: Floats) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(at, orders)) if closed else np.cos(np.outer(np.arccos(2 * at - 1), orders))

    # The penalty on bending predicts a left-out point best, or else is the strongest within the coarseness.
    bending = 1 / np.maximum(np.abs(orders), 1.0) ** (2.5 if closed else 3.0) * np.where(np.abs(orders) < 2, 30, 1)
    left, sizes, right = np.linalg.svd(basis(places) * bending, full_matrices=False)
    centre = curve.mean()
    ridges = np.geomspace(1e-10, 1, 41)[:, None]
    parts = left.conj().T @ (curve - centre)
    kept = sizes**2 / (sizes**2 + ridges)
    misfits = np.linalg.norm(curve - centre - (kept * parts) @ left.T, axis=1)
    best = np.argmin(misfits / np.maximum(len(curve) - 1.2 * kept.sum(axis=1), 1e-9))
    best = max(best, np.sum(misfits < coarseness * np.sqrt(len(curve))) - 1)
    weights = bending * (right.conj().T @ (kept[best] * parts / sizes))
    lengths = np.append(0, np.cumsum(np.abs(np.diff(basis(fine := np.linspace(0, 1, 2001)) @ weights))))
    return centre + basis(np.interp(np.linspace(0, lengths[-1], _POINTS, endpoint=not closed), lengths, fine)) @ weights


def _in_phase(curve: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A closed curve, started where it is most like the one before, up to a rigid motion."""
    spectrum = np.fft.fft(curve)
    orders = np.fft.fftfreq(len(curve), 1 / len(curve))
    shifts = np.linspace(0, 1, 20 * len(curve), endpoint=False)
    for _ in range(2):
        likeness = np.exp(2j * np.pi * np.outer(shifts, orders)) @ (spectrum * np.fft.fft(before).conj())
        # A symmetric body fits as well after half a turn, which no body makes between frames.
        best = shifts[np.argmax((np.abs(likeness) + _STEADINESS * likeness.real) * (likeness.real > 0))]
        shifts = best + np.linspace(-1, 1, 101) * (shifts[1] - shifts[0])
    return np.fft.ifft(spectrum * np.exp(2j * np.pi * best * orders))
