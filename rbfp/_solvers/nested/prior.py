"""The prior of the nested splines: a field's fourth difference over a cell is small."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rbfp._basis.cell_tree import CellTree
from rbfp._basis.nested import Nested
from rbfp._types import Floats, Indices


@dataclass(frozen=True, eq=False)
class Roughness:
    """The fourth differences along each axis, at the centres `points` (m, d) of cells of these `levels` (m,).

    matrix: (m·d, splines), from a field's coefficients to them. scales: (m, k), which take each field's to m/s.
    """

    points: Floats
    levels: Indices
    matrix: sparse.csr_array
    scales: Floats

    @classmethod
    def of(cls, tree: CellTree, leaves: Indices, scales: Floats) -> "Roughness":
        levels, cells = (part[leaves] for part in tree.leaves)
        points = tree.centres(levels, cells)
        return cls(points, levels, Nested.on(tree).fourth_differences(points, tree.widths(levels)), scales)

    def __call__(self, coefficients: Floats) -> Floats:
        """(m, d, k, K, s), m/s, of s flows with coefficients (splines, k, K, s)."""
        differences = self.matrix @ coefficients.reshape(len(coefficients), -1)
        return differences.reshape(*self.points.shape, *coefficients.shape[1:]) * self.scales[:, None, :, None, None]


@dataclass(frozen=True, eq=False)
class Prior:
    """The `weights` (m, k, K) of the squared roughness of each field and mode of time."""

    roughness: Roughness
    weights: Floats

    def __call__(self, coefficients: Floats) -> Floats:
        """The weighted roughness (m, d, k, K, s) of s flows with coefficients (splines, k, K, s)."""
        return self.roughness(coefficients) * np.sqrt(self.weights)[:, None, :, :, None]

    def grams(self, cells: Indices, splines: Indices) -> Floats:
        """What these cells add to the normal matrix of c splines, for each field and mode: (k·K, c, c)."""
        dimension = self.roughness.points.shape[1]
        rows = (dimension * cells[:, None] + np.arange(dimension)).ravel()
        matrix = self.roughness.matrix[rows][:, splines].toarray()
        weights = self.weights[cells] * self.roughness.scales[cells, :, None] ** 2
        by_row = np.repeat(weights.reshape(len(cells), -1), dimension, axis=0)
        return (matrix.T * by_row.T[:, None]) @ matrix

    def right(self, sides: Floats) -> Floats:
        """What right sides (m, d·k·K, s) add to those (splines, k, K, s) of the normal equations."""
        roots = np.sqrt(self.weights) * self.roughness.scales[..., None]
        weighted = sides.reshape(*self.roughness.points.shape, *roots.shape[1:], -1) * roots[:, None, :, :, None]
        matrix = self.roughness.matrix
        return (matrix.T @ weighted.reshape(matrix.shape[0], -1)).reshape(-1, *weighted.shape[2:])
