"""The pilot fit of a velocity: its spectrum and noise, and rough fits that are made only when needed."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.fourier import FourierModes
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.observations import Observations
from rbfp.estimation.overlap import Overlap
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.numerics.unit_box import UnitBox
from rbfp.regression.spectral.fitting import HoldOutFit, Measured
from rbfp.regression.spectral.truncation import choose_waves

# Enough for the large scales, at a small fraction of the cost of a fit.
_COARSE_STEPS, _COARSE_NODES = 6, 20_000


class PilotFit:
    """Works in units of the longest side of the data and of `speed`, the rms fluctuation of a component.

    With `windows`, neighbours on a grid may share noise.
    """

    def __init__(self, observed: Observations, windows: bool) -> None:
        self.observed = observed
        self.box = UnitBox.around(observed.points)
        # The spectrum cannot follow a thin layer, and would take it for noise that neighbours share.
        self._windows = windows and not observed.layers
        squares = np.mean((observed.values - np.median(observed.values, axis=0)) ** 2, axis=1)
        self.speed = (
            float(np.sqrt(np.minimum(squares, np.quantile(squares, 0.97)).mean())) or rms(observed.values) or 1.0
        )
        self.resolution = observed.resolution and observed.resolution / self.box.length
        self.conditions = self.to_unit(observed.conditions)

    def to_unit(self, conditions: Conditions) -> Conditions:
        if not len(conditions.points):
            return conditions
        unit = conditions.to_unit(self.box)
        walls, slopes = (replace(part, values=part.values / self.speed) for part in (unit.velocity, unit.slope))
        return replace(unit, velocity=walls, slope=slopes)

    @cached_property
    def cloud(self) -> Cloud:
        return Cloud.of(self.box.to_unit(self.observed.points))

    @cached_property
    def velocity(self) -> Measured:
        uncertainty = self.observed.uncertainty
        return Measured.learnt(self.cloud, self.observed.values / self.speed, uncertainty, self._windows)

    @cached_property
    def waves(self) -> FourierModes:
        return choose_waves(self.cloud, [self.velocity.prior], self.conditions.points, resolution=self.resolution)

    @cached_property
    def hold_out(self) -> HoldOutFit:
        return HoldOutFit.of(self.waves, self.velocity, self.conditions)

    @cached_property
    def coarse_flow(self) -> Splines:
        """The larger scales, roughly."""
        waves = choose_waves(self.cloud, [self.velocity.prior], self.conditions.points, _COARSE_NODES)
        return HoldOutFit.of(waves, self.velocity, self.conditions, _COARSE_STEPS).flow

    @property
    def overlap(self) -> Overlap | None:
        return self.velocity.prior.noise.overlap if self._windows and self.cloud.indices is not None else None

    @property
    def noise(self) -> float:
        """The rms noise of a component, m/s."""
        return self.speed * float(np.sqrt(self.velocity.prior.noise.variance.mean()))

    @property
    def velocity_error(self) -> float:
        """The rms error of a component between the vectors, m/s."""
        return self.speed * float(np.sqrt(self.velocity.prior.unresolved))

    @property
    def evenness(self) -> float:
        """The fraction of the volume that the velocity gradient fills: its squared mean norm over its mean square."""
        rows = sample_rows(len(self.cloud.points), 3000)
        volumes = self.cloud.volumes(rows) * self.velocity.robust_weights[rows]
        sizes = np.linalg.norm(self.coarse_flow.derivatives(self.cloud.points[rows], 1)[1], axis=(1, 2))
        return float((volumes @ sizes) ** 2 / (volumes.sum() * volumes @ sizes**2 + 1e-300))

    def to_physical(self, flow: Splines, pressure_scale: float = 1.0) -> Splines:
        """`flow` holds a velocity, and perhaps a pressure."""
        scales: Floats = np.append(np.full(flow.dimension, self.speed), pressure_scale)
        return Splines(self.placed(flow.lattice), flow.coefficients * scales[: flow.coefficients.shape[-1]])

    def placed(self, unit: Lattice) -> Lattice:
        """A lattice in physical units."""
        return replace(unit, origin=self.box.origin + self.box.length * unit.origin, step=self.box.length * unit.step)
