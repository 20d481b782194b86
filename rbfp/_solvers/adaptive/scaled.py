"""A fit's input in units where positions, velocities and pressures are of order 1."""

from dataclasses import dataclass, replace

import numpy as np

from rbfp._basis.expansion import Expansion
from rbfp._basis.gaussians import Basis, Frame
from rbfp._problem.conditions import Conditions
from rbfp._problem.momentum import Momentum
from rbfp._types import Floats, Indices


@dataclass(frozen=True, eq=False)
class Target:
    """What to fit, in physical units: values (n, k) at points (n, d), with their uncertainty (n, k).

    If `solenoidal`, the values are a velocity and obey continuity and the conditions. With `momentum`,
    the pressure is fitted too. `bridges` (m, d) are further points at which the equations hold.
    `robust` allows for outliers and for noise that varies.
    """

    points: Floats
    values: Floats
    conditions: Conditions
    bridges: Floats
    uncertainty: Floats | None = None
    solenoidal: bool = False
    momentum: Momentum | None = None
    robust: bool = True

    @classmethod
    def plain(cls, points: Floats, values: Floats, robust: bool) -> "Target":
        return cls(points, values, Conditions.gather([], points.shape[1]), points[:0], robust=robust)

    def take(self, rows: Indices) -> "Target":
        uncertainty = None if self.uncertainty is None else self.uncertainty[rows]
        return replace(self, points=self.points[rows], values=self.values[rows], uncertainty=uncertainty)

    def within(self, rows: Indices, low: Floats, high: Floats) -> "Target":
        """These particles, and the conditions and bridges in the box from `low` to `high`."""

        def inside(points: Floats) -> Indices:
            return np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))

        return replace(
            self.take(rows),
            conditions=Conditions(*(part.take(inside(part.points)) for part in vars(self.conditions).values())),
            bridges=self.bridges[inside(self.bridges)],
        )


class Scaled:
    """A target divided by its length, its rms value U, and the pressure ρU² + μU/L.

    Sites are where the equations may be imposed: the particles, then walls, other edges, taps and bridges.
    """

    def __init__(self, target: Target) -> None:
        self.frame = frame = Frame.around(target.points)
        physical = target.momentum
        relative = target.values - (0.0 if physical is None else physical.convection_velocity)
        sizes = np.sum(relative**2, axis=1)
        self.speed = speed = float(np.sqrt(np.minimum(sizes, np.quantile(sizes, 0.97)).mean())) or 1.0
        self.points, self.values = frame.to_unit(target.points), target.values / speed
        self.uncertainty = None if target.uncertainty is None else target.uncertainty / speed
        self.solenoidal, self.robust = target.solenoidal, target.robust

        unit = target.conditions.to_unit(frame)
        self.walls = replace(unit.velocity, values=unit.velocity.values / speed)
        self.slopes = replace(unit.slope, values=unit.slope.values / speed)
        self.extra_sites = np.vstack([unit.edge.points, unit.taps.points, frame.to_unit(target.bridges)])
        self.normals = np.zeros_like(self.extra_sites)
        self.normals[: len(unit.edge)] = unit.edge.normals
        self.momentum, self.taps, self._physical = None, unit.taps, physical
        self.pressure_scale, self._level = 1.0, 0.0
        if physical is not None:
            inertia, friction = physical.density * speed**2, physical.viscosity * speed / frame.length
            self.pressure_scale = scale = inertia + friction
            self._level = float(unit.taps.values.mean()) if len(unit.taps) else 0.0
            self.taps = replace(unit.taps, values=(unit.taps.values - self._level) / scale)
            carried = physical.convection_velocity / speed
            self.momentum = replace(
                physical, density=inertia / scale, viscosity=friction / scale, convection_velocity=carried, known=()
            )

    @property
    def components(self) -> int:
        """The fitted functions: the values, and the pressure if there is one."""
        return self.values.shape[1] + (self.momentum is not None)

    def known_acceleration(self, points: Floats) -> Floats:
        """(m, d) at unit points (m, d)."""
        if self._physical is None:
            return np.zeros(points.shape)
        physical = self._physical.known_acceleration(self.frame.origin + self.frame.length * points)
        return physical * self.frame.length / self.speed**2

    def to_physical(self, basis: Basis, weights: Floats) -> Expansion:
        scales = np.full(self.components, self.speed)
        if self.momentum is not None:
            scales[-1] = self.pressure_scale
        return Expansion(self.frame, basis, weights * scales).plus_linear(self._level)
