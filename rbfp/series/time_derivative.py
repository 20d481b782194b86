"""One frame's pressure, from a window of its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.bases.splines import Splines
from rbfp.errors import InputError
from rbfp.estimation.diagnostics import assess
from rbfp.estimation.solution import Solution
from rbfp.measurement.problem import Problem
from rbfp.methods.known_terms import with_term
from rbfp.numerics.statistics import rms, sample_rows
from rbfp.numerics.temporal import TimeCovariance
from rbfp.physics.momentum import SmoothTerm
from rbfp.pressure.integration import potential_part
from rbfp.regression.spectral import error_samples
from rbfp.regression.spectral.recording import FrameFit
from rbfp.regression.spectral.solver import spectral_settings, with_taps
from rbfp.regression.stresses import with_smoothed_stresses
from rbfp.series.ends import along_the_patterns
from rbfp.series.paths import Carrier, FrameView, Paths, TimeDerivative
from rbfp.series.snapshots import Snapshot, uncovered

# Fractions of a frame that its neighbour lacks: more than dropped vectors explain, and a mask that has moved.
_MOST_UNCOVERED, _MOVING_MASK = 0.05, 0.002
# Between frames: radians by which the fluid turns or is strained, and the fraction of the field that it crosses.
_MOST_TURN, _MOST_TRAVEL = 0.6, 0.3


@dataclass(frozen=True)
class Differencing:
    """How frames are differenced: along lines that move with the `carrier`, over `window` frames."""

    carrier: Carrier
    window: int
    time_covariance: TimeCovariance

    @classmethod
    def learnt(cls, snapshots: Sequence[Snapshot], dt: float, most: int) -> "Differencing":
        """The lines whose slope is known best, and as many frames as improve it, up to `most` on each side."""
        middle = snapshots[len(snapshots) // 2]
        views = [snapshot.view for snapshot in snapshots]
        errors = {}
        for carrier in get_args(Carrier):
            time_covariance = _time_covariance(Paths(views, middle.view, dt, carrier), middle)
            reach = time_covariance.useful_reach(1, most)
            steps = np.arange(-reach, reach + 1.0)
            available = np.abs(steps) <= len(views) // 2
            errors[cls(carrier, 2 * reach + 1, time_covariance)] = time_covariance.weights(steps, available[None], 1)[
                1
            ][0]
        return min(errors, key=errors.__getitem__)


def _time_covariance(paths: Paths, present: Snapshot) -> TimeCovariance:
    """How the velocity strays along lines through a sample of the present frame's vectors."""
    points = present.problem.points[sample_rows(len(present.problem.points), 2000)]
    velocity = present.view.velocity.derivatives(points)[0]
    lines = paths.lines(points, velocity)
    # In a fast stream no line stays in view for long, so the furthest frames are left out.
    order = np.argsort(np.abs(paths.steps), kind="stable")
    seen_so_far = np.logical_and.accumulate(lines.seen[order])
    count = max(int(np.sum(seen_so_far.mean(axis=1) > 0.3)), min(3, len(order)))
    runs = lines.velocities[order[:count]][:, seen_so_far[count - 1]].reshape(count, -1).T
    # The fit has taken out most of the noise, and this fraction of it is a guess for very short series.
    noise = (0.3 * present.noise) ** 2 + 1e-10 * float(np.var(velocity))
    return TimeCovariance.learnt(runs, paths.steps[order[:count]], 1, noise)


@dataclass(frozen=True, eq=False)
class DifferenceWindow:
    """A frame, the `views` of all that it is differenced with, and its `nearest` neighbours. dt: s."""

    current: Snapshot
    views: Sequence[FrameView]
    nearest: Sequence[Snapshot]
    dt: float
    differencing: Differencing

    def problem(self) -> Problem:
        """With ∂u/∂t as a known term."""
        return with_term(self.current.problem, TimeDerivative(self._paths, self.differencing.time_covariance))

    def integrated(self) -> Solution:
        """The neighbours smooth the spectral velocity too, and the pressure is the integral of the momentum source."""
        problem = with_smoothed_stresses(self.current.problem)
        fit = self.current.spectral_fit
        assert fit is not None
        lattice = fit.velocity.lattice
        momentum = problem.momentum
        velocity, along, carriers = self._smoothed_in_time(fit.velocity)
        values, gradient = velocity.derivatives_at_inner_nodes(1)
        rate = along - np.einsum("mij,mj->mi", gradient, carriers)
        known = rate + momentum.known_acceleration(lattice.inner_nodes())
        source = np.sum(momentum.parts([values, gradient], known, velocity.laplacian_at_inner_nodes()), axis=0)
        robust_weights = fit.integrator.robust_weights(source, fit.inside)

        # Unless fluid leaves the plane, the divergence of ∂u/∂t is error, most of all in vortex cores.
        # The two further terms cancel what the velocity's own small divergence does to the convection.
        mean_flow = self.current.view.mean_flow
        divergence = np.einsum("mii->m", gradient)
        spreading = divergence[:, None] * (values - mean_flow)
        leaving = _fraction_that_leaves_the_plane(divergence, fit)
        excess = (1 - leaving) * potential_part(lattice, rate + gradient @ mean_flow + spreading, robust_weights)
        # The unseen w ∂u/∂z is of second order in the departure from planar flow, and the divergence of first.
        departure = leaving * rms(divergence) / (np.sqrt(gradient[0].size) * rms(gradient) or 1.0)
        unseen = departure * momentum.density * spreading
        source += momentum.density * excess
        at_rest = Splines(lattice, np.zeros_like(velocity.coefficients))
        momentum = momentum.plus(SmoothTerm(at_rest.plus_at_inner_nodes(rate - excess)))

        pressure = fit.integrator(source, fit.inside, robust_weights)
        solution = Solution(
            Splines(lattice, np.concatenate([velocity.coefficients, pressure[..., None]], axis=-1)),
            momentum,
            spectral_settings(lattice, fit.overlap),
            fit.noise,
            fit.outliers,
            fit.converged,
            fit.held_out_misfit,
            errors=error_samples.of_an_integral(
                fit.integrator, pressure, source, fit.inside, fit.error, self._holes(), unseen
            ),
            rate=at_rest.plus_at_inner_nodes(rate),
        )
        solution = with_taps(solution, problem.conditions.taps, problem.points)
        return assess(replace(problem, momentum=momentum), solution, sample_size=1280)

    def _smoothed_in_time(self, alone: Splines) -> tuple[Splines, Floats, Floats]:
        """From the velocity of this frame `alone`, the better one.

        With it come its rate (m, d) along lines through the inner nodes, m/s², and those lines' carriers (m, d), m/s.
        """
        paths = self._paths
        time_covariance = self.differencing.time_covariance
        values = alone.derivatives_at_inner_nodes(0)[0]
        if paths.is_lopsided:
            lines, along = along_the_patterns(paths, time_covariance, alone)
        else:
            lines = paths.lines(alone.lattice.inner_nodes(), values)
            along = paths.derivative(lines, time_covariance, 1)[0]
        velocity = alone.plus_at_inner_nodes(paths.derivative(lines, time_covariance, 0)[0] - values)
        return velocity, along, lines.carriers

    def _holes(self) -> Mask:
        """The nodes of the lattice that are masked in this frame or its nearest ones, if that mask moves."""
        fits = [snapshot.spectral_fit for snapshot in (self.current, *self.nearest) if snapshot.spectral_fit]
        inside = np.all([fit.inside for fit in fits if fit.inside.shape == fits[0].inside.shape], axis=0)
        return ~inside & self._mask_moves

    @cached_property
    def _uncovered(self) -> float:
        return max(uncovered(self.current, other) for other in self.nearest)

    @property
    def _mask_moves(self) -> bool:
        fit = self.current.spectral_fit
        return bool(fit and fit.gridded and not self.current.problem.walls and self._uncovered > _MOVING_MASK)

    def diagnoses(self) -> list[str]:
        current = self.current
        notes = []
        points = current.problem.points[sample_rows(len(current.problem.points), 500)]
        velocity, gradient = current.view.velocity.derivatives(points, 1)
        gap = self.dt * min(abs(other.view.step - current.view.step) for other in self.nearest)
        turn = gap * rms(np.linalg.norm(gradient, axis=(1, 2))) / np.sqrt(2)
        travel = gap * np.max(
            np.abs(velocity @ current.view.axes.T).mean(axis=0) / (current.view.high - current.view.low)
        )
        if turn > _MOST_TURN or travel > _MOST_TRAVEL:
            notes.append(
                f"The frames are too far apart: from one to the next, the fluid turns by {turn:.2g} rad and crosses "
                f"{travel:.0%} of the field. Check dt, record faster, or take the mean pressure with model rans."
            )
        if (fraction := self._uncovered) > _MOST_UNCOVERED:
            notes.append(
                f"A neighbouring frame has no data near {fraction:.0%} of the vectors, so ∂u/∂t is extrapolated there."
            )
        elif self._mask_moves:
            notes.append(
                "The mask changes from frame to frame, and the pressure next to it is a guess. If it hides a body that "
                "moves, declare that as a wall: 'outlines: mask' in the case file, or a MovingWall."
            )
        return notes

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self.views, self.current.view, self.dt, self.differencing.carrier)


def window_of(current: Snapshot, near: Sequence[Snapshot], dt: float, differencing: Differencing) -> DifferenceWindow:
    """Of the frames `near` the current one: as many on each side, or more on one where the other ends."""
    if len(near) < 2:
        raise InputError("A time derivative needs at least two usable frames near each other.")
    size = differencing.window
    start = int(np.clip(near.index(current) - (size - 1) // 2, 0, max(len(near) - size, 0)))
    chosen = near[start : start + size]
    position = chosen.index(current)
    nearest = [*chosen[max(position - 1, 0) : position], *chosen[position + 1 : position + 2]]
    return DifferenceWindow(current, [snapshot.view for snapshot in chosen], nearest, dt, differencing)


def _fraction_that_leaves_the_plane(divergence: Floats, fit: FrameFit) -> float:
    """Of the variance of the `divergence` (inner nodes,), 1/s: what the velocity's error does not explain."""
    lattice = fit.velocity.lattice
    if len(lattice.shape) == 3:
        return 0.0
    # The median passes over holes and edges, where any fit diverges.
    variance = 2.2 * float(np.median(divergence[:: 1 + len(divergence) // 2000] ** 2))
    return max(1 - (fit.error / lattice.step) ** 2 / variance, 0.0) if variance else 0.0
