"""Fitting the smooth distance from a wall that lets Gaussians stretch along it. All is in unit coordinates."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.bases.gaussians import Basis, Lifted, Stretch, shape_for
from rbfp.clustering.k_means import k_means
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.partition import snap, tiles
from rbfp.numerics.statistics import sample_rows

# The distance levels off here, before it reaches the kink between two sides of a wall.
_REACH = 0.12
# On the wall the distance should be right to this fraction of the thickness, and elsewhere to this fraction of itself.
_ON_THE_WALL, _OFF_THE_WALL = 0.03, 0.15
# The distance from a wall must cost less to evaluate than the flow does.
_MOST_CENTRES = 400


def fit_stretch(wall: Floats, normals: Floats, thickness: float, particles: Floats) -> Stretch:
    """wall, normals: (m, d). Any smooth function would give a valid basis. A good distance gives a small one."""
    rows = sample_rows(len(wall), 2500)
    wall, normals, tree = wall[rows], normals[rows], KDTree(wall)
    depths = np.resize(np.geomspace(max(3 * thickness, 2e-3), _REACH, 7), 3 * len(wall))
    inner = np.repeat(wall, 3, axis=0) - depths[:, None] * np.repeat(normals, 3, axis=0)
    alone = tree.query(inner)[0] > 0.9 * depths
    far = particles[sample_rows(len(particles), 600)]
    far = far[tree.query(far)[0] > _REACH / 2]
    points = np.vstack([wall, inner[alone], far])
    distance = _REACH * np.tanh(np.concatenate([np.zeros(len(wall)), depths[alone], tree.query(far)[0]]) / _REACH)
    tolerance = _ON_THE_WALL * thickness + _OFF_THE_WALL * distance

    centres = [k_means(snap(points[len(wall) :]), 4 ** wall.shape[1])]
    spacings = [_spacing(centres[0])]
    count = 4 ** (wall.shape[1] - 1)
    while True:
        basis = Basis(np.vstack(centres), shape_for(np.concatenate(spacings), 0.75))
        design = basis.at(points, np.inf).value / tolerance[:, None]
        matrix = design.T @ design
        # Each Gaussian is expected to be about as large as it is wide.
        prior = np.append(np.ones(1 + wall.shape[1]), np.concatenate(spacings) ** -2.0)
        matrix[np.diag_indices_from(matrix)] += 10 * prior + 1e-13 * matrix.diagonal()
        weights = Cholesky(matrix).solve(design.T @ (distance / tolerance)[:, None])[:, 0]
        missed = np.abs(design[: len(wall)] @ weights) > 1
        if missed.mean() < 0.02 or basis.size >= _MOST_CENTRES or count > 2 * len(wall):
            return Stretch(basis, weights, thickness)
        level = k_means(snap(wall), min(count, len(wall)))
        spacing = _spacing(level)
        needed = np.flatnonzero(KDTree(wall[missed]).query(level)[0] < 1.5 * spacing)[: _MOST_CENTRES - basis.size + 20]
        centres = [*centres, level[needed]]
        spacings = [*spacings, spacing[needed]]
        count = 2 ** (wall.shape[1] - 1) * count


def _spacing(centres: Floats) -> Floats:
    return KDTree(centres).query(centres, k=[2, 3])[0].mean(axis=1)


def lift(
    stretches: Sequence[Stretch], points: Floats, directions: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The stretched points (m, d + s), their magnification (m,), and what `directions` (m, d) become, normalised."""
    directions = np.zeros(points.shape) if directions is None else directions
    if not stretches:
        return points, np.ones(len(points)), directions
    result = np.empty((len(points), 2 * (points.shape[1] + len(stretches)) + 1))
    for rows in tiles(points, 1000):
        lifted = Lifted(stretches, points[rows])
        result[rows] = np.column_stack([lifted.points, lifted.tangents(directions[rows]), lifted.magnification])
    positions, turned = np.split(result[:, :-1], 2, axis=1)
    return positions, result[:, -1], turned / np.maximum(np.linalg.norm(turned, axis=1, keepdims=True), 1e-30)
