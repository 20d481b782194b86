"""What the positions of the vectors alone tell: their spacing, their orientation, and any grid that they form."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from rbfp._basis.cells import snap
from rbfp._basis.grid import grid_indices
from rbfp._basis.unit_box import UnitBox
from rbfp._linalg.threads import thread_count
from rbfp._statistics import sample_rows
from rbfp._types import Floats, Indices

_BALL = {2: np.pi, 3: 4 * np.pi / 3}
_NEIGHBOURS = 8


@dataclass(frozen=True, eq=False)
class Cloud:
    """points: (n, d), m. spacing: where they are dense, m. volume: that of the fluid which they sample, m^d.

    axes: (d, d), the rows of a tight box round them. indices: (n, d), their places on a grid, if they form one.
    """

    points: Floats
    box: UnitBox
    tree: KDTree
    spacing: float
    volume: float
    axes: Floats
    indices: Indices | None

    @classmethod
    def of(cls, points: Floats) -> "Cloud":
        box, (count, dimension) = UnitBox.around(points), points.shape
        unit = snap(box.to_unit(points))
        tree = KDTree(unit, balanced_tree=False)
        sample, neighbours = unit[sample_rows(count, 2000)], min(12 * dimension, count - 1)
        # Where vectors repeat in place, as pooled frames do, more neighbours are needed to leave it.
        while not (radii := tree.query(sample, k=[neighbours + 1])[0][:, 0]).all():
            neighbours = min(4 * neighbours, count - 1)
        shares = _BALL[dimension] * (box.length * radii) ** dimension / neighbours
        spacing = float(np.quantile(shares, 0.25)) ** (1 / dimension)
        return cls(points, box, tree, spacing, count * float(shares.mean()), _tight_axes(sample), grid_indices(unit))

    def nearest(self, rows: Indices, count: int) -> Indices:
        """The `count` nearest points (m, count) to each of these, itself included."""
        ranks = list(range(1, min(count, self.tree.n) + 1))
        return self.tree.query(self.tree.data[rows], k=ranks, workers=thread_count() if len(rows) > 5000 else 1)[1]

    def volumes(self, rows: Indices) -> Floats:
        """The volume (m,) that each of these points stands for, up to a common factor."""
        radii = self.tree.query(self.tree.data[rows], k=[min(12, self.tree.n)])[0][:, 0]
        return radii ** self.points.shape[1] + 1e-30

    def neighbours(self, rows: Indices) -> Indices:
        """Eight others (m, 8) round each of these points."""
        near = self.nearest(rows, _NEIGHBOURS + 1)
        # Among coinciding points, a point need not come first in its own list.
        return np.where(near[:, 1:] == rows[:, None], near[:, :1], near[:, 1:])


def _tight_axes(points: Floats) -> Floats:
    """The data's own axes, unless a box along one face of their hull is clearly smaller."""
    dimension = points.shape[1]

    def volume(axes: Floats) -> float:
        return float(np.prod(np.ptp(points @ axes.T, axis=0)))

    normals = ConvexHull(points, qhull_options="QJ").equations[:, :-1]
    thinnest = normals[np.ptp(points @ normals.T, axis=0).argmin()]
    others = np.linalg.svd(thinnest[None])[2][1:]
    if dimension == 3:
        others = _tight_axes(points @ others.T) @ others
    turned = np.vstack([others, thinnest])
    return turned if volume(turned) < 0.85 * volume(np.eye(dimension)) else np.eye(dimension)
