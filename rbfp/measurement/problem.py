"""The input and the output of every method."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.geometry.boundaries import Wall
from rbfp.geometry.boundary_layers import BoundaryLayer, find_boundary_layers
from rbfp.geometry.conditions import Conditions
from rbfp.geometry.contact import dry_points
from rbfp.geometry.profiles import has_wide_gaps
from rbfp.geometry.regions import Regions, find_regions
from rbfp.measurement.frame import Drift
from rbfp.numerics.statistics import relative_spread
from rbfp.physics.momentum import Momentum


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked measurements: points (n, d), m; velocity and its standard deviation (n, d), m/s.

    `acceleration` (n, d), m/s², is the measured inertia, and `stress` (n, d, d), m²/s², the Reynolds stress. Each
    solver fits them in its own way.
    The taps in `conditions` are without their hydrostatic part. `known_regions` spares a search for them.
    With an axis in `momentum`, all is in z and r, `swirl` (n,) goes round it, and `unfolded` holds the measured points.
    `walls` are as they were given, and `conditions` lists their points in the same order.
    In a series it `is_a_moment`: `time` is the frame's, and `stamps` (n,) are those of its vectors if they differ, s.
    `body_force` (n, d), m/s², has been taken off any `acceleration`, and is otherwise to become a known term.
    `resolution` is the shortest wavelength to keep, m, if the user has chosen one.
    """

    points: Floats
    velocity: Floats
    conditions: Conditions
    momentum: Momentum
    uncertainty: Floats | None = None
    acceleration: Floats | None = None
    acceleration_uncertainty: Floats | None = None
    swirl: Floats | None = None
    unfolded: Floats | None = None
    known_regions: Regions | None = None
    walls: tuple[Wall, ...] = ()
    stress: Floats | None = None
    time: float = 0.0
    stamps: Floats | None = None
    drift: Drift | None = None
    resolution: float | None = None
    body_force: Floats | None = None
    is_a_moment: bool = False

    @property
    def stress_uncertainty(self) -> Floats | None:
        """(n, 1), up to a factor: the stresses are taken to be uncertain where the mean is."""
        if self.uncertainty is None:
            return None
        return relative_spread(np.linalg.norm(self.uncertainty, axis=1, keepdims=True))

    @cached_property
    def has_wide_gaps(self) -> bool:
        return bool(self.walls) and has_wide_gaps(self.points, self.conditions.velocity.points, self.wall_normals)

    @property
    def wall_normals(self) -> Floats:
        return np.asarray(self.conditions.edge.normals)[: len(self.conditions.velocity)]

    @cached_property
    def dry(self) -> Mask | None:
        """Which of the walls' points (m,) lie against or within another wall. None if all are wetted."""
        dry = dry_points(self.walls, self.points if self.unfolded is None else self.unfolded)
        return np.concatenate(dry) if any(part.any() for part in dry) else None

    @cached_property
    def wetted_conditions(self) -> Conditions:
        """The `conditions` without the dry points of walls."""
        if self.dry is None:
            return self.conditions
        velocity, edge = self.conditions.velocity, self.conditions.edge
        openings = np.arange(len(velocity), len(edge))
        wetted = np.flatnonzero(~self.dry)
        return replace(self.conditions, velocity=velocity.take(wetted), edge=edge.take(np.append(wetted, openings)))

    @cached_property
    def layers(self) -> tuple[BoundaryLayer, ...]:
        conditions = self.wetted_conditions
        return find_boundary_layers(self.points, self.velocity, conditions.velocity, conditions.edge)

    @cached_property
    def regions(self) -> Regions:
        if self.known_regions is not None:
            return self.known_regions
        return find_regions(self.points, self.conditions.velocity.points, self.conditions.taps.points)
