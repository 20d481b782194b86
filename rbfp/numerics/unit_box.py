"""Coordinates in which the data are of order 1."""

from dataclasses import dataclass

import numpy as np

from rbfp.arrays import Floats


@dataclass(frozen=True, eq=False)
class UnitBox:
    """The shift (d,) and the scale that map the data into a box of longest side 1 about the origin."""

    origin: Floats
    length: float

    @classmethod
    def around(cls, points: Floats) -> "UnitBox":
        columns = np.ascontiguousarray(points.T)  # NumPy reduces long rows ten times as fast as long columns.
        low, high = columns.min(axis=1), columns.max(axis=1)
        return cls((low + high) / 2, float((high - low).max()))

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.origin) / self.length
