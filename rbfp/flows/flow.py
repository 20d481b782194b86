"""What a study needs to know about a flow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Indices, Mask
from rbfp.errors import InputError
from rbfp.geometry.boundaries import Boundary


@dataclass(frozen=True, eq=False)
class Truth:
    """Exact values at particles.

    Attributes
    ----------
    points : ndarray, shape (n, d)
        m.
    velocity : ndarray, shape (n, d)
        m/s.
    pressure : ndarray of shape (n,), or None
        Pa.

    Examples
    --------
    >>> truth = rbfp.flows.Vortex().sample(50, np.random.default_rng(0))
    >>> truth.velocity.shape, truth.pressure.shape
    ((50, 2), (50,))
    """

    points: Floats
    velocity: Floats
    pressure: Floats | None

    def at(self, rows: Mask | Indices) -> "Truth":
        """The same at some of the particles."""
        return Truth(self.points[rows], self.velocity[rows], None if self.pressure is None else self.pressure[rows])


@dataclass
class Flow:
    """A flow with a known answer. Its dataclass fields are its configuration keys, `flow.<field>`.

    An analytic flow defines `bounds`, `velocity` and `pressure`, and where needed `contains` and `boundaries`. A flow
    that is known at certain points only defines `sample` instead.

    Parameters
    ----------
    density, viscosity : float
        kg/m³, and the dynamic viscosity, Pa·s.

    Examples
    --------
    >>> class Stagnation(rbfp.flows.Flow):
    ...     def bounds(self):
    ...         return [-1, -1], [1, 1]
    ...     def velocity(self, points):
    ...         return points * [1, -1]
    ...     def pressure(self, points):
    ...         return -self.density * np.sum(points**2, axis=1) / 2
    >>> Stagnation(density=1000).sample(20, np.random.default_rng(0)).points.shape
    (20, 2)
    """

    density: float = 1.0
    viscosity: float = 0.0

    def __post_init__(self) -> None:
        check.number("flow.density", self.density)
        check.number("flow.viscosity", self.viscosity)
        if not (self.density or self.viscosity):
            raise InputError("flow.density and flow.viscosity are both 0. Set at least one of them.")

    def bounds(self) -> tuple[ArrayLike, ArrayLike]:
        """The lower and the upper corner, each (d,), of a box around the fluid."""
        raise NotImplementedError(f"{type(self).__name__} must define bounds()")

    def velocity(self, points: Floats) -> Floats:
        """The exact velocity (n, d) at points (n, d)."""
        raise NotImplementedError(f"{type(self).__name__} must define velocity()")

    def pressure(self, points: Floats) -> Floats:
        """The exact pressure (n,) at points (n, d)."""
        raise NotImplementedError(f"{type(self).__name__} must define pressure()")

    def velocity_at(self, points: Floats, time: float) -> Floats:
        """The exact velocity (n, d) at another time, s; `velocity` and `pressure` are at time 0."""
        return self.velocity(points)

    def pressure_at(self, points: Floats, time: float) -> Floats:
        """The exact pressure (n,) at another time, s. An unsteady flow needs it to be judged at several frames."""
        return self.pressure(points)

    def acceleration(self, points: Floats) -> Floats | None:
        """The exact material acceleration (n, d), m/s², if the flow can give it."""
        return None

    def reynolds_stress(self, points: Floats) -> Floats | None:
        """The velocity covariance (n, d, d), m²/s², if the flow is a turbulent mean."""
        return None

    def body_force(self, points: Floats) -> Floats | None:
        """The force on unit mass (n, d), m/s², if there is one. It does not change in time, and is measured too."""
        return None

    def wall_shear(self, points: Floats) -> Floats | None:
        """The exact tangential stress (n, d), Pa, at points of its first wall, if the flow can give it."""
        return None

    def convection_velocity(self) -> Floats | None:
        """The velocity (d,) at which the pattern moves, m/s, if it is frozen."""
        return None

    def contains(self, points: Floats) -> Mask:
        """Which of the points (n, d) inside the bounds lie in the fluid."""
        return np.ones(len(points), dtype=bool)

    def contains_at(self, points: Floats, time: float) -> Mask:
        """The same at another time, s."""
        return self.contains(points)

    def boundaries(self) -> Sequence[Boundary]:
        """What a reconstruction is told about the edge of the fluid."""
        return []

    def boundaries_at(self, time: float) -> Sequence[Boundary]:
        """The same at another time, s. A wall that moves keeps its material points."""
        return self.boundaries()

    def force_at(self, time: float) -> Floats | None:
        """The exact force (d,) of the fluid on its first wall, N (N/m in 2D), if the flow can give it."""
        return None

    def inputs(self) -> Sequence[str]:
        """The files that `sample` reads. Those under results/truth/ are made by a workflow rule."""
        return []

    def dimension(self) -> int:
        """2 or 3."""
        return np.size(self.bounds()[0])

    def capacity(self) -> int | None:
        """The number of points at which the flow is stored, if it is. A study uses them all by default."""
        return None

    def time_step(self) -> float | None:
        """The seconds between the stored frames of a flow that is read from files."""
        return None

    def defines(self, name: str) -> bool:
        """Whether this flow has its own form of one of the methods above, such as "velocity_at"."""
        return getattr(type(self), name) is not getattr(Flow, name)

    def check_recording(self, particles: int, times: Sequence[float]) -> list[str]:
        """Refuse a recording at these times, s, that the flow cannot give, and return any warnings about it."""
        if (capacity := self.capacity()) is not None and particles > capacity:
            raise InputError(f"particles is {particles}, but the flow has only {capacity} points.")
        return []

    def sample(self, count: int, rng: np.random.Generator) -> Truth:
        """`count` particles, spread uniformly at random over the fluid."""
        points = self._scattered(count, rng, self.contains)
        return Truth(points, self.velocity(points), self.pressure(points))

    def points_at(self, count: int, rng: np.random.Generator, time: float) -> Floats:
        """The positions (count, d) of the particles in a frame at another time, s."""
        if not self.defines("contains_at"):
            return self.sample(count, rng).points
        return self._scattered(count, rng, lambda points: self.contains_at(points, time))

    def truth_at(self, count: int, rng: np.random.Generator, time: float) -> Truth:
        """`count` particles, spread uniformly at random over the fluid at a time, s."""
        points = self._scattered(count, rng, lambda positions: self.contains_at(positions, time))
        return Truth(points, self.velocity_at(points, time), self.pressure_at(points, time))

    def _scattered(self, count: int, rng: np.random.Generator, contains: Callable[[Floats], Mask]) -> Floats:
        low, high = np.asarray(self.bounds(), dtype=float)
        points = np.empty((0, len(low)))
        for _ in range(1000):
            candidates = rng.uniform(low, high, (count, len(low)))
            points = np.vstack([points, candidates[contains(candidates)]])[:count]
            if len(points) == count:
                return points
        raise InputError(f"{type(self).__name__}.contains() accepts almost no point within bounds().")


def time_weights(stored: Floats, time: float, count: int = 6) -> tuple[Indices, Floats]:
    """So many of the `stored` times that are nearest to this one, and their weights in Lagrange's interpolation."""
    step = np.ptp(stored) / max(len(stored) - 1, 1)
    if not stored[0] - 1e-6 * step <= time <= stored[-1] + 1e-6 * step:
        raise InputError(
            f"The flow is stored from {stored[0]:.4g} to {stored[-1]:.4g} s about its judged instant, but is needed at "
            f"{time:.4g} s. Lower frame_interval or the number of frames."
        )
    near = np.sort(np.argsort(np.abs(stored - time))[:count])
    return near, np.linalg.inv(np.vander((stored[near] - time) / (step or 1.0), increasing=True))[0]


def subsample(truth: Truth, count: int, rng: np.random.Generator) -> Truth:
    """`count` of the given particles, drawn without replacement."""
    if count > len(truth.points):
        raise InputError(f"particles is {count}, but the flow has only {len(truth.points)} points.")
    rows = np.sort(rng.permutation(len(truth.points))[:count])
    return truth.at(rows)


def follow(flow: Flow, points: Floats, dt: float, frames: int, now: float = 0.0, substeps: int = 2) -> Floats:
    """The positions (frames, n, d), `dt` apart, of the particles at `points` (n, d) in the middle one, at `now`."""
    paths, middle = np.empty((frames, *points.shape)), frames // 2
    paths[middle] = points
    for frame in (*range(middle - 1, -1, -1), *range(middle + 1, frames)):
        start = frame + (1 if frame < middle else -1)
        x, step = paths[start], (frame - start) * dt / substeps
        for time in now + (start - middle) * dt + step * np.arange(substeps):
            first = flow.velocity_at(x, time)
            second = flow.velocity_at(x + step / 2 * first, time + step / 2)
            third = flow.velocity_at(x + step / 2 * second, time + step / 2)
            x = x + step / 6 * (first + 2 * (second + third) + flow.velocity_at(x + step * third, time + step))
        paths[frame] = x
    return paths
