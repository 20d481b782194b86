"""Choosing where the basis needs more Gaussians."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.clustering.hierarchy import Hierarchy, Level, Selection


def refine(
    hierarchy: Hierarchy, selection: Selection, residual: Floats, agreement: Floats, residuals: Floats, count: int
) -> Selection | None:
    """Add the `count` most promising Gaussians; None if none promises anything.

    All are in units of the noise. residual (n, k) and agreement (n,) belong to the particles;
    residuals holds each site's squared residual in the equations and the conditions.
    """
    candidates = hierarchy.candidates(selection)
    if not candidates:
        return None
    gains = [np.where(open_, _gain(level, residual, agreement, residuals), 0.0) for _, level, open_ in candidates]
    ranked = np.sort(np.concatenate(gains))[::-1]
    if count <= 0 or ranked[0] <= 0:
        return None
    threshold = max(ranked[min(count, len(ranked)) - 1], 1e-6 * ranked[0])
    result = list(selection)
    for (index, _, _), gain in zip(candidates, gains, strict=True):
        if index < len(result):
            result[index] = result[index] | (gain >= threshold)
        elif (gain >= threshold).any():
            result.append(gain >= threshold)
    return tuple(result)


def _gain(level: Level, residual: Floats, agreement: Floats, residuals: Floats) -> Floats:
    """The misfit in each cell beyond what noise explains, shared with the neighbouring cells."""
    size = len(level.centres)
    cells = level.cells[: len(residual)]
    population = np.maximum(np.bincount(cells, minlength=size), 1)
    offset = sum(np.bincount(cells, column, size) ** 2 / population - 1 for column in residual.T)
    # Misfit on a scale below the cell has no mean, but still shows as agreement between neighbours.
    pattern = np.bincount(cells, agreement, size) - np.sqrt(population * residual.shape[1] / 2)
    gain = np.maximum(offset, pattern) + np.bincount(level.cells, residuals, size)
    return gain + gain[level.neighbours].mean(axis=1) * 2
