"""The terms of the objective Σ ‖residual / its noise‖², linearised, and whatever the basis.

A term is a few equations at each of its points, in the derivatives of the fields u₁ … u_d and p there. Those
derivatives are listed along one axis: the value, the d slopes, the Laplacian and the rate of change in time.
"""

from dataclasses import dataclass, replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.bases.expansion import Derivatives
from rbfp.physics.momentum import Momentum

VALUE, SLOPES, LAPLACIAN, RATE = 0, slice(1, -2), -2, -1


def stacked(derivatives: Derivatives) -> Floats:
    """The list (m, k, d + 3) of derivatives up to order 2, of fields that do not change."""
    return np.dstack([derivatives[0], derivatives[1], np.einsum("mkii->mk", derivatives[2]), 0 * derivatives[0]])


@dataclass(frozen=True, eq=False)
class Term:
    """r equations at m points: `coefficients` (m, r, k, d + 3) · derivatives ≈ `right` (m, r).

    The k fields are consecutive, from number `first`. A term of values alone may list only those, as (m, r, k, 1).
    """

    coefficients: Floats
    right: Floats
    first: int = 0

    @classmethod
    def empty(cls, count: int, equations: int, fields: int, dimension: int, first: int = 0) -> "Term":
        return cls(np.zeros((count, equations, fields, dimension + 3)), np.zeros((count, equations)), first)

    @property
    def fields(self) -> slice:
        return slice(self.first, self.first + self.coefficients.shape[2])

    @property
    def order(self) -> int:
        """Of the highest derivative in it."""
        if not self.coefficients[..., VALUE + 1 :].any():
            return 0
        return 2 if self.coefficients[..., LAPLACIAN].any() else 1

    def times(self, factors: Floats) -> "Term":
        """With the equations multiplied by factors (m,) or (m, r), such as the inverse of their noise."""
        factors = factors.reshape(len(factors), -1) if len(factors) else self.right
        return replace(self, coefficients=self.coefficients * factors[..., None, None], right=self.right * factors)

    def joined(self, other: "Term") -> "Term":
        """With further equations at the same points, in these fields or the first of them."""
        lacking = [(0, 0), (0, 0), (0, self.coefficients.shape[2] - other.coefficients.shape[2]), (0, 0)]
        coefficients = np.concatenate([self.coefficients, np.pad(other.coefficients, lacking)], axis=1)
        return Term(coefficients, np.hstack([self.right, other.right]), self.first)

    def in_the_pressure(self, listed: Floats) -> "Term":
        """With the velocity fixed at these derivatives (m, d + 1, d + 3)."""
        of_the_velocity = np.einsum("mrks,mks->mr", self.coefficients[:, :, :-1], listed[:, :-1])
        return Term(self.coefficients[:, :, -1:], self.right - of_the_velocity, listed.shape[1] - 1)

    def residual(self, listed: Floats) -> Floats:
        """(m, r), from the derivatives (m, fields, d + 3)."""
        return np.einsum("mrks,mks->mr", self.coefficients, self._own(listed)) - self.right

    def change(self, listed: Floats) -> Floats:
        """That (m, r, s) of the residuals, from s changes (m, fields, s, d + 3) of the derivatives."""
        return (self.coefficients.swapaxes(1, 2) @ self._own(listed).swapaxes(2, 3)).sum(axis=1)

    def _own(self, listed: Floats) -> Floats:
        return listed[:, self.fields, ..., : self.coefficients.shape[3]]


def observation(field: int, values: Floats, dimension: int, normals: Floats | None = None) -> Term:
    """One field has these values (m,), or these derivatives along `normals` (m, d): vectors, walls and taps."""
    if normals is None:
        return Term(np.ones((len(values), 1, 1, 1)), values[:, None], field)
    term = Term.empty(len(values), 1, 1, dimension, field)
    term.coefficients[:, 0, 0, SLOPES] = normals
    return replace(term, right=values[:, None])


def observations(values: Floats, dimension: int, normals: Floats | None = None, first: int = 0) -> list[Term]:
    """The same for values (m, k) of the fields from number `first`."""
    return [observation(field, column, dimension, normals) for field, column in enumerate(values.T, first)]


def wall_condition(velocity: Floats, normals: Floats, factors: Floats) -> Term:
    """A wall's `velocity` (m, d) holds across it and along it, as strongly as the columns of `factors` (m, 2) say."""
    count, dimension = velocity.shape
    across = normals[:, :, None] * normals[:, None]
    held = factors[:, 0, None, None] * across + factors[:, 1, None, None] * (np.eye(dimension) - across)
    term = Term.empty(count, dimension, dimension, dimension)
    term.coefficients[..., VALUE] = held
    return replace(term, right=np.einsum("mij,mj->mi", held, velocity))


def near_the_axis(radii: Floats, widths: Floats) -> Floats:
    """A factor (m,) for equations in cells of these widths. Times r, they become the axis's conditions of symmetry."""
    return np.minimum(radii / (0.3 * widths), 1)


def continuity(radii: Floats, dimension: int, expansion: Floats | float = 0.0) -> Term:
    """∇·u = 0, 1/s, at points whose `radii` (m,) from an axis are infinite in planar flow.

    In a gas, the right side is ∇u times the factors `expansion` (m, d, d).
    """
    term = Term.empty(len(radii), 1, dimension, dimension)
    term.coefficients[:, 0, :, SLOPES] = np.eye(dimension) - expansion
    term.coefficients[:, 0, 1, VALUE] = 1 / radii
    return term


def momentum(
    fluid: Momentum, about: Derivatives, known: Floats, radii: Floats, densities: Floats | None = None
) -> Term:
    """∇p − `fluid.forces` = 0, Pa/m, linearised `about` a velocity and its gradient.

    known: (m, d), the known acceleration, m/s². If it is the measured inertia, this is the term of the accelerations.
    Continuity holds beside this term, so it has the plain Laplacian. A gas has its own `densities` (m,).
    """
    count, dimension = known.shape
    term = Term.empty(count, dimension, dimension + 1, dimension)
    axes = np.arange(dimension)
    density = np.reshape(fluid.density if densities is None else densities, (-1, 1))
    stretching = density[..., None] * fluid.convective * about[1]
    transport = np.zeros((count, dimension + 3))
    transport[:, SLOPES] = density * fluid.carrier(about[0])
    transport[:, LAPLACIAN] = -fluid.viscosity
    transport[:, RATE] = fluid.density * fluid.convective
    # Round an axis, the Laplacian gains ∂u/∂r / r, and that of the radial component −v/r² too.
    transport[:, 2] -= fluid.viscosity / radii
    term.coefficients[:, axes, axes] = transport[:, None]
    term.coefficients[:, :, :dimension, VALUE] = stretching if fluid.drag is None else stretching + fluid.drag
    term.coefficients[:, 1, 1, VALUE] += fluid.viscosity / radii**2
    term.coefficients[:, axes, dimension, 1 + axes] = 1
    return replace(term, right=np.einsum("mij,mj->mi", stretching, about[0]) - density * known)


def poisson(fluid: Momentum, gradient: Floats) -> Term:
    """Δp + ρ ∂ⱼuᵢ ∂ᵢuⱼ + ∇·(Du) = 2ρΩ², Pa/m², linearised about a velocity `gradient` (m, d, d).

    Where the inertia was measured, this is all that ties the pressure to the velocity.
    """
    count, dimension = gradient.shape[:2]
    term = Term.empty(count, 1, dimension + 1, dimension)
    term.coefficients[:, 0, :dimension, SLOPES] = 2 * fluid.density * gradient.swapaxes(1, 2) + (
        0 if fluid.drag is None else fluid.drag.T
    )
    term.coefficients[:, 0, dimension, LAPLACIAN] = 1
    return replace(
        term, right=fluid.density * (np.einsum("mij,mji->m", gradient, gradient)[:, None] + 2 * fluid.spin**2)
    )
