"""Whether a flow's truth obeys continuity and momentum, and the likely slip if it does not."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.flows import Flow, Truth
from rbfp.numerics.local_fits import local_derivatives

_POSITIONS, _NEIGHBOURS, _STORED = 200, 30, 20_000
# The step of a difference, as a fraction of the flow's size.
_STEP = 1e-4
# The fraction of its terms that an equation may miss: with exact derivatives, and with those between stored points.
_TOLERATED, _TOLERATED_IF_STORED = 0.02, 0.3


def flow_diagnoses(flow: Flow) -> list[str]:
    """Stored points and files give rough derivatives. Only a plain slip is reported then."""
    is_stored = flow.capacity() is not None and flow.time_step() is None
    is_analytic = flow.defines("velocity") and flow.defines("pressure") and not is_stored
    terms = _Terms.of_formulas(flow) if is_analytic else _Terms.of_stored(flow)
    if terms is None:
        return []
    is_exact = is_analytic and not flow.inputs()
    tolerated = _TOLERATED if is_exact else _TOLERATED_IF_STORED
    diagnoses = []
    if is_exact and (fraction := terms.divergence_fraction()) > tolerated:
        diagnoses.append(
            f"breaks continuity: its divergence is {fraction:.0%} of its velocity gradient. Check the signs and the "
            "order of the components in velocity()."
        )
    if (fraction := terms.momentum_residual_fraction()) > tolerated:
        rest, slip = min(_slips(flow, terms), key=lambda pair: pair[0])
        if rest < min(tolerated, fraction / 3):
            diagnoses.append(f"breaks the momentum equation by {fraction:.0%} of its forces. {slip}")
        elif is_exact:
            diagnoses.append(
                f"breaks the momentum equation by {fraction:.0%} of its forces. Check pressure() and the viscosity; an "
                "unsteady flow needs velocity_at(), and a turbulent mean reynolds_stress()."
            )
    return [f"The flow {type(flow).__name__} {diagnosis} Its errors mean little until then." for diagnosis in diagnoses]


def _slips(flow: Flow, terms: "_Terms") -> list[tuple[float, str]]:
    """What each usual slip would leave of the momentum residual, and its remedy."""
    density = flow.density or 1.0
    factors = [
        (-1.0, 1.0, "Its pressure seems to have the wrong sign: negate it."),
        (density, 1.0, "Its pressure seems to be divided by the density: multiply it by that, to give Pa."),
        (-density, 1.0, "Its pressure seems to have the wrong sign, and to be divided by the density: mend both."),
        (1 / density, 1.0, "Its pressure seems to hold the density twice: divide it by that, to give Pa."),
        (0.5, 1.0, "Its pressure seems to lack a factor ½, as in ½ρu²: halve it."),
        (1.0, density, "Its viscosity seems to be the kinematic one: give the dynamic one, in Pa·s."),
        (1.0, 0.0, "Its pressure seems to be that without friction: add the friction, or set the viscosity to 0."),
    ]
    return [(terms.momentum_residual_fraction(pressure, friction), remedy) for pressure, friction, remedy in factors]


@dataclass(frozen=True, eq=False)
class _Terms:
    """At some positions: the velocity `gradient` (m, d, d), and the terms (m, d) of inertia + ∇p = friction, N/m³.

    Forces below `rounding` are none: a plain shear flow has no other.
    """

    gradient: Floats
    inertia: Floats
    pressure_gradient: Floats
    friction: Floats
    rounding: float

    @classmethod
    def of_formulas(cls, flow: Flow) -> "_Terms":
        rng = np.random.default_rng(0)
        truth = flow.sample(_POSITIONS, rng)
        points, (count, dimension) = truth.points, truth.points.shape
        step = _STEP * np.ptp(points, axis=0).max()
        # Opposite offsets cancel the third derivatives.
        half = step * rng.standard_normal((_NEIGHBOURS // 2, dimension))
        offsets = np.broadcast_to(np.vstack([half, -half]), (count, _NEIGHBOURS, dimension))
        near = (points[:, None] + offsets).reshape(-1, dimension)
        slopes, laplacian = _derivatives(offsets, np.column_stack([flow.velocity(near), flow.pressure(near)]))

        carrier = truth.velocity
        if not flow.defines("velocity_at") and (convection := flow.convection_velocity()) is not None:
            carrier = carrier - convection
        moment = step / (np.abs(truth.velocity).max() or 1.0)
        acceleration = (flow.velocity_at(points, moment) - flow.velocity_at(points, -moment)) / (2 * moment)
        acceleration = acceleration + np.einsum("mij,mj->mi", slopes[:, :-1], carrier)
        if (stress := flow.reynolds_stress(near)) is not None:
            stress_slopes = _derivatives(offsets, stress)[0].reshape(count, dimension, dimension, dimension)
            acceleration += np.einsum("mijj->mi", stress_slopes)
        elif not flow.defines("velocity_at") and (stated := flow.acceleration(points)) is not None:
            acceleration = stated
        if (forcing := flow.body_force(points)) is not None:
            acceleration = acceleration - forcing
        return cls._of(flow, truth, acceleration, slopes, laplacian)

    @classmethod
    def of_stored(cls, flow: Flow) -> "_Terms | None":
        """As a steady flow. None if it has no pressure, or too few points."""
        truth = flow.sample(min(flow.capacity() or _STORED, _STORED), np.random.default_rng(0))
        if truth.pressure is None or len(truth.points) < _POSITIONS:
            return None
        rows = np.linspace(0, len(truth.points) - 1, _POSITIONS).astype(int)
        near = KDTree(truth.points).query(truth.points[rows], k=_NEIGHBOURS)[1]
        values = np.column_stack([truth.velocity, truth.pressure])[near.ravel()]
        slopes, laplacian = _derivatives(truth.points[near] - truth.points[rows, None], values)
        acceleration = np.einsum("mij,mj->mi", slopes[:, :-1], truth.velocity[rows])
        return cls._of(flow, truth, acceleration, slopes, laplacian)

    @classmethod
    def _of(cls, flow: Flow, truth: Truth, acceleration: Floats, slopes: Floats, laplacian: Floats) -> "_Terms":
        rate = np.abs(truth.velocity).max() / np.ptp(truth.points, axis=0).max()
        force = rate * (flow.density * np.abs(truth.velocity).max() + flow.viscosity / np.ptp(truth.points))
        friction = flow.viscosity * laplacian[:, :-1]
        return cls(slopes[:, :-1], flow.density * acceleration, slopes[:, -1], friction, _STEP * force)

    def divergence_fraction(self) -> float:
        return _share(np.trace(self.gradient, axis1=1, axis2=2), np.linalg.norm(self.gradient, axis=(1, 2)))

    def momentum_residual_fraction(self, pressure_factor: float = 1.0, friction_factor: float = 1.0) -> float:
        terms = np.array([self.inertia, pressure_factor * self.pressure_gradient, -friction_factor * self.friction])
        return _share(
            np.linalg.norm(terms.sum(axis=0), axis=1), np.linalg.norm(terms, axis=2).sum(axis=0), self.rounding
        )


def _share(residuals: Floats, sizes: Floats, negligible: float = 0.0) -> float:
    """Upper quartiles pass over positions at a kink of the truth, and over those where nothing happens."""
    residual, size = np.nanquantile([np.abs(residuals), sizes], 0.75, axis=1)
    return float(residual / size) if size > negligible else 0.0


def _derivatives(offsets: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The slopes (m, k, d) and Laplacians (m, k) of quadratics through values (m·c, …) at offsets (m, c, d)."""
    slopes, second = local_derivatives(offsets, values.reshape(*offsets.shape[:2], -1))
    return slopes, np.einsum("mkii->mk", second)
