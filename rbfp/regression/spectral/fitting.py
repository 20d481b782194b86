"""The steps of a spectral fit to velocities, in units where positions and fluctuations are of order 1."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.bases.fourier import FourierModes
from rbfp.bases.splines import Splines
from rbfp.estimation.median_test import MedianTest
from rbfp.estimation.noise import Noise
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.cloud import Cloud
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.regression.spectral.learning import Prior, learn
from rbfp.regression.spectral.objective import Objective
from rbfp.regression.spectral.observations import ObservationTerm, PointObservations

# A solve ends when a step lowers the objective by this much for each degree of freedom.
ROUGH, FINE = 5e-3, 1.2e-3
# No vector is fitted more closely than this fraction of the error variance between vectors. It would only cost steps.
_CLOSEST = 0.08
# Keeps the variance of a vector that is left out finite.
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Measured:
    """Vectors (n, d) on a cloud, with their prior and the robust weight of each."""

    cloud: Cloud
    values: Floats
    prior: Prior
    median_test: MedianTest

    @classmethod
    def learnt(cls, cloud: Cloud, values: Floats, uncertainty: Floats | None, windows: bool) -> "Measured":
        median_test = MedianTest.of(cloud, values, uncertainty)
        return cls(cloud, values, learn(cloud, values, uncertainty, median_test, windows), median_test)

    @property
    def robust_weights(self) -> Floats:
        return self.median_test.robust_weights

    @property
    def freedom(self) -> float:
        return self.prior.freedom

    @cached_property
    def hidden(self) -> Indices:
        """The vectors that a first fit leaves out."""
        return sample_rows(len(self.values), min(1000, max(len(self.values) // 20, 5)))

    def less(self, explained: Floats, mean: Floats | float, hidden: Indices | None) -> "Measured":
        """What is left of the values after a forecast (n, d), about this `mean`, and without any `hidden` ones."""
        robust_weights = self.robust_weights.copy()
        robust_weights[[] if hidden is None else hidden] = 0
        prior = replace(self.prior, mean=0 * self.prior.mean + mean)
        return Measured(
            self.cloud, self.values - explained, prior, replace(self.median_test, robust_weights=robust_weights)
        )

    def noise(self, waves: FourierModes, hide: bool = False) -> Noise:
        """All that a fit on these waves cannot or need not explain."""
        weights = np.maximum(self.robust_weights, _LEAST_WEIGHT)
        weights[self.hidden if hide else []] = _LEAST_WEIGHT
        return self.prior.noise.plus(self.left_out(waves)).reweighted(weights)

    def left_out(self, waves: FourierModes) -> float:
        return self.prior.spectrum.beyond(waves.highest) + _CLOSEST * self.prior.unresolved

    def vectors(self, waves: FourierModes, hide: bool = False) -> PointObservations:
        """Less their mean."""
        return PointObservations.of(waves, self.cloud.points, self.values - self.prior.mean, self.noise(waves, hide))

    def observations(
        self, waves: FourierModes, conditions: Conditions, hide: bool = False
    ) -> tuple[ObservationTerm, ...]:
        """The vectors, and then any conditions."""
        return self.vectors(waves, hide), *self.wall_observations(waves, conditions)

    def wall_observations(self, waves: FourierModes, conditions: Conditions) -> tuple[ObservationTerm, ...]:
        if not len(conditions.velocity) and not len(conditions.slope):
            return ()
        walls = replace(conditions.velocity, values=conditions.velocity.values - self.prior.mean)
        variance = float(np.median(self.prior.noise.variance)) + self.left_out(waves)
        return (PointObservations.of_conditions(waves, replace(conditions, velocity=walls), variance),)

    def objective(self, waves: FourierModes, conditions: Conditions, hide: bool = False) -> Objective:
        across, along = (waves.measure * density for density in self.prior.spectrum.density(waves.squared))
        return Objective(waves, self.observations(waves, conditions, hide), across, along)

    def flow(self, objective: Objective, unknowns: Floats) -> Splines:
        coefficients = objective.coefficients(unknowns)
        coefficients[..., : objective.dimension] += self.prior.mean
        return Splines(objective.waves.lattice, coefficients)

    def judged(self, misfit: Floats) -> "Measured":
        """With the robust weight that the misfits (n, d) of a fit without the hidden vectors suggest."""
        scores = (misfit**2 / (self.prior.noise.variance + self.prior.unresolved)).mean(axis=1)
        # A vector pulls the fit towards itself, so its misfit is smaller than one that was left out.
        fitted = self.robust_weights > 0.5
        fitted[self.hidden] = False
        scores[fitted] *= np.median(scores[self.hidden]) / (np.median(scores[fitted]) or 1.0)
        return replace(self, median_test=self.median_test.judged(scores / max(1.0, float(np.median(scores)))))

    def held_out_misfit(self, misfit: Floats) -> float:
        """The rms misfit of a vector whose noise the fit has not seen. Hidden ones can share theirs with neighbours."""
        noise = self.prior.noise
        least = np.sqrt(noise.variance.mean() + self.prior.unresolved) if noise.overlap else 0.0
        return max(self.inlier_rms(misfit, self.hidden), float(least))

    def inlier_rms(self, misfit: Floats, rows: Indices) -> float:
        return rms(misfit[rows][self.robust_weights[rows] >= min(0.1, self.robust_weights[rows].max())])


@dataclass(frozen=True, eq=False)
class HoldOutFit:
    """A rough fit that leaves the hidden vectors out. That measures the misfit (n, d), and shows the outliers."""

    velocity: Measured
    objective: Objective
    unknowns: Floats
    flow: Splines

    @classmethod
    def of(cls, waves: FourierModes, velocity: Measured, conditions: Conditions, steps: int = 120) -> "HoldOutFit":
        objective = velocity.objective(waves, conditions, hide=True)
        unknowns, _ = objective.improve(objective.approach(), ROUGH * velocity.freedom, steps)
        return cls(velocity, objective, unknowns, velocity.flow(objective, unknowns))

    @property
    def hidden(self) -> Indices:
        return self.velocity.hidden

    @cached_property
    def misfit(self) -> Floats:
        return self.velocity.values - self.flow.derivatives(self.velocity.cloud.points)[0]


@dataclass(frozen=True, eq=False)
class SpectralFit:
    """flow: the velocity and, from accelerations, the pressure over the density.

    acceleration_error: the rms error of a component of the fitted acceleration, as held-out ones show it.
    mean_error: that of the mean acceleration, which no wave holds.
    """

    velocity: Measured
    objective: Objective
    unknowns: Floats
    flow: Splines
    held_out_misfit: float
    converged: bool
    acceleration_error: float = 0.0
    mean_error: float = 0.0

    def noise_response(self) -> Floats:
        """The spline coefficients (*nodes, d) that one sample of the noise would add to the velocity."""
        velocity = self.velocity
        waves = self.objective.waves
        drawn = velocity.prior.noise.draw(np.random.default_rng(0))
        observations = (PointObservations.of(waves, velocity.cloud.points, drawn, velocity.noise(waves)),)
        objective = replace(self.objective, observations=observations)
        return objective.coefficients(objective.improve(objective.start(), ROUGH * velocity.freedom, 30)[0])


def is_settled(objective: Objective, unknowns: Floats, freedom: float) -> bool:
    """Very precise data pin down the edges slowly. That is a fault only if much is still to gain."""
    return objective.improve(unknowns, 4 * ROUGH * freedom, 20)[1]


def finish(hold_out: HoldOutFit, conditions: Conditions) -> SpectralFit:
    """Go on from a hold-out fit, with all the vectors that it did not show to be spurious."""
    velocity = hold_out.velocity.judged(hold_out.misfit)
    objective = replace(hold_out.objective, observations=velocity.observations(hold_out.objective.waves, conditions))
    unknowns, converged = objective.improve(hold_out.unknowns, FINE * velocity.freedom)
    converged = converged or is_settled(objective, unknowns, velocity.freedom)
    held_out = velocity.held_out_misfit(hold_out.misfit)
    return SpectralFit(velocity, objective, unknowns, velocity.flow(objective, unknowns), held_out, converged)
