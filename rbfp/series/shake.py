"""A shaking camera adds one offset to all the vectors of a frame, which jumps from each frame to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.measurement.frame import Drift, Frame
from rbfp.numerics.neighbours import interpolate
from rbfp.numerics.partition import bisect, members
from rbfp.numerics.statistics import rms, sample_rows, typical_size

# Enough for several fourth differences in time.
FRAMES_TO_DETECT = 9
# The frames on each side that the smoothest of the curves is fitted to. Each curve has a reach and a degree.
REACH = 20
_CURVES = ((REACH, 1), (REACH, 2), (REACH, 4), (REACH // 2, 4), (REACH // 4, 4))
# Enough points for a precise median in each region, and enough regions to tell a uniform offset from flow.
_PROBES, _REGIONS = 600, 16
# Offsets jump if their correlation from one frame to the next is below this.
_JUMPY = 0.3
# A shake is worth a warning if its false pressure across the field exceeds this fraction of ρU².
_HARMFUL = 0.05


def probes_of(frame: Frame) -> Floats:
    """Positions (m, d) at which the velocity is followed."""
    return frame.points[sample_rows(len(frame.points), _PROBES)]


def probed(frame: Frame, probes: Floats) -> Floats:
    """(m, d), m/s."""
    return interpolate(frame.points, frame.velocity, probes)


def shake_diagnoses(history: Floats, probes: Floats, dt: float, density: float) -> list[str]:
    """From the velocity (frames, m, d) of consecutive frames. Differences of a high order leave only what jumps."""
    if len(history) < 6 or len(probes) < 4 * _REGIONS:
        return []
    regions = members(bisect(probes, _REGIONS))
    # White noise keeps its variance in a third difference over √20, and in a fourth over √70.
    third, fourth = (
        np.array([np.median(np.diff(history[:, rows], order, axis=0), axis=1) for rows in regions]) / np.sqrt(gain)
        for order, gain in ((3, 20), (4, 70))
    )
    shared = np.median(fourth, axis=0)
    axis = np.abs(shared).mean(axis=0).argmax()
    size = rms(shared[:, axis])
    is_uniform = size > 2 * np.median(np.abs(fourth - shared)[..., axis])
    jumps = size > 0.5 * rms(np.median(third, axis=0)[:, axis])
    false_head = size * np.ptp(probes[:, axis]) / dt
    if not (is_uniform and jumps and density and false_head > _HARMFUL * typical_size(history[0], 0.99) ** 2):
        return []
    return [
        f"The whole field shakes: a uniform offset of about {size:.2g} m/s along {'xyz'[axis]} jumps from frame to "
        f"frame, and can make up to {density * false_head:.2g} Pa of false pressure across it. If the camera shook, "
        "declare a wall and give remove_shake, or pool the frames of a steady flow."
    ]


@dataclass(frozen=True, eq=False)
class ShakeFilter:
    """A frame's offset is what its velocity at the `probes` (m, d) departs from a local polynomial in time.

    size: (d,), the rms of the first frames' offsets, m/s.
    """

    probes: Floats
    reach: int
    degree: int
    size: Floats

    @classmethod
    def tuned(cls, probes: Floats, history: Mapping[int, Floats]) -> "ShakeFilter":
        """With the smoothest curve that leaves only jumps. `history` holds the `probed` frames by their indices."""
        for reach, degree in _CURVES:
            shake_filter = cls(probes, reach, degree, np.zeros(probes.shape[1]))
            offsets = np.array([shake_filter._offset(index, history) for index in history])
            if np.sum(offsets[1:] * offsets[:-1]) <= _JUMPY * np.sum(offsets**2):
                break
        return replace(shake_filter, size=np.sqrt(np.mean(offsets**2, axis=0)))

    def without_shake(self, frame: Frame, index: int, history: Mapping[int, Floats], dt: float) -> Frame:
        """Without its offset. The curve has kept some of the shake, as a drift that only the equations can tell."""
        kept = float(np.sum(self._weights(index, np.array(list(history))) ** 2))
        drift = Drift(self.size * np.sqrt(kept), dt / (kept * np.sqrt(2 * np.pi)))
        return replace(frame, velocity=frame.velocity - self._offset(index, history), drift=drift)

    def _offset(self, index: int, history: Mapping[int, Floats]) -> Floats:
        smooth = np.tensordot(self._weights(index, np.array(list(history))), np.array(list(history.values())), 1)
        return np.median(history[index] - smooth, axis=0)

    def _weights(self, index: int, indices: Floats) -> Floats:
        """Of these frames in the curve's value. Tapering them keeps the jumps out of it."""
        distances = (indices - index) / (self.reach + 1)
        roots = np.clip(1 - distances**2, 0, None)
        powers = np.vander(distances, min(self.degree, max(int(np.sum(roots > 0)) - 3, 1)) + 1, increasing=True)
        return np.linalg.pinv(powers * roots[:, None])[0] * roots
