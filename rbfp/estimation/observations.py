"""The input of the RBF and the spectral solver, in physical units."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.axisymmetric import Axis
from rbfp.estimation.overlap import Overlap
from rbfp.geometry.boundary_layers import BoundaryLayer
from rbfp.geometry.conditions import Conditions
from rbfp.measurement.problem import Problem
from rbfp.measurement.symmetry import on_the_axis
from rbfp.physics.momentum import Momentum


@dataclass(frozen=True, eq=False)
class Observations:
    """Values (n, k) at points (n, d), with their uncertainty (n, k).

    If `solenoidal`, the values are a velocity and obey continuity and the conditions. With `momentum`, the pressure
    is fitted too, and `acceleration` (n, d) may hold the measured inertia. `bridges` (m, d) are further points at
    which the equations hold. `robust` allows for outliers and for noise that varies. Gaussians stretch along the
    `layers`. With an `axis`, the coordinates are z and r. A `resolution`, m, asks for the lattice, and sets its waves.
    """

    points: Floats
    values: Floats
    conditions: Conditions
    bridges: Floats
    uncertainty: Floats | None = None
    solenoidal: bool = False
    momentum: Momentum | None = None
    acceleration: Floats | None = None
    acceleration_uncertainty: Floats | None = None
    robust: bool = True
    overlap: Overlap | None = None
    layers: tuple[BoundaryLayer, ...] = ()
    axis: Axis | None = None
    resolution: float | None = None

    @classmethod
    def velocity_of(cls, problem: Problem) -> "Observations":
        """The velocity alone, under continuity and the walls."""
        points = problem.points
        return cls(
            points,
            problem.velocity,
            problem.wetted_conditions,
            on_the_axis(problem),
            problem.uncertainty,
            solenoidal=True,
            layers=problem.layers,
            axis=problem.momentum.axis,
            resolution=problem.resolution,
        )

    @classmethod
    def flow_of(cls, problem: Problem) -> "Observations":
        return replace(
            cls.velocity_of(problem),
            bridges=np.vstack([problem.regions.bridges, on_the_axis(problem)]),
            momentum=problem.momentum,
            acceleration=problem.acceleration,
            acceleration_uncertainty=problem.acceleration_uncertainty,
        )

    def within(self, rows: Indices, low: Floats, high: Floats) -> "Observations":
        """For the velocity: these particles, and the conditions and bridges in the box from `low` to `high`."""

        def inside(points: Floats) -> Indices:
            return np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))

        return replace(
            self,
            points=self.points[rows],
            values=self.values[rows],
            conditions=Conditions(*(part.take(inside(part.points)) for part in vars(self.conditions).values())),
            bridges=self.bridges[inside(self.bridges)],
            uncertainty=None if self.uncertainty is None else self.uncertainty[rows],
            layers=tuple(
                replace(layer, points=layer.points[near], normals=layer.normals[near])
                for layer in self.layers
                if len(near := inside(layer.points)) > 8
            ),
            overlap=self.overlap and self.overlap.take(rows),
        )
