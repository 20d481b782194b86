"""All the errors of a measurement, in the order in which they arise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import NumericalError
from rbfp.flows import Flow
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.sampling.heavy_particles import HeavyParticles
from rbfp.sampling.noise import gaussian, uniform, with_outliers
from rbfp.sampling.settings import Sampling

NOISE_KEYS = ("noise", "depth_noise", "noise_correlation")


@dataclass(frozen=True)
class NoiseModel:
    """`measure(points, velocity, rng)` also gets what it `asks` for: keys of the sampling, `flow` or `time`.

    If it `keeps_points`, it returns the points that it was given.
    """

    measure: Callable[..., Any] = uniform
    asks: tuple[str, ...] = NOISE_KEYS
    keeps_points: bool = True


@dataclass(frozen=True)
class Instrument:
    """Particles lag, the noise model measures them, some vectors are spurious, and the calibration scales them all."""

    flow: Flow
    sampling: Sampling
    model: NoiseModel = NoiseModel()

    @cached_property
    def tracers(self) -> Flow:
        """The flow as its particles show it."""
        lag = self.sampling.particle_lag
        return HeavyParticles(self.flow, lag) if lag else self.flow

    def frame(self, points: Floats, velocity: Floats, time: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The measured points and vectors, each (m, d), of particles (n, d) with this velocity, at a time, s."""
        points, measured = self._by_the_model(points, velocity, time, rng)
        if "noise" not in self.model.asks:
            measured = gaussian(points, measured, rng, **self._noise_keys)[1]
        return self.calibrated(points), self.scale * self._with_outliers(measured, velocity, rng)

    def other_vectors(self, points: Floats, vectors: Floats, rng: np.random.Generator) -> Floats:
        """Measured accelerations or body forces (n, d) at points (n, d). They have the velocity's kind of noise."""
        if self.model.keeps_points and "noise" in self.model.asks:
            measured = self._by_the_model(points, vectors, 0.0, rng)[1]
        else:
            measured = gaussian(points, vectors, rng, **self._noise_keys)[1]
        return self._with_outliers(measured, vectors, rng)

    @property
    def scale(self) -> float:
        """A measured length over the true one."""
        return 1 + self.sampling.calibration_error

    def calibrated(self, points: Floats) -> Floats:
        """Where the calibration puts these points (n, d)."""
        return points if self.scale == 1 else self._centre + self.scale * (points - self._centre)

    def declared(self, boundaries: Sequence[Boundary]) -> list[Boundary]:
        """With the walls where the experimenter takes them to be."""
        shift = self.sampling.wall_offset / np.sqrt(self.flow.dimension()) if self.sampling.wall_offset else 0.0
        return [part._with(points=part.points + shift) if isinstance(part, Wall) else part for part in boundaries]

    @cached_property
    def _centre(self) -> Floats:
        walls = [part.points for part in self.flow.boundaries() if isinstance(part, Wall)]
        if walls:
            return walls[0].mean(axis=0)
        count = min(self.flow.capacity() or 1000, 1000)
        return self.flow.sample(count, np.random.default_rng(0)).points.mean(axis=0)

    @property
    def _noise_keys(self) -> dict[str, float]:
        return {name: getattr(self.sampling, name) for name in NOISE_KEYS}

    def _with_outliers(self, measured: Floats, exact: Floats, rng: np.random.Generator) -> Floats:
        return with_outliers(measured, self.sampling.outliers, np.linalg.norm(exact, axis=1).max(), rng)

    def _by_the_model(
        self, points: Floats, velocity: Floats, time: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        known = vars(self.sampling) | {"flow": self.tracers, "time": time}
        result = self.model.measure(points.copy(), velocity.copy(), rng, **{key: known[key] for key in self.model.asks})
        try:
            positions, vectors = np.asarray(result, dtype=float).reshape(2, len(result[0]), points.shape[1])
        except (TypeError, ValueError):
            raise NumericalError(
                f"The noise model must return (points, velocity), two arrays of one shape (n, {points.shape[1]})."
            ) from None
        if self.model.keeps_points and not np.array_equal(positions, points):
            raise NumericalError("The noise model has changed its points. Remove _keeps_points_ from its file.")
        is_valid = np.isfinite(positions + vectors).all(axis=1) | self.model.keeps_points
        return positions[is_valid], vectors[is_valid]
