"""The velocity and its rate of change, from neighbouring frames and along the flow.

On a line x + ct, the velocity changes at the rate ∂u/∂t + c·∇u. If c follows the flow, that varies far more slowly
than ∂u/∂t does in a stream, so more frames can be used and they may be further apart. Round a body the pattern stays
in place, and c = 0 is best.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.bases.smooth import Smooth
from rbfp.numerics.temporal import TimeCovariance

# What the lines move with: nothing, the mean flow, or the local velocity.
Carrier = Literal["none", "stream", "local"]


@dataclass(frozen=True, eq=False)
class FrameView:
    """A frame's smooth velocity, its mean (d,), and the box where it is known: `low` to `high` along `axes` (d, d).

    `step` is its time in units of dt.
    """

    index: int
    step: float
    velocity: Smooth
    mean_flow: Floats
    axes: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Lines:
    """Through m points: their `carriers` c (m, d), m/s, the velocities (L, m, d) on them, and those `seen` (L, m)."""

    carriers: Floats
    velocities: Floats
    seen: Mask


@dataclass(frozen=True, eq=False)
class Paths:
    """`views` holds the `present` one. dt: s."""

    views: Sequence[FrameView]
    present: FrameView
    dt: float
    carrier: Carrier

    @cached_property
    def steps(self) -> Floats:
        return np.array([view.step - self.present.step for view in self.views], dtype=float)

    @property
    def is_lopsided(self) -> bool:
        """Whether there are several more frames on one side than on the other."""
        return abs(int(np.sign(self.steps).sum())) > len(self.steps) / 3

    def usual_carriers(self, velocity: Floats) -> Floats:
        """(m, d), m/s, where the present frame has this velocity (m, d)."""
        mean_flow = self.present.mean_flow
        return np.broadcast_to(
            {"none": 0 * mean_flow, "stream": mean_flow, "local": velocity}[self.carrier], velocity.shape
        )

    def lines(self, points: Floats, velocity: Floats, carriers: Floats | None = None) -> Lines:
        """`velocity` (m, d) is the present frame's at the points. `carriers` (m, d) replace the usual ones."""
        view = self.present
        times = self.dt * self.steps
        low = view.low[:, None]
        high = view.high[:, None]
        tiny = 1e-9 * np.max(view.high - view.low)
        positions = np.clip(view.axes @ points.T, low, high)
        behind = positions - low + tiny
        ahead = high - positions + tiny
        wanted = view.axes @ (self.usual_carriers(velocity) if carriers is None else carriers).T

        def seen(carriers: Floats) -> Mask:
            exits = np.maximum(carriers / ahead, -carriers / behind).max(axis=0)
            entries = np.maximum(-carriers / ahead, carriers / behind).max(axis=0)
            return np.array([abs(time) * (exits if time > 0 else entries) <= 1 + 1e-6 for time in times])

        # A line that leaves at once, as in a corner, has to go against the flow to meet the nearest frames.
        near = times[np.argsort(np.abs(times), kind="stable")[:3]]
        before = max(-near.min(), 1e-9 * self.dt)
        after = max(near.max(), 1e-9 * self.dt)
        held = np.clip(wanted, -np.minimum(ahead / before, behind / after), np.minimum(behind / before, ahead / after))
        carriers = np.where(seen(wanted).sum(axis=0) < len(near), held, wanted)
        moving = (view.axes.T @ carriers).T
        velocities = [
            other.velocity.derivatives(points + time * moving)[0] if time else velocity
            for other, time in zip(self.views, times, strict=True)
        ]
        return Lines(moving, np.array(velocities), seen(carriers))

    def derivative(self, lines: Lines, time_covariance: TimeCovariance, order: int) -> tuple[Floats, Floats]:
        """The velocity or its rate of change along the lines (m, d), and the error variance (m,) of a component."""
        bits = 2 ** np.arange(len(self.steps))
        # Most lines are seen in every frame.
        cut = np.flatnonzero(~lines.seen.all(axis=0))
        codes, kinds = np.unique(np.append(bits.sum(), bits @ lines.seen[:, cut]), return_inverse=True)
        weights, variances = time_covariance.weights(self.steps, codes[:, None] & bits > 0, order)
        result = np.tensordot(weights[kinds[0]], lines.velocities, axes=1)
        result[cut] = np.einsum("ml,lmd->md", weights[kinds[1:]], lines.velocities[:, cut])
        variance = np.full(len(result), variances[kinds[0]])
        variance[cut] = variances[kinds[1:]]
        return result / self.dt**order, variance / self.dt ** (2 * order)


@dataclass(frozen=True, eq=False)
class TimeDerivative:
    """∂u/∂t as a known term of the momentum balance."""

    paths: Paths
    time_covariance: TimeCovariance

    def at(self, points: Floats) -> Floats:
        velocity, gradient = self.paths.present.velocity.derivatives(points, 1)
        lines = self.paths.lines(points, velocity)
        return self.paths.derivative(lines, self.time_covariance, 1)[0] - np.einsum(
            "mij,mj->mi", gradient, lines.carriers
        )

    def divergence(self, points: Floats) -> Floats:
        """That of an incompressible flow."""
        return np.zeros(len(points))
