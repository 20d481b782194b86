"""Fitting many frames of one experiment on one lattice, with the spectrum and the noise of the first."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rbfp.arrays import Floats, Indices, Mask
from rbfp.bases.splines import Splines
from rbfp.estimation.observations import Target
from rbfp.estimation.robust import is_outlier
from rbfp.numerics.grid import grid_lines
from rbfp.numerics.neighbours import others_around
from rbfp.numerics.statistics import relative_spread
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral.cloud import Cloud
from rbfp.regression.spectral.fitting import ROUGH, Measured
from rbfp.regression.spectral.fluid import fluid_nodes
from rbfp.regression.spectral.noise import Noise
from rbfp.regression.spectral.observations import GridReadings
from rbfp.regression.spectral.outliers import Screening
from rbfp.regression.spectral.pilot import Survey
from rbfp.regression.spectral.truncation import choose_waves

# Neighbouring frames will take out more of the noise, so each is smoothed as if it had only this share.
_NOISE_SHARE = 0.4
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


class Recorder:
    """All that the frames share is made once. On a grid, that leaves a frame little but its conjugate gradients."""

    def __init__(self, survey: Survey, bridges: Floats) -> None:
        self.survey = survey
        self._prior = survey.velocity.prior
        cloud = survey.cloud
        self._lines = grid_lines(cloud.points) if np.array_equal(cloud.axes, np.eye(len(cloud.axes))) else None
        self._waves = waves = choose_waves(
            cloud, [self._prior], survey.conditions.points, fewest=_NODES_TO_A_HALF_WAVE, resolution=survey.resolution
        )
        self._objective = survey.velocity.objective(waves, survey.conditions)
        self._variance = _NOISE_SHARE * np.mean(self._prior.noise.variance, axis=0) + survey.velocity.left_out(waves)
        self._bridges = survey.box.to_unit(bridges)
        self._integrator = Integrator(survey.placed(waves.lattice), survey.target.points)
        if self._lines is not None:
            nodes = np.stack(np.meshgrid(*self._lines, indexing="ij"), axis=-1).reshape(-1, len(self._lines))
            self._grid = Cloud.of(nodes)
            self._neighbours = others_around(self._grid.tree, np.arange(len(nodes)))
            self._readings = GridReadings.of(waves, self._lines, self._prior.noise.overlap)
        self._held_out = (
            survey.speed * survey.velocity.held_out_misfit(survey.draft.misfit)
            if self._lines is None
            else np.hypot(survey.noise, survey.speed * np.sqrt(self._prior.unresolved))
        )
        self._first_misfit = 0.0
        self.fit(survey.target)

    def __call__(self, target: Target) -> FrameFit | None:
        """None for a frame that lies beyond the lattice, or that the first frame's spectrum does not suit."""
        lattice = self._integrator.lattice
        places = lattice.coordinates(target.points[:: 1 + len(target.points) // 2000])
        if np.mean((places < 0) | (places > np.array(lattice.shape) - 1)) > 0.002:
            return None
        fit = self.fit(target)
        return fit if fit.misfit < _UNLIKE * self._held_out or target.resolution else None

    def fit(self, target: Target) -> FrameFit:
        survey = self.survey
        mean = self._prior.mean
        points = survey.box.to_unit(target.points)
        values = target.values / survey.speed
        variance = np.broadcast_to(self._variance, values.shape)
        if target.uncertainty is not None:
            variance = variance * relative_spread(target.uncertainty) ** 2
        conditions = survey.to_unit(target.conditions)
        further = np.vstack([conditions.edge.points, self._bridges])
        if (places := self._places(points)) is None:
            cloud = Cloud.of(points)
            screening = Screening.of(cloud, values, target.uncertainty)
            measured = Measured(cloud, values, replace(self._prior, noise=Noise(variance)), screening)
            readings = measured.readings(self._waves, conditions)
            trust = screening.trust
            inside = fluid_nodes(self._waves.lattice, cloud, further)
        else:
            gridded, trust, inside = self._on_the_grid(places, values - mean, variance, further)
            readings = (gridded, *survey.velocity.wall_readings(self._waves, conditions))
        objective = replace(self._objective, readings=readings)
        unknowns, converged = objective.improve(
            objective.approach(), 4 * ROUGH * max(self._prior.freedom, values.size / 4), 200
        )
        flow = survey.velocity.flow(objective, unknowns)
        rows = np.flatnonzero(trust > 0.5)[:: 1 + len(trust) // 2000]
        misfit = np.sqrt(np.mean((flow.jet(points[rows])[0] - values[rows]) ** 2))
        # The weights are the same for every frame, so its noise is to the first one's as their misfits are.
        self._first_misfit = self._first_misfit or float(misfit)
        scale = float(misfit) / self._first_misfit if self._first_misfit else 1.0
        levels = scale * survey.noise, float(survey.speed * misfit), float(scale * self._held_out)
        overlap = survey.overlap.window if survey.overlap else None
        return FrameFit(
            survey.to_physical(flow),
            self._integrator,
            inside,
            places is not None,
            overlap,
            *levels,
            is_outlier(trust),
            converged,
        )

    def _places(self, points: Floats) -> Indices | None:
        """The node of the first frame's grid (n,) that each point is on; None unless all are on one of their own."""
        if self._lines is None:
            return None
        indices = []
        for line, column in zip(self._lines, points.T, strict=True):
            indices.append(np.round(np.interp(column, line, np.arange(len(line)))).astype(np.intp))
            if np.abs(line[indices[-1]] - column).max() > 0.02 * np.diff(line).min():
                return None
        places = np.ravel_multi_index(indices, self._readings.shape)
        return places if np.bincount(places).max() == 1 else None

    def _on_the_grid(
        self, places: Indices, values: Floats, variance: Floats, further: Floats
    ) -> tuple[GridReadings, Floats, Mask]:
        """The readings, the trust (n,) in each vector, and the fluid nodes."""
        assert self._lines is not None
        shape = self._readings.shape
        size = len(self._neighbours)
        source = np.full(size, -1)
        source[places] = np.arange(len(places))
        missing = (source < 0).reshape(shape)
        # For the median test, a missing vector is like the nearest one.
        nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
        filled = values.take(source.reshape(shape)[tuple(nearest)].ravel(), axis=0)
        trust = Screening.of(self._grid, filled, None, self._neighbours).trust[places]
        weights = np.zeros(filled.shape)
        weights[places] = trust[:, None] / variance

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
        return self._readings.holding(filled, weights), trust, inside
