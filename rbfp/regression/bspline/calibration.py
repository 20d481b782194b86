"""Errors that many vectors share, which are fitted beside the flow."""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats
from rbfp.regression.bspline.domain import Domain


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each vector reads its `gains` (n, 1) times the flow, plus its `offsets` (n, d), m/s.

    drift: (P,), the amounts of the `drift_modes` in those offsets, in standard deviations.
    """

    gains: Floats
    offsets: Floats
    drift: Floats

    @classmethod
    def as_given(cls, domain: Domain) -> "Calibration":
        return cls(
            np.ones((len(domain.points), 1)), np.zeros(domain.points.shape), np.zeros(drift_modes(domain).shape[2])
        )

    def read(self, velocity: Floats) -> Floats:
        """What the vectors would be in a flow of this velocity (n, d)."""
        return self.gains * velocity + self.offsets

    def distance(self, other: "Calibration", speed: float) -> float:
        """The largest change of a vector of this speed, as a fraction of it."""
        return float(np.abs(self.gains - other.gains).max() + np.abs(self.offsets - other.offsets).max() / speed)


def drift_modes(domain: Domain) -> Floats:
    """The independent patterns (frames, d, P) of the offset that a camera's shake may have left, m/s."""
    drifts = [problem.drift for problem in domain.problems if problem.drift]
    if not drifts:
        return np.zeros((len(domain.times), domain.dimension, 0))
    duration = np.mean([drift.duration for drift in drifts])
    variances, patterns = np.linalg.eigh(np.exp(-((np.subtract.outer(domain.times, domain.times) / duration) ** 2) / 2))
    kept = variances > 1e-4 * variances.max()
    deviations = np.array([drift.deviation for drift in drifts])[..., None] * np.eye(domain.dimension)
    modes = np.einsum("fk,fij->fijk", patterns[:, kept] * np.sqrt(variances[kept]), deviations)
    return modes.reshape(len(domain.times), domain.dimension, -1)
