"""What the spectral fit minimises:

    ‖u − measured‖²  +  ‖νΔu − ∇P − measured acceleration‖²  +  ‖ΔP + ∂ⱼuᵢ ∂ᵢuⱼ‖²  +  ‖z‖²

The first two are weighted by the inverse covariance of their noise, and the third is summed over the nodes in the
fluid. P is the pressure over the density. The amplitudes of u and P are z times the roots of their spectra, so the
last term is their prior. Without accelerations there is no P, and only the first and the last term.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import product
from operator import call, iadd

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.fourier import FourierModes
from rbfp.numerics.conjugate_gradients import conjugate_gradients, recent_gains_below
from rbfp.numerics.threads import Map, serial, team
from rbfp.regression.spectral.observations import ObservationTerm

# This bounds the time of conjugate gradients on very precise data.
_MOST_STEPS = 400
# Continuation: fractions of the prior variance, under which a few steps find the long waves.
_TIGHTER, _STEPS_EACH = (1e-3, 3e-2), 8


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The accelerations, the kinematic viscosity, and the prior variance (*modes,) of each amplitude of P.

    `poisson_weight` (*nodes,) weighs the Poisson equation; None leaves it out. If the unknown velocity is added to a
    forecast, `slopes` (d, d, *nodes) are those of the forecast.
    """

    observations: ObservationTerm
    viscosity: float
    variance: Floats
    poisson_weight: Floats | None = None
    slopes: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Objective:
    """across, along: (*modes,), the prior variances of u's amplitudes. The unknowns z are (d or d + 1, *modes)."""

    waves: FourierModes
    observations: tuple[ObservationTerm, ...]
    across: Floats
    along: Floats
    dynamics: Dynamics | None = None

    @property
    def dimension(self) -> int:
        return self.across.ndim

    def start(self) -> Floats:
        return np.zeros((self.dimension + (self.dynamics is not None), *self.across.shape), np.float32)

    def approach(self) -> Floats:
        """A good start for a velocity alone, from a few steps under tighter priors. They halve the steps in all."""
        unknowns = self.start()
        before = 1.0
        for fraction in _TIGHTER:
            tighter = replace(self, across=fraction * self.across, along=fraction * self.along)
            unknowns = tighter.improve(math.sqrt(before / fraction) * unknowns, 0.0, _STEPS_EACH)[0]
            before = fraction
        return math.sqrt(before) * unknowns

    def improve(self, unknowns: Floats, tolerance: float, most: int = _MOST_STEPS) -> tuple[Floats, bool]:
        """One Gauss–Newton step, which is the minimum if there is no Poisson term. Iterations stop at this gain."""
        with team() as run:
            linear = _Linearised(self, unknowns, run)
            may_stop = recent_gains_below(tolerance)
            step, settled = conjugate_gradients(
                linear.hessian, -linear.gradient(), linear.preconditioner(), may_stop, most
            )
        return unknowns + step, settled

    def coefficients(self, unknowns: Floats) -> Floats:
        """The spline coefficients (*nodes, d or d + 1) of u and then of P."""
        velocity, pressure = self.amplitudes(unknowns)
        with serial():  # Threaded BLAS rounds differently, and the next solve would amplify that.
            parts = [self.waves.to_nodes(part, [axis]) for axis, part in enumerate(velocity)]
            scalars = [self.waves.to_nodes(part)[..., None] for part in pressure]
        turned = np.stack(parts, axis=-1) @ self.waves.lattice.axes
        return np.concatenate([turned, *scalars], axis=-1, dtype=float)

    def amplitudes(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """Those of u (d, *modes) and of P (0 or 1, *modes). The map is its own transpose."""
        vector, scalar = self._roots
        return vector(unknowns[: self.dimension]), scalar * unknowns[self.dimension :]

    @cached_property
    def _roots(self) -> tuple[Callable[[Floats], Floats], Floats]:
        scalar = np.sqrt(self.dynamics.variance if self.dynamics else self.across)
        return self.waves.filter(np.sqrt(self.across), np.sqrt(self.along)), scalar

    def velocity_errors(self, count: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Spline coefficients (*nodes, d) from the posterior of a velocity alone, as if the vectors were even."""
        weight = self.waves.crowding * sum(part.weight for part in self.observations)
        across, along = (prior / (1 + weight * prior) for prior in (self.across, self.along))
        posterior = replace(self, across=across, along=along)
        return (posterior.coefficients(rng.standard_normal(self.start().shape, np.float32)) for _ in range(count))

    def pressure_spread(self, unknowns: Floats) -> Floats:
        """The same for P: the deviation (*modes,) of each amplitude."""
        assert self.dynamics is not None and self.dynamics.poisson_weight is not None
        # Errors gather where the Poisson equation is loosest, so it is its variance that is averaged.
        inside = self.dynamics.poisson_weight > 0
        even = replace(self.dynamics, poisson_weight=inside / np.mean(1 / self.dynamics.poisson_weight[inside]))
        with team() as run:
            fractions = _Linearised(replace(self, dynamics=even), unknowns, run).preconditioner()(
                np.ones_like(unknowns)
            )
        return self._roots[1] / np.sqrt(1 + self.waves.crowding * (1 / fractions[-1] - 1))

    def poisson_terms(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The two sides of the Poisson equation and the squared norm of ∇u, each (*nodes,)."""
        with team() as run:
            linear = _Linearised(self, unknowns, run)
        return *linear.poisson_sides(), np.einsum("ij...,ij...->...", linear.slopes, linear.slopes)


class _Linearised:
    """The objective about some unknowns. Gradient and Hessian are halved. The threads share out the components."""

    def __init__(self, objective: Objective, unknowns: Floats, run: Map) -> None:
        self.objective = objective
        self.waves = objective.waves
        self.dynamics = objective.dynamics
        self.run = run
        self.axes = range(objective.dimension)
        self.unknowns = unknowns
        self.pairs = list(product(self.axes, repeat=2))
        velocity, self.pressure = objective.amplitudes(unknowns)
        slopes = run(lambda pair: self._slope(velocity, *pair), self.pairs if self.dynamics else [])
        self.slopes = np.reshape(slopes, (-1, len(self.axes), *self.waves.lattice.shape))
        self.slopes += self.dynamics.slopes if self.dynamics else 0.0

    def poisson_sides(self) -> tuple[Floats, Floats]:
        return self._laplacian(self.pressure[0]), -np.einsum("ij...,ji...->...", self.slopes, self.slopes)

    def gradient(self) -> Floats:
        return self._gradient(self.unknowns, whole=True)

    def hessian(self, step: Floats) -> Floats:
        return self._gradient(step, whole=False)

    def preconditioner(self) -> Callable[[Floats], Floats]:
        """The inverse of the Hessian's diagonal, as it would be if the vectors were spread evenly."""
        objective = self.objective
        dynamics = self.dynamics
        squared = self.waves.squared.astype(float)
        on_velocity = sum(part.weight for part in objective.observations) + 0 * squared
        on_pressure = 0 * squared
        if dynamics:
            on_velocity += dynamics.observations.weight * (dynamics.viscosity * squared) ** 2
            on_pressure += dynamics.observations.weight * squared
            if dynamics.poisson_weight is not None:
                strain = float(np.sum(dynamics.poisson_weight * self.slopes**2, dtype=float))
                on_velocity += 4 * strain / len(self.pairs) * squared
                on_pressure += float(dynamics.poisson_weight.sum(dtype=float)) * squared**2
        vector = self.waves.filter(*(1 / (1 + on_velocity * prior) for prior in (objective.across, objective.along)))
        if not dynamics:
            return vector
        scalar = (1 / (1 + on_pressure * dynamics.variance)).astype(np.float32)
        return lambda residual: np.concatenate([vector(residual[:-1]), scalar * residual[-1:]])

    def _gradient(self, unknowns: Floats, whole: bool) -> Floats:
        """The gradient at these unknowns if `whole`; else its change with them, in which the data have no part."""
        waves, dynamics = self.waves, self.dynamics
        velocity, pressure = self.objective.amplitudes(unknowns)

        def by_velocity(axis: int) -> Floats:
            return reduce(iadd, (part.gradient(velocity[axis], axis, whole) for part in self.objective.observations))

        if not dynamics:
            return unknowns + self.objective.amplitudes(np.array(self.run(by_velocity, self.axes)))[0]
        friction = -dynamics.viscosity * waves.squared

        def by_acceleration(axis: int) -> Floats:
            return dynamics.observations.gradient(
                friction * velocity[axis] - waves.wavenumbers[axis] * pressure[0], axis, whole
            )

        jobs = [partial(job, axis) for job in (by_velocity, by_acceleration) for axis in self.axes]
        on_velocity, on_acceleration = np.split(np.array(self.run(call, jobs)), 2)
        adjoints = np.concatenate([on_velocity + friction * on_acceleration, [-waves.along(on_acceleration)]])
        if dynamics.poisson_weight is not None:
            residual = np.subtract(*self.poisson_sides()) if whole else self._poisson_change(velocity, pressure[0])
            self._add_poisson_adjoint(adjoints, dynamics.poisson_weight * residual)
        return unknowns + np.concatenate(self.objective.amplitudes(adjoints))

    def _poisson_change(self, velocity: Floats, pressure: Floats) -> Floats:
        def stretched(i: int, j: int) -> Floats:
            return self.slopes[j, i] * self._slope(velocity, i, j)

        jobs = [partial(self._laplacian, pressure / 2), *(partial(stretched, *pair) for pair in self.pairs)]
        return 2 * reduce(iadd, self.run(call, jobs))

    def _add_poisson_adjoint(self, adjoints: Floats, residual: Floats) -> None:
        """The transpose of `_poisson_change`."""
        waves = self.waves

        def on_velocity(i: int, j: int) -> Floats:
            factor = waves.wavenumbers[j] * (-2 if i == j else 2)
            return factor * waves.from_nodes(residual * self.slopes[j, i], {i} ^ {j}, spline=False)

        jobs = [
            partial(waves.from_nodes, residual, spline=False),
            *(partial(on_velocity, *pair) for pair in self.pairs),
        ]
        on_pressure, *parts = self.run(call, jobs)
        adjoints[-1] -= waves.squared * on_pressure
        for (i, _), part in zip(self.pairs, parts, strict=True):
            adjoints[i] += part

    def _slope(self, velocity: Floats, i: int, j: int) -> Floats:
        """∂uᵢ/∂xⱼ at the nodes."""
        factor = self.waves.wavenumbers[j] * (-1 if i == j else 1)
        return self.waves.to_nodes(factor * velocity[i], {i} ^ {j}, spline=False)

    def _laplacian(self, amplitudes: Floats) -> Floats:
        return self.waves.to_nodes(-self.waves.squared * amplitudes, spline=False)
