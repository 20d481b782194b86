"""Random samples of a fit's error, from which the uncertainty of any quantity follows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfp.arrays import Floats, Packed
from rbfp.bases.axisymmetric import Axis
from rbfp.bases.packing import pack, prefixed, unpack
from rbfp.bases.smooth import Smooth
from rbfp.numerics.statistics import sample_rows

_PREFIX = "error_"
# Points that are evaluated at once, which bounds the memory.
_CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class ErrorSamples:
    """`functions` holds `count` errors of each velocity component, if it has those, and then as many of the pressure.

    Without those of the velocity, `slope` is the rms error of its derivatives, 1/s. `levels` (count,) are taken off the
    pressures. With an `axis`, the functions are of z and r. `support` (m, d) holds further positions, beside the
    vectors, at which the fit is determined.
    """

    functions: Smooth
    count: int
    slope: float = 0.0
    levels: Floats | float = 0.0
    axis: Axis | None = None
    support: Floats | None = None

    def pressures(self, points: Floats) -> Floats:
        """(m, count), Pa, at points (m, d)."""
        positions = points if self.axis is None else self.axis.fold(points)
        parts = np.array_split(positions, 1 + len(positions) // _CHUNK)
        return (
            np.vstack([self.functions.derivatives(part)[0][:, -self.count :] for part in parts], dtype=float)
            - self.levels
        )

    def velocity_gradients(self, points: Floats) -> Floats:
        """(m, d, d, count), 1/s."""
        size, dimension = points.shape
        if self.slope:
            return np.random.default_rng(0).normal(0, self.slope, (size, dimension, dimension, self.count))
        slopes = self.functions.derivatives(points if self.axis is None else self.axis.fold(points), 1)[1]
        gradients = slopes[:, : -self.count].reshape(size, dimension, self.count, dimension).swapaxes(2, 3)
        if self.axis is None:
            return gradients
        folds = self.axis.folds(points)
        return np.einsum("mai,mabs,mbj->mijs", folds, gradients, folds)

    def referred_to(self, points: Floats) -> "ErrorSamples":
        """For a pressure whose mean over these points (m, d) is known."""
        return replace(self, levels=self.levels + self.pressures(points[sample_rows(len(points), 1500)]).mean(axis=0))

    def packed(self) -> Packed:
        arrays = pack(self.functions) | {
            "level": (("draw",), np.zeros(self.count) + self.levels),
            "slope": ((), self.slope),
        }
        if self.support is not None:
            arrays["support"] = ("support_point", "axis"), self.support
        return prefixed(_PREFIX, arrays)

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any], flow: Smooth) -> "ErrorSamples | None":
        """None if the arrays hold none."""
        stored = {name.removeprefix(_PREFIX): data for name, data in arrays.items() if name.startswith(_PREFIX)}
        if not stored:
            return None
        levels = stored["level"]
        axis = getattr(flow, "axis", None)
        return cls(unpack(stored), len(levels), float(stored["slope"]), levels, axis, stored.get("support"))
