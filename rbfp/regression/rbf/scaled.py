"""A fit's input in units where positions, velocities and pressures are of order 1."""

from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import Basis
from rbfp.clustering.stretching import fit_stretch
from rbfp.estimation.observations import Observations
from rbfp.numerics.statistics import typical_size
from rbfp.numerics.unit_box import UnitBox


class Scaled:
    """Observations divided by its length, its rms value U, and the pressure ρU² + μU/L.

    Sites are where the equations may be imposed: the particles, then walls, other edges, taps and bridges.
    """

    def __init__(self, observed: Observations) -> None:
        self.box = box = UnitBox.around(observed.points)
        physical = observed.momentum
        relative = observed.values - (0.0 if physical is None else physical.convection_velocity)
        self.speed = speed = typical_size(relative, 0.97)
        self.points = box.to_unit(observed.points)
        self.values = observed.values / speed
        self.uncertainty = None if observed.uncertainty is None else observed.uncertainty / speed
        self._revolved = observed.axis is not None
        self.solenoidal = observed.solenoidal
        self.robust = observed.robust
        self.overlap = observed.overlap
        self.redundancy = observed.overlap.redundancy if observed.overlap else 1.0

        layers = [(box.to_unit(layer.points), layer.normals, layer.thickness / box.length) for layer in observed.layers]
        self.stretches = tuple(fit_stretch(*layer, self.points) for layer in layers)

        unit = observed.conditions.to_unit(box)
        self.walls = replace(unit.velocity, values=unit.velocity.values / speed)
        self.slopes = replace(unit.slope, values=unit.slope.values / speed)
        self.extra_sites = np.vstack([unit.edge.points, unit.taps.points, box.to_unit(observed.bridges)])
        self.normals = np.zeros_like(self.extra_sites)
        self.normals[: len(unit.edge)] = unit.edge.normals
        self.momentum = None
        self.taps = unit.taps
        self._physical = physical
        self.pressure_scale, self._level = 1.0, 0.0
        if physical is not None:
            inertia = physical.density * speed**2
            friction = physical.viscosity * speed / box.length
            self.pressure_scale = scale = inertia + friction + physical.resistance * speed * box.length
            self._level = float(unit.taps.values.mean()) if len(unit.taps) else 0.0
            self.taps = replace(unit.taps, values=(unit.taps.values - self._level) / scale)
            carried = physical.convection_velocity / speed
            self.momentum = replace(
                physical, density=inertia / scale, viscosity=friction / scale, convection_velocity=carried, known=()
            )
            if physical.drag is not None:
                drag = physical.drag * speed * box.length / scale
                spin = physical.spin * box.length / speed
                self.momentum = replace(self.momentum, drag=drag, spin=spin)

    @property
    def components(self) -> int:
        """The fitted functions: the values, and the pressure if there is one."""
        return self.values.shape[1] + (self.momentum is not None)

    def radii(self, points: Floats) -> Floats:
        """The distances (m,) of unit points (m, d) from the axis; infinite without one, which makes the flow planar."""
        return points[:, 1] + self.box.origin[1] / self.box.length if self._revolved else np.full(len(points), np.inf)

    def known_acceleration(self, points: Floats) -> Floats:
        """(m, d) at unit points (m, d)."""
        if self._physical is None:
            return np.zeros(points.shape)
        physical = self._physical.known_acceleration(self.box.origin + self.box.length * points)
        return physical * self.box.length / self.speed**2

    def errors_to_physical(self, basis: Basis, weights: Floats) -> Expansion:
        """weights: (size, d + 1, samples)."""
        scales = np.append(np.full(self.components - 1, self.speed), self.pressure_scale)
        return Expansion(self.box, basis, (weights * scales[:, None]).reshape(basis.size, -1))

    def to_physical(self, basis: Basis, weights: Floats) -> Expansion:
        scales = np.full(self.components, self.speed)
        if self.momentum is not None:
            scales[-1] = self.pressure_scale
        return Expansion(self.box, basis, weights * scales).plus_linear(self._level)
