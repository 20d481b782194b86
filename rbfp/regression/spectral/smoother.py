"""A forward–backward smoother for tracks: each frame corrects a forecast from its neighbours.

A Kalman-type filter runs forward through the frames. Its corrections are then carried back (Rauch, Tung and Striebel,
1965), since the equations themselves cannot run backward with viscosity. All is in the units of `fitting`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats, Indices
from rbfp.bases.splines import Splines
from rbfp.estimation.median_test import MedianTest
from rbfp.estimation.noise import Noise
from rbfp.estimation.observations import Observations
from rbfp.estimation.solution import Solution
from rbfp.geometry.conditions import Condition
from rbfp.numerics.cloud import Cloud
from rbfp.physics.momentum import implied_acceleration
from rbfp.regression.spectral.fitting import Measured, SpectralFit, is_settled
from rbfp.regression.spectral.forecast import advanced
from rbfp.regression.spectral.objective import Objective
from rbfp.regression.spectral.pilot import PilotFit
from rbfp.regression.spectral.solver import tracked_alone, tracks_solution
from rbfp.regression.spectral.tracks import poisson_variance

# The frame that tests the smoother. Most of the gain has come by then.
_TRIAL = 7
# The smoother resolves more than the seeding does, and fluid comes in from beyond the particles, by so many spacings.
_FINER, _BEYOND = 2.0, 1.1
# These bound the lattice, and so the time and the memory of each frame.
_NODES_PER_TRACK, _NODES_ANYWAY = 22, 90_000
# The variance of a forecast's error as a fraction of the flow's, and the fraction of a correction that is carried back.
_INNOVATION, _CARRIED_BACK = 0.1, 0.8
# Of conjugate gradients. Each frame starts from a forecast, so few are needed.
_STEPS = 50
# Held-out tracks must be predicted so much better than by their frame alone.
_WORTHWHILE = 0.95


@dataclass(frozen=True, eq=False)
class _Frame:
    observed: Observations
    velocity: Measured
    acceleration: Measured


@dataclass(frozen=True, eq=False)
class _Filtered:
    """A frame's `forecast` from those before it, its corrected `flow`, and the unknowns of its pressure."""

    forecast: Splines
    flow: Splines
    pressure: Floats


def solve(
    all_observed: Sequence[Observations], times: Floats, wanted: Sequence[int], insist: bool
) -> list[Solution] | None:
    """The `wanted` ones of frames with accelerations at these times, s.

    None if the smoother does not improve them, unless the caller `insist`s.
    """
    if len(all_observed) < 2:
        return None
    trial = min(_TRIAL, len(all_observed) - 1)
    pilot = PilotFit(all_observed[trial], windows=False)
    most = max(_NODES_ANYWAY, _NODES_PER_TRACK * len(pilot.cloud.points))
    alone, acceleration, mismatch = tracked_alone(pilot, reach=_reach(pilot, all_observed), most=most, finer=_FINER)
    smoother = _Smoother(pilot, alone, acceleration)
    frames = list(map(smoother.frame, all_observed))
    steps = np.diff(times) * pilot.speed / pilot.box.length
    hidden = _same_tracks(frames[: trial + 1], steps, alone.velocity.hidden)

    filtered = {}
    for number, state in enumerate(_forward(smoother, frames, steps, hidden)):
        if number == trial:
            missed, missed_acceleration = smoother.held_out(state.flow, frames[trial], hidden[trial])
            if not (insist or missed < _WORTHWHILE * alone.held_out_misfit):
                return None
        if number >= wanted[0]:
            filtered[number] = state

    error = max(missed_acceleration**2 - np.mean(acceleration.prior.noise.variance), 0) ** 0.5
    solutions = []
    for number, state in _backward(smoother, filtered, steps):
        if number in wanted:
            frame = frames[number]
            flow, unknowns, objective = smoother.corrected(state.flow, frame, state.pressure, _STEPS)
            converged = is_settled(objective, unknowns, frame.velocity.freedom)
            fit = SpectralFit(frame.velocity, objective, unknowns, flow, missed, converged, error, alone.mean_error)
            solution = tracks_solution(pilot, frame.observed, fit, mismatch)
            solutions.append(_with_gain(solution, len(frames), alone.held_out_misfit / missed))
    return solutions[::-1]


def _reach(pilot: PilotFit, all_observed: Sequence[Observations]) -> Floats:
    """Unit points (m, d) that the lattice must hold: a little beyond the particles of every frame."""
    margin = _BEYOND * pilot.cloud.spacing * np.vstack([pilot.cloud.axes, -pilot.cloud.axes])
    outermost = (observed.points[np.argmax(observed.points @ margin.T, axis=0)] for observed in all_observed)
    return np.vstack([pilot.box.to_unit(points) + margin for points in outermost])


def _forward(
    smoother: "_Smoother", frames: Sequence[_Frame], steps: Floats, hidden: dict[int, Indices]
) -> Iterator[_Filtered]:
    unknowns = smoother.start()
    forecast = smoother.corrected(None, frames[0], unknowns, 2 * _STEPS, hidden[0])[0]
    for number, frame in enumerate(frames):
        flow, unknowns, _ = smoother.corrected(forecast, frame, unknowns, _STEPS, hidden.get(number))
        yield _Filtered(forecast, flow, unknowns[-1:].copy())
        if number < len(steps):
            forecast = advanced(flow, steps[number], smoother.viscosity)


def _backward(smoother: "_Smoother", filtered: dict[int, _Filtered], steps: Floats) -> Iterator[tuple[int, _Filtered]]:
    """From the last frame to the first, each with a fraction of what the next one's forecast had missed."""
    later = None
    while filtered:
        number, state = filtered.popitem()
        if later is not None:
            found, expected = (
                advanced(flow, -steps[number], 0.0).coefficients for flow in (later.flow, later.forecast)
            )
            coefficients = state.flow.coefficients + smoother.carried_back * (found - expected)
            state = replace(state, flow=replace(state.flow, coefficients=coefficients))
        yield number, state
        later = state


def _with_gain(solution: Solution, frames: int, gain: float) -> Solution:
    reason = f"The tracks of {frames} frames inform each other: held-out ones are predicted {gain:.2g} times as well."
    diagnoses = ["The frames are better fitted alone than in this window. Drop window."] if gain < 1 else []
    settings = solution.settings | {"frames": frames, "memory_gain": gain, "reason": reason}
    return replace(solution, settings=settings, diagnoses=solution.diagnoses + diagnoses)


class _Smoother:
    """The spectra, the noise and the weights of one frame that was fitted `alone`, which serve all."""

    def __init__(self, pilot: PilotFit, alone: SpectralFit, acceleration: Measured) -> None:
        assert alone.objective.dynamics is not None
        self._pilot = pilot
        self._alone = alone
        self._acceleration = acceleration
        self._waves, self._dynamics = alone.objective.waves, alone.objective.dynamics
        self.viscosity = self._dynamics.viscosity
        dimension = alone.flow.dimension
        self.carried_back = np.append(np.full(dimension, _CARRIED_BACK), 0).astype(np.float32)

    def start(self) -> Floats:
        return self._alone.objective.start()

    def frame(self, observed: Observations) -> _Frame:
        pilot = self._pilot
        first = self._pilot.observed
        cloud = Cloud.of(pilot.box.to_unit(observed.points))

        def measured(like: Measured, values: Floats, stated: Floats | None, usual: Floats | None) -> Measured:
            variance = np.mean(like.prior.noise.variance, axis=0) + 0 * values
            if stated is not None and usual is not None:
                variance *= np.maximum(stated**2 / np.mean(usual**2, axis=0), 0.05)
            prior = replace(like.prior, mean=np.median(values, axis=0), noise=Noise(variance))
            return Measured(cloud, values, prior, MedianTest.of(cloud, values, stated))

        assert observed.acceleration is not None
        acceleration = observed.acceleration * pilot.box.length / pilot.speed**2
        return _Frame(
            observed,
            measured(self._alone.velocity, observed.values / pilot.speed, observed.uncertainty, first.uncertainty),
            measured(
                self._acceleration, acceleration, observed.acceleration_uncertainty, first.acceleration_uncertainty
            ),
        )

    def corrected(
        self, forecast: Splines | None, frame: _Frame, last: Floats, steps: int, hidden: Indices | None = None
    ) -> tuple[Splines, Floats, Objective]:
        """The flow, its unknowns and their objective. The pressure is fitted whole, starting from the `last` one."""
        waves = self._waves
        lattice = self._waves.lattice
        dimension = frame.observed.points.shape[1]
        fraction = _INNOVATION
        weight = self._dynamics.poisson_weight
        assert weight is not None
        if forecast is None:
            fraction = 1.0
            weight = 0 * weight
            forecast = Splines(lattice, np.tile(np.append(frame.velocity.prior.mean, 0), (*lattice.shape, 1)))
        values, _, bends = forecast.derivatives(frame.velocity.cloud.points, 2)
        friction = self.viscosity * np.einsum("mijj->mi", bends[:, :-1])
        velocity = frame.velocity.less(values[:, :-1], 0.0, hidden)
        acceleration = frame.acceleration.less(friction, frame.acceleration.prior.mean, hidden)
        conditions = self._pilot.to_unit(frame.observed.conditions)
        walls, slopes = (
            self._unexplained(condition, forecast) for condition in (conditions.velocity, conditions.slope)
        )

        inner = forecast.derivatives_at_inner_nodes(1)[1][:, :-1].astype(np.float32)
        gradient = np.pad(
            (lattice.axes @ inner @ lattice.axes.T).reshape(*np.subtract(lattice.shape, 2), -1).astype(np.float32),
            [(1, 1)] * dimension + [(0, 0)],
            "edge",
        )
        shape = (weight > 0) / poisson_variance(np.sum(gradient**2, axis=-1), weight >= 0)
        dynamics = replace(
            self._dynamics,
            observations=acceleration.vectors(waves),
            poisson_weight=(shape * weight.mean() / (shape.mean() or 1)).astype(np.float32),
            slopes=np.moveaxis(gradient, -1, 0).reshape(dimension, dimension, *lattice.shape),
        )
        observations = velocity.observations(waves, replace(conditions, velocity=walls, slope=slopes))
        across, along = fraction * self._alone.objective.across, fraction * self._alone.objective.along
        objective = Objective(waves, observations, across, along, dynamics)
        start = objective.start()
        start[-1] = last[-1]
        unknowns = objective.improve(start, 0.0, steps)[0]
        coefficients = objective.coefficients(unknowns)
        coefficients[..., :-1] += forecast.coefficients[..., :-1]
        flow = Splines(lattice, coefficients).plus_linear(0.0, -frame.acceleration.prior.mean)
        return flow.in_single_precision(), unknowns, objective

    def held_out(self, flow: Splines, frame: _Frame, hidden: Indices) -> tuple[float, float]:
        """The rms misfits of a component of these tracks' velocity and acceleration."""
        derivatives = flow.derivatives(frame.velocity.cloud.points, 2)
        acceleration = implied_acceleration(derivatives, self.viscosity)
        return (
            self._alone.velocity.inlier_rms(frame.velocity.values - derivatives[0][:, :-1], hidden),
            frame.acceleration.inlier_rms(frame.acceleration.values - acceleration, hidden),
        )

    @staticmethod
    def _unexplained(condition: Condition, forecast: Splines) -> Condition:
        if not len(condition):
            return condition
        values, slopes = (term[:, :-1] for term in forecast.derivatives(condition.points, 1))
        seen = values if condition.normals is None else np.einsum("mij,mj->mi", slopes, condition.normals)
        return replace(condition, values=condition.values - seen)


def _same_tracks(frames: Sequence[_Frame], steps: Floats, rows: Indices) -> dict[int, Indices]:
    """The rows of these particles of the last frame in every frame, found by following their motion back."""
    found = {len(frames) - 1: rows}
    for number in range(len(frames) - 1, 0, -1):
        velocity = frames[number].velocity
        step = steps[number - 1]
        earlier = frames[number - 1].velocity.cloud
        drift = step * velocity.values[rows] - step**2 / 2 * frames[number].acceleration.values[rows]
        distance, rows = KDTree(earlier.points).query(velocity.cloud.points[rows] - drift)
        found[number - 1] = rows = rows[distance < earlier.spacing / 4]
    return found
