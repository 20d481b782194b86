"""Boundary conditions as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices, Mask
from rbfp.geometry.boundaries import Boundary, Opening, Taps, Wall
from rbfp.numerics.partition import distinct
from rbfp.numerics.unit_box import UnitBox


@dataclass(frozen=True, eq=False)
class Condition:
    """Values (m, k) prescribed at points (m, d); with normals (m, d), normal derivatives instead."""

    points: Floats
    values: Floats
    normals: Floats | None = None

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Indices | Mask) -> "Condition":
        return Condition(self.points[rows], self.values[rows], None if self.normals is None else self.normals[rows])

    def to_unit(self, box: UnitBox) -> "Condition":
        """The same condition in unit coordinates, with repeated points merged; the first one counts."""
        scale = 1.0 if self.normals is None else box.length
        unit = replace(self, points=box.to_unit(self.points), values=self.values * scale)
        return unit.take(distinct(unit.points))


@dataclass(frozen=True, eq=False)
class Conditions:
    """Everything that a list of boundaries states.

    velocity: known velocities. slope: known normal derivatives of velocity. taps: known pressures.
    edge: every wall and opening point with its normal, and no values.
    """

    velocity: Condition
    slope: Condition
    taps: Condition
    edge: Condition

    @classmethod
    def gather(cls, boundaries: Sequence[Boundary], dimension: int) -> "Conditions":
        def stack(arrays: list[Floats], width: int = dimension) -> Floats:
            return np.vstack([np.empty((0, width)), *arrays])

        walls = [b for b in boundaries if isinstance(b, Wall)]
        openings = [b for b in boundaries if isinstance(b, Opening)]
        taps = [b for b in boundaries if isinstance(b, Taps)]
        sloped = [(b, b.normal_derivative) for b in openings if b.normal_derivative is not None]
        edges: list[Wall | Opening] = [*walls, *openings]
        edge_points = stack([b.points for b in edges])
        return cls(
            velocity=Condition(stack([b.points for b in walls]), stack([b.velocity for b in walls])),
            slope=Condition(
                stack([b.points for b, _ in sloped]),
                stack([slope for _, slope in sloped]),
                stack([b.normals for b, _ in sloped]),
            ),
            taps=Condition(stack([b.points for b in taps]), stack([b.pressure[:, None] for b in taps], 1)),
            edge=Condition(edge_points, edge_points[:, :0], stack([b.normals for b in edges])),
        )

    @property
    def points(self) -> Floats:
        """Every point that carries a condition, (m, d)."""
        return np.vstack([self.edge.points, self.taps.points])

    def without_gradient(self, pressure_gradient: Floats) -> "Conditions":
        """The conditions on the pressure that is left after removing `pressure_gradient`·x."""
        values = self.taps.values - (self.taps.points @ pressure_gradient)[:, None]
        return replace(self, taps=replace(self.taps, values=values))

    def to_unit(self, box: UnitBox) -> "Conditions":
        return Conditions(*(part.to_unit(box) for part in vars(self).values()))
