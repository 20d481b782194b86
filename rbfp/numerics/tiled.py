"""A tall matrix kept as dense blocks over the columns that matter to each group of rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.numerics.gram import add_gram
from rbfp.numerics.threads import parallel_map, team


@dataclass(frozen=True, eq=False)
class RowBlock:
    """The dense `values` of a matrix in some of its `rows` and `columns`."""

    rows: Indices
    columns: Indices
    values: Floats


@dataclass(frozen=True, eq=False)
class TiledMatrix:
    """M of the given shape. Every row is in exactly one block."""

    blocks: Sequence[RowBlock]
    shape: tuple[int, int]

    def times(self, right: Floats) -> Floats:
        """M `right`, for `right` of shape (columns,) or (columns, k)."""
        result = np.zeros((self.shape[0], *right.shape[1:]))

        def fill(block: RowBlock) -> None:
            result[block.rows] = block.values @ right[block.columns]

        parallel_map(fill, self.blocks)
        return result

    def transposed_times(self, right: Floats) -> Floats:
        """Mᵀ `right`, for `right` of shape (rows,) or (rows, k)."""
        result = np.zeros((self.shape[1], *right.shape[1:]))
        parts = parallel_map(lambda block: block.values.T @ right[block.rows], self.blocks)
        for block, part in zip(self.blocks, parts, strict=True):
            result[block.columns] += part
        return result

    def gram(self, row_factors: Floats | None = None) -> Floats:
        """The lower triangle of MᵀM, after scaling the rows."""
        result = np.zeros((self.shape[1], self.shape[1]))
        with team() as run:
            for block in self.blocks:
                values = block.values if row_factors is None else block.values * row_factors[block.rows, None]
                add_gram(result, values, block.columns, run)
        return result
