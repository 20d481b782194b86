"""From outlines that were traced in each frame to material points that move smoothly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.geometry import curves, strays
from rbfp.geometry.histories import resampled, smoothed
from rbfp.numerics.statistics import rms

# The material points of a traced outline, and the fewest traced ones that make a shape.
_POINTS, _FEWEST_POINTS = 160, 4
# A round outline cannot show that it turns. This much preference for not turning settles it.
_STEADINESS = 0.01


@dataclass(frozen=True, eq=False)
class Tracing:
    """Material points (frames, m, 2), m, and the number of traced points that were `left_out`, by their frame."""

    points: Floats
    closed: bool
    left_out: dict[float, int]


def followed(traces: Sequence[Floats], stamps: Floats, frames: Floats, coarseness: float = 0.0) -> Tracing:
    """The wall in these consecutive `frames`, from points (n, 2) that were traced at `stamps`, counted in frames too.

    They go along the outline from any start and either way, and are NaN where one was lost. `coarseness` is an error
    that the traces have at least, m, although they look smooth.
    """
    ordered = dict(zip(stamps.tolist(), map(_ordered, traces), strict=True))
    seen = {stamp: trace for stamp, trace in ordered.items() if len(_known(trace)) >= _FEWEST_POINTS}
    if len(seen) < 2:
        raise InputError(f"an outline needs {_FEWEST_POINTS} points or more, in two frames or more")
    closed = _are_closed(list(seen.values()))
    bad = strays.strays(list(seen.values()), closed)
    kept = {list(seen)[number]: trace for number, trace in strays.mended(list(seen.values()), bad, closed).items()}
    _require_usable(kept, closed, frames)
    left_out = {stamp: int(rows.sum()) for stamp, rows in zip(seen, bad, strict=True) if rows.any()}
    left_out |= {stamp: len(trace) for stamp, trace in ordered.items() if stamp not in kept}
    points = _material_points(list(kept.values()), closed, np.array(list(kept)), frames, coarseness)
    return Tracing(points, closed, dict(sorted(left_out.items())))


def _known(trace: Floats) -> Floats:
    return trace[~np.isnan(trace).any(axis=1)]


def _ordered(trace: Floats) -> Floats:
    """Lost points keep their positions, unless the others have to be put in order."""
    known = _known(trace)
    rows = curves.intended_order(known) if len(known) else np.arange(0)
    return trace if np.array_equal(rows, np.arange(len(known))) else known[rows]


def _are_closed(traces: list[Floats]) -> bool:
    whole = [trace for trace in traces if not np.isnan(trace).any()] or list(map(_known, traces))
    closed = np.mean([curves.is_closed(trace) or curves.gap(trace) < curves.LOOP_GAP for trace in whole])
    if 0.25 < closed < 0.75 and max(map(curves.gap, whole)) > 2 * curves.LOOP_GAP:
        raise InputError("some outlines are closed and some are open. Trace the same part of the wall in every frame")
    return bool(closed > 0.5)


def _require_usable(traces: dict[float, Floats], closed: bool, frames: Floats) -> None:
    for stamp, trace in traces.items():
        try:
            (curves.enclosed if closed else curves.require_no_crossing)(trace)
        except InputError as error:
            raise InputError(f"in frame {stamp:g}, {error}") from None
    if len(traces) < 2 or min(traces) > frames[0] + 1.1 or max(traces) < frames[-1] - 1.1:
        raise InputError(
            f"it has no usable outline at one end of frames {frames[0]:g} to {frames[-1]:g}. Trace it there, or leave "
            "those frames out with --frames"
        )


def _material_points(traces: list[Floats], closed: bool, stamps: Floats, frames: Floats, coarseness: float) -> Floats:
    """The wall is taken not to stretch unevenly, so a material point keeps its fraction of the length."""
    aligned, angles = _aligned([_evenly(trace @ [1, 1j], closed, coarseness) for trace in traces], closed)
    # The pose and the shape are smoothed apart, so that a rigid body keeps one shape however it moves.
    centres = aligned.mean(axis=1)
    shapes = (aligned - centres[:, None]) * np.exp(-1j * angles)[:, None]
    radius = rms(np.abs(shapes))

    def smooth(history: Floats, least_error: float) -> Floats:
        return smoothed(resampled(stamps, history, frames), least_error)

    x, y, arc = (smooth(history, 0.3 * coarseness) for history in (centres.real, centres.imag, radius * angles))
    shapes = smooth(shapes.real, coarseness) + 1j * smooth(shapes.imag, coarseness)
    points = (x + 1j * y)[:, None] + shapes * np.exp(1j * arc / radius)[:, None]
    return np.stack([points.real, points.imag], axis=-1)


def _aligned(even: list[np.ndarray], closed: bool) -> tuple[np.ndarray, Floats]:
    """Curves (traces, m) that start and go as the first does, and the angles by which they have turned since."""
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
    return np.array(aligned), np.array(angles)


def _evenly(curve: np.ndarray, closed: bool, coarseness: float) -> np.ndarray:
    """Points at equal distances on a smooth curve through these. A closed one goes anticlockwise."""
    if closed and np.vdot(curve, np.roll(curve, -1)).imag < 0:
        curve = curve[::-1]
    steps = np.abs(np.diff(curve, append=curve[0])) if closed else np.abs(np.diff(curve))
    positions = np.append(0, np.cumsum(steps))[: len(curve)] / steps.sum()
    count = min(len(curve) // 2, 60)
    orders = np.arange(-count, count + 1) if closed else np.arange(2 * count)

    def basis(at: Floats) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(at, orders)) if closed else chebvander(2 * at - 1, orders[-1])

    # The penalty on bending predicts a left-out point best, or else is the strongest within the coarseness.
    bending = 1 / np.maximum(np.abs(orders), 1.0) ** (2.5 if closed else 3.0) * np.where(np.abs(orders) < 2, 30, 1)
    left, sizes, right = np.linalg.svd(basis(positions) * bending, full_matrices=False)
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
