"""Velocity and acceleration from the positions along particle tracks. Time is counted in frames."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.temporal import TimeCovariance

FEWEST_POSITIONS = 3
# The frames on each side that a position may be smoothed with.
MOST_REACH = 10
# A second or a third difference this many times the median is a jump to another particle.
_JUMP = {2: 15.0, 3: 10.0}
_STANDS_OUT = 4.0


@dataclass(frozen=True, eq=False)
class Motion:
    """For each row: `derivatives` and their standard `deviations`, each (3, n, d): position, velocity, acceleration.

    They are NaN unless the row is `usable` (n,). noise: (d,), of a position. window: the frames that smooth each.
    """

    derivatives: Floats
    deviations: Floats
    usable: Mask
    noise: Floats
    window: int
    gaps: int
    wrong_links: int

    def per_count(self, stride: float) -> "Motion":
        """With time in the file's own counts, of which a frame has `stride`."""
        factors = stride ** -np.arange(3.0)[:, None, None]
        return replace(self, derivatives=self.derivatives * factors, deviations=self.deviations * factors)


def differentiate(positions: Floats, frames: Indices, tracks: Indices, window: int | None = None) -> Motion:
    """positions: (n, d). frames, tracks: (n,). A track is cut where it jumps, and is followed across short gaps."""
    order = np.lexsort((frames, tracks))
    values, times = np.ascontiguousarray(positions[order].T), frames[order]
    steps, linked = np.diff(times), np.diff(tracks[order]) == 0
    # Of two rows in one frame, neither can be believed.
    twice = np.pad(linked & (steps == 0), 1)
    wrong = linked & (twice[:-2] | twice[1:-1] | twice[2:])
    linked &= ~wrong & (steps <= MOST_REACH)
    jumps = _jumps(values, steps, linked)
    linked &= ~jumps
    pieces = np.concatenate([[0], np.cumsum(~linked)])
    lengths = np.bincount(pieces)[pieces]

    # On one long timeline, with room between the pieces, a neighbour is a fixed step away.
    most = window // 2 if window else MOST_REACH
    slots = most + np.concatenate([[0], np.cumsum(np.where(linked, steps, most + 1))])
    present, line = np.zeros(slots[-1] + most + 1, dtype=bool), np.zeros((len(values), slots[-1] + most + 1))
    present[slots], line[:, slots] = True, values
    wanders = _learn(line, present, slots, most)
    reach = most if window else max(time_covariance.useful_reach(2, most) for time_covariance in wanders)
    # Where most frames are missing, a position must still reach two others.
    reach = min(max(reach, 3 * int(np.median(steps[linked])) - 3 if linked.any() else 0), most)
    offsets = np.arange(-reach, reach + 1)
    codes = sum(present.take(slots + offset).astype(np.int64) << bit for bit, offset in enumerate(offsets))
    patterns, kinds = np.unique(codes, return_inverse=True)
    seen = (patterns[:, None] >> np.arange(len(offsets))) & 1 > 0

    derivatives, deviations = np.empty((2, 3, len(values), len(order)))
    for axis, time_covariance in enumerate(wanders):
        weights, variances = zip(
            *(time_covariance.weights(offsets.astype(float), seen, n) for n in range(3)), strict=True
        )
        deviations[:, axis] = np.sqrt(variances).take(kinds, axis=1)
        derivatives[:, axis] = _apply(
            np.array(weights), kinds, np.lib.stride_tricks.sliding_window_view(line[axis], len(offsets)), slots - reach
        )
    usable = (lengths >= FEWEST_POSITIONS) & (seen.sum(axis=1) >= FEWEST_POSITIONS)[kinds]
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    derivatives, deviations = (
        np.where(usable, part, np.nan).take(back, axis=2).swapaxes(1, 2) for part in (derivatives, deviations)
    )
    noise, cuts = (
        np.sqrt([time_covariance.noise for time_covariance in wanders]),
        np.diff((jumps | wrong).astype(int), prepend=0) > 0,
    )
    return Motion(
        derivatives, deviations, usable[back], noise, len(offsets), int(np.sum(linked & (steps > 1))), int(cuts.sum())
    )


def _jumps(values: Floats, steps: Indices, linked: Mask) -> Mask:
    """The links (n − 1,) across which the motion is far rougher than elsewhere."""
    spans = np.maximum(steps, 1)
    bend, bent = np.diff(np.diff(values) / spans) * 2 / (spans[1:] + spans[:-1]), linked[1:] & linked[:-1]
    floor = 1e-3 * np.median(np.linalg.norm(np.diff(values), axis=0)[linked]) if linked.any() else 0.0
    found = np.zeros(len(linked), dtype=bool)
    for order, sizes, valid in ((2, bend, bent), (3, np.diff(bend), bent[1:] & bent[:-1])):
        if valid.any():
            sizes = np.sqrt(np.einsum("ij,ij->j", sizes, sizes))
            spurious = valid & (sizes > _JUMP[order] * (np.median(sizes[valid][:: 1 + len(valid) // 100_000]) + floor))
            # Intense motion is rough for a while. A jump stands out from its own track too.
            padded = np.pad(sizes * valid, order)
            spurious &= sizes > _STANDS_OUT * np.maximum(padded[: -2 * order], padded[2 * order :])
            found[1 : 1 + len(spurious)] |= spurious
            found[:-1] |= spurious if order == 2 else False
    return found


def _learn(line: Floats, present: Mask, slots: Indices, most: int) -> list[TimeCovariance]:
    """One for each axis, from the longest unbroken runs that are still common."""
    starts = slots[sample_rows(len(slots), 30_000)]
    whole = np.logical_and.accumulate(present.take(starts + np.arange(2 * most + 1)[:, None], mode="clip"))
    length = max(int(np.sum(whole.sum(axis=1) >= max(0.05 * len(starts), 1))), 1)
    positions = starts[whole[length - 1]][:4000, None] + np.arange(length)
    wanders = []
    for runs in line[:, positions]:
        runs = runs - runs[:, :1]
        # Tracks of three positions cannot tell noise from acceleration. A tenth of the latter is then assumed.
        guess = 0.01 * np.mean(np.diff(runs, 2) ** 2) / 6 if length > 2 else 0.0
        wanders.append(
            TimeCovariance.learnt(runs, np.arange(length, dtype=float), 2, guess + 1e-14 * np.mean(runs**2) + 1e-200)
        )
    return wanders


def _apply(weights: Floats, kinds: Indices, windows: Floats, starts: Indices) -> Floats:
    """The sums (3, n) of each row's window times the weights (3, patterns, L) of its kind."""
    usual, result = np.bincount(kinds).argmax(), np.empty((3, len(kinds)))
    for start in range(0, len(kinds), 20_000):
        rows = slice(start, start + 20_000)
        samples, odd = windows[starts[rows]], np.flatnonzero(kinds[rows] != usual)
        result[:, rows] = weights[:, usual] @ samples.T
        result[:, start + odd] = np.einsum("onl,nl->on", weights[:, kinds[rows][odd]], samples[odd])
    return result
