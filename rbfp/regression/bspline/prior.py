"""Smoothness penalty for hierarchical B-splines.

For each field f and each cell of width h, it adds λ Σᵢ (h⁴ ∂⁴f/∂xᵢ⁴)² at the cell's centre. λ is learnt for each
level. Compare P-splines (Eilers and Marx, 1996).
"""

from dataclasses import dataclass

from rbfp.arrays import Floats, Indices
from rbfp.bases.cell_tree import CellTree
from rbfp.regression.bspline.system import SplineFlow


@dataclass(frozen=True, eq=False)
class Roughness:
    """The fourth differences along each axis, at the centres `points` (m, d) of cells of these `levels` (m,).

    scales: (m, k), which take each field's fourth derivative to m/s.
    """

    points: Floats
    levels: Indices
    scales: Floats

    @classmethod
    def of(cls, tree: CellTree, leaves: Indices, units: Floats) -> "Roughness":
        """`units` (m, k) take each field itself to m/s."""
        levels, cells = (part[leaves] for part in tree.leaves)
        return cls(tree.centres(levels, cells), levels, units * tree.widths(levels)[:, None] ** 4)

    def __call__(self, flow: SplineFlow) -> Floats:
        """(m, d, k, K), m/s."""
        derivatives = flow.space.roughness.sums(flow.coefficients)
        return derivatives.reshape(*self.points.shape, *flow.coefficients.shape[1:]) * self.scales[:, None, :, None]
