"""Outlier detection by a normalised median test (Westerweel and Scarano, 2005)."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.estimation import robust
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.neighbours import others_around
from rbfp.numerics.statistics import median_around

# Turbulence is patchy, so a neighbourhood may be this much rougher than the field. Beyond that it is spurious itself.
_ROUGHEST = 12.0


@dataclass(frozen=True, eq=False)
class MedianTest:
    """A median test. neighbours: (n, 8). smooth: (n, d), their median. robust_weights: (n,), near 0 for outliers.

    `most_roughness` (n,) is how many times rougher than usual each neighbourhood may be.
    """

    neighbours: Indices
    smooth: Floats
    most_roughness: Floats
    robust_weights: Floats

    @classmethod
    def of(
        cls, cloud: Cloud, values: Floats, uncertainty: Floats | None, neighbours: Indices | None = None
    ) -> "MedianTest":
        neighbours = others_around(cloud.tree, np.arange(len(values))) if neighbours is None else neighbours
        smooth = median_around(values.astype(np.float32), neighbours).astype(float)
        scores = (values - smooth) ** 2
        if uncertainty is not None:
            scores /= np.maximum(uncertainty / np.median(uncertainty), 1) ** 2
        scores = scores.mean(axis=1)
        scores /= np.quantile(scores, 0.7) + 1e-4 * np.var(smooth, axis=0).mean() + 1e-300
        most_roughness = np.full(len(values), _ROUGHEST)
        rough = np.flatnonzero(2 * median_around(scores, neighbours) > _ROUGHEST)
        most_roughness[rough[_is_steep(cloud, values, rough)]] = np.inf
        return cls(neighbours, smooth, most_roughness, scores).judged(scores)

    def judged(self, scores: Floats) -> "MedianTest":
        """With the robust weight that follows from each vector's squared misfit (n,), in units of what is usual."""
        return replace(self, robust_weights=robust.robust_weights(scores, self.neighbours, self.most_roughness))


def _is_steep(cloud: Cloud, values: Floats, rows: Indices) -> Mask:
    """Whether a plane explains most of the scatter round these vectors, as it does for a flow and not for noise."""
    near = cloud.nearest(rows, 6 * values.shape[1])
    offsets, scatter = (part[near] - part[near].mean(axis=1, keepdims=True) for part in (cloud.points, values))
    explained = np.linalg.qr(offsets).Q.swapaxes(1, 2) @ scatter
    return (explained**2).sum(axis=(1, 2)) > 0.5 * (scatter**2).sum(axis=(1, 2))
