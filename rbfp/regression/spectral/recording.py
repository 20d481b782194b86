"""Fitting many frames of one experiment on one lattice, with the spectrum and the noise of the first."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.splines import Splines
from rbfp.estimation.median_test import MedianTest
from rbfp.estimation.noise import Noise
from rbfp.estimation.observations import Observations
from rbfp.estimation.robust import is_outlier
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.grid import grid_lines
from rbfp.numerics.neighbours import others_around
from rbfp.numerics.statistics import relative_spread
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral.fitting import ROUGH, Measured
from rbfp.regression.spectral.fluid import fluid_nodes
from rbfp.regression.spectral.observations import GridObservations
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.regression.spectral.truncation import choose_waves

# Neighbouring frames will take out more of the noise, so each is smoothed as if it had only this fraction.
_NOISE_FRACTION = 0.4
# Fewer than for one field: the shortest waves are faint, and every frame pays for each node.
_NODES_TO_A_HALF_WAVE = 1.15
# In units of the first frame's: a misfit beyond which a frame is another kind of flow.
_UNLIKE = 2.0


@dataclass(frozen=True, eq=False)
class FrameFit:
    """velocity: in physical units. inside: the lattice's fluid nodes. The three rms values are of a component, m/s."""

    velocity: Splines
    integrator: Integrator
    inside: Mask
    gridded: bool
    overlap: int | None
    noise: float
    misfit: float
    held_out_misfit: float
    outliers: Mask
    converged: bool

    @property
    def error(self) -> float:
        """The rms error of a component, m/s: what held-out vectors are missed by, beyond their noise."""
        return float(np.sqrt(max(self.held_out_misfit**2 - self.noise**2, (0.1 * self.noise) ** 2)))


class SeriesFitter:
    """All that the frames share is made once. On a grid, that leaves a frame little but its conjugate gradients."""

    def __init__(self, pilot: PilotFit, bridges: Floats) -> None:
        self.pilot = pilot
        self._prior = pilot.velocity.prior
        cloud = pilot.cloud
        self._lines = grid_lines(cloud.points) if np.array_equal(cloud.axes, np.eye(len(cloud.axes))) else None
        self._waves = waves = choose_waves(
            cloud, [self._prior], pilot.conditions.points, fewest=_NODES_TO_A_HALF_WAVE, resolution=pilot.resolution
        )
        self._objective = pilot.velocity.objective(waves, pilot.conditions)
        self._variance = _NOISE_FRACTION * np.mean(self._prior.noise.variance, axis=0) + pilot.velocity.left_out(waves)
        self._bridges = pilot.box.to_unit(bridges)
        self._integrator = Integrator(pilot.placed(waves.lattice), pilot.observed.points)
        if self._lines is not None:
            nodes = np.stack(np.meshgrid(*self._lines, indexing="ij"), axis=-1).reshape(-1, len(self._lines))
            self._grid = Cloud.of(nodes)
            self._neighbours = others_around(self._grid.tree, np.arange(len(nodes)))
            self._observations = GridObservations.of(waves, self._lines, self._prior.noise.overlap)
        self._held_out = (
            pilot.speed * pilot.velocity.held_out_misfit(pilot.hold_out.misfit)
            if self._lines is None
            else np.hypot(pilot.noise, pilot.speed * np.sqrt(self._prior.unresolved))
        )
        self._first_misfit = 0.0
        self.fit(pilot.observed)

    def __call__(self, observed: Observations) -> FrameFit | None:
        """None for a frame that lies beyond the lattice, or that the first frame's spectrum does not suit."""
        lattice = self._integrator.lattice
        positions = lattice.coordinates(observed.points[:: 1 + len(observed.points) // 2000])
        if np.mean((positions < 0) | (positions > np.array(lattice.shape) - 1)) > 0.002:
            return None
        fit = self.fit(observed)
        return fit if fit.misfit < _UNLIKE * self._held_out or observed.resolution else None

    def fit(self, observed: Observations) -> FrameFit:
        pilot = self.pilot
        mean = self._prior.mean
        points = pilot.box.to_unit(observed.points)
        values = observed.values / pilot.speed
        variance = np.broadcast_to(self._variance, values.shape)
        if observed.uncertainty is not None:
            variance = variance * relative_spread(observed.uncertainty) ** 2
        conditions = pilot.to_unit(observed.conditions)
        further = np.vstack([conditions.edge.points, self._bridges])
        if (positions := self._positions(points)) is None:
            cloud = Cloud.of(points)
            median_test = MedianTest.of(cloud, values, observed.uncertainty)
            measured = Measured(cloud, values, replace(self._prior, noise=Noise(variance)), median_test)
            observations = measured.observations(self._waves, conditions)
            robust_weights = median_test.robust_weights
            inside = fluid_nodes(self._waves.lattice, cloud, further)
        else:
            gridded, robust_weights, inside = self._on_the_grid(positions, values - mean, variance, further)
            observations = (gridded, *pilot.velocity.wall_observations(self._waves, conditions))
        objective = replace(self._objective, observations=observations)
        unknowns, converged = objective.improve(
            objective.approach(), 4 * ROUGH * max(self._prior.freedom, values.size / 4), 200
        )
        flow = pilot.velocity.flow(objective, unknowns)
        rows = np.flatnonzero(robust_weights > 0.5)[:: 1 + len(robust_weights) // 2000]
        misfit = np.sqrt(np.mean((flow.derivatives(points[rows])[0] - values[rows]) ** 2))
        # The weights are the same for every frame, so its noise is to the first one's as their misfits are.
        self._first_misfit = self._first_misfit or float(misfit)
        scale = float(misfit) / self._first_misfit if self._first_misfit else 1.0
        levels = scale * pilot.noise, float(pilot.speed * misfit), float(scale * self._held_out)
        overlap = pilot.overlap.window if pilot.overlap else None
        return FrameFit(
            pilot.to_physical(flow),
            self._integrator,
            inside,
            positions is not None,
            overlap,
            *levels,
            is_outlier(robust_weights),
            converged,
        )

    def _positions(self, points: Floats) -> Indices | None:
        """The node of the first frame's grid (n,) that each point is on; None unless all are on one of their own."""
        if self._lines is None:
            return None
        indices = []
        for line, column in zip(self._lines, points.T, strict=True):
            indices.append(np.round(np.interp(column, line, np.arange(len(line)))).astype(np.intp))
            if np.abs(line[indices[-1]] - column).max() > 0.02 * np.diff(line).min():
                return None
        positions = np.ravel_multi_index(indices, self._observations.shape)
        return positions if np.bincount(positions).max() == 1 else None

    def _on_the_grid(
        self, positions: Indices, values: Floats, variance: Floats, further: Floats
    ) -> tuple[GridObservations, Floats, Mask]:
        """The observations, the robust weight (n,) of each vector, and the fluid nodes."""
        assert self._lines is not None
        shape = self._observations.shape
        size = len(self._neighbours)
        source = np.full(size, -1)
        source[positions] = np.arange(len(positions))
        missing = (source < 0).reshape(shape)
        # For the median test, a missing vector is like the nearest one.
        nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        filled = values.take(source.reshape(shape)[tuple(nearest)].ravel(), axis=0)
        robust_weights = MedianTest.of(self._grid, filled, None, self._neighbours).robust_weights[positions]
        weights = np.zeros(filled.shape)
        weights[positions] = robust_weights[:, None] / variance

        lattice = self._waves.lattice
        holes = ndimage.maximum_filter(ndimage.minimum_filter(missing, 3), 3)
        nodes = [
            start + lattice.step * np.arange(count) for start, count in zip(lattice.origin, lattice.shape, strict=True)
        ]
        cells = [
            np.round(np.interp(x, line, np.arange(len(line)))).astype(int)
            for x, line in zip(nodes, self._lines, strict=True)
        ]
        inside = ~holes[np.ix_(*cells)] | lattice.nearest_nodes(further)
        return self._observations.holding(filled, weights), robust_weights, inside
