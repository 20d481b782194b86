"""What the positions of the vectors alone tell: their spacing, their orientation, and any grid that they form."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from rbfp.arrays import Floats, Indices
from rbfp.numerics.grid import grid_indices
from rbfp.numerics.neighbours import local_spacing
from rbfp.numerics.partition import snap
from rbfp.numerics.statistics import sample_rows
from rbfp.numerics.threads import thread_count
from rbfp.numerics.unit_box import UnitBox


@dataclass(frozen=True, eq=False)
class Cloud:
    """points: (n, d), m. spacing: where they are dense, m. volume: that of the fluid which they sample, m^d.

    axes: (d, d), the rows of a tight box round them. indices: (n, d), their positions on a grid, if they form one.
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
        box = UnitBox.around(points)
        unit = snap(box.to_unit(points))
        tree = KDTree(unit, balanced_tree=False)
        sample = unit[sample_rows(len(points), 2000)]
        spacings = box.length * local_spacing(tree, sample)
        volume = len(points) * float(np.mean(spacings ** points.shape[1]))
        return cls(
            points, box, tree, float(np.quantile(spacings, 0.25)), volume, _tight_axes(sample), grid_indices(unit)
        )

    def nearest(self, rows: Indices, count: int) -> Indices:
        """The `count` nearest points (m, count) to each of these, itself included."""
        ranks = list(range(1, min(count, self.tree.n) + 1))
        return self.tree.query(self.tree.data[rows], k=ranks, workers=thread_count() if len(rows) > 5000 else 1)[1]

    def volumes(self, rows: Indices) -> Floats:
        """The volume (m,) that each of these points stands for, up to a common factor."""
        radii = self.tree.query(self.tree.data[rows], k=[min(12, self.tree.n)])[0][:, 0]
        return radii ** self.points.shape[1] + 1e-30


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
