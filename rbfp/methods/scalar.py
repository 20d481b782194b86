"""Regression and the Poisson equation for a scalar, on the paper's basis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import BasisTile
from rbfp.clustering.multilevel import cluster
from rbfp.errors import InputError
from rbfp.estimation.constrained import Operator, fit_scalars, identity
from rbfp.geometry.conditions import Condition
from rbfp.numerics.unit_box import UnitBox
from rbfp.settings import PoissonSettings

Dirichlet = tuple[ArrayLike, ArrayLike]
Neumann = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(frozen=True, eq=False)
class ScalarField:
    """A smooth function of points (m, d)."""

    _expansion: Expansion

    def __call__(self, points: ArrayLike) -> Floats:
        """(m,)."""
        return self._derivative(points, 0)

    def gradient(self, points: ArrayLike) -> Floats:
        """(m, d)."""
        return self._derivative(points, 1)

    def hessian(self, points: ArrayLike) -> Floats:
        """(m, d, d)."""
        return self._derivative(points, 2)

    def _derivative(self, points: ArrayLike, order: int) -> Floats:
        rows, shape = check.query_points(points, self._expansion.basis.dimension)
        result = self._expansion.derivatives(rows, order)[order]
        return result.reshape((*shape, *result.shape[2:]))


def regress(
    points: ArrayLike,
    values: ArrayLike,
    *,
    dirichlet: Dirichlet | None = None,
    neumann: Neumann | None = None,
    n_k: Sequence[int] = (6, 10),
    epsilon: float = 0.88,
    ridge: float = 1e-12,
) -> ScalarField:
    """Fit a smooth function to scattered values, on the basis of the paper.

    Parameters
    ----------
    points : array_like, shape (n, d)
        In any unit.
    values : array_like, shape (n,)
        In any unit.
    dirichlet : tuple, optional
        (points, values) through which the function must pass.
    neumann : tuple, optional
        (points, normals, normal derivatives).
    n_k, epsilon, ridge
        The clustering, the width of the Gaussians and the regularisation, as for the method "poisson".

    Returns
    -------
    callable
        It takes points (m, d) and gives (m,). Its `gradient` gives (m, d), and its `hessian` (m, d, d).

    Examples
    --------
    >>> points = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    >>> rbfp.regress(points, points @ [3, 2]).gradient([[0.1, 0.2]]).round(2)
    array([[3., 2.]])
    """
    settings = PoissonSettings(tuple(n_k), epsilon, ridge=ridge)
    return _fit(identity, points, "values", values, dirichlet, neumann, settings)


def solve_poisson(
    points: ArrayLike,
    source: ArrayLike,
    *,
    dirichlet: Dirichlet,
    neumann: Neumann | None = None,
    n_k: Sequence[int] = (6, 10),
    epsilon: float = 0.88,
    ridge: float = 1e-12,
) -> ScalarField:
    """Solve Δf = source without a mesh.

    Between them, the conditions must enclose the points.

    Parameters
    ----------
    points : array_like, shape (n, d)
        In any unit.
    source : array_like, shape (n,)
        In the unit of f over the square of that of the points.
    dirichlet : tuple
        (points, values), with one point at least.
    neumann : tuple, optional
        (points, normals, normal derivatives).
    n_k, epsilon, ridge
        The clustering, the width of the Gaussians and the regularisation, as for the method "poisson".

    Returns
    -------
    callable
        It takes points (m, d) and gives (m,). Its `gradient` gives (m, d), and its `hessian` (m, d, d).

    Examples
    --------
    >>> points, edge = np.random.default_rng(0).uniform(-1, 1, (300, 2)), rbfp.flows.box([-1, -1], [1, 1], 20)[0]
    >>> f = rbfp.solve_poisson(points, np.full(300, 4.0), dirichlet=(edge, np.sum(edge**2, axis=1)))
    >>> f([[0.5, 0.5]]).round(2)
    array([0.5])
    """
    settings = PoissonSettings(tuple(n_k), epsilon, ridge=ridge)
    return _fit(BasisTile.laplacian, points, "source", source, dirichlet, neumann, settings)


def _fit(
    operator: Operator,
    points: ArrayLike,
    name: str,
    data: ArrayLike,
    dirichlet: Dirichlet | None,
    neumann: Neumann | None,
    settings: PoissonSettings,
) -> ScalarField:
    points, data = check.flatten_grid(points, data)
    points = check.particle_array(points)
    data = check.shaped(name, data, points.shape[:1])
    box = UnitBox.around(points)
    dimension = points.shape[1]
    fixed = _condition("dirichlet", dirichlet, 2, dimension)
    sloped = _condition("neumann", neumann, 3, dimension)
    if operator is identity:
        level = float(data.mean())
        data = data - level
    elif len(fixed):
        level = float(fixed.values.mean())
        data = data * box.length**2
    else:
        raise InputError("dirichlet must fix the solution at one point at least.")

    basis = cluster(points, np.vstack([fixed.points, sloped.points]), settings)
    conditions = [Condition(fixed.points, fixed.values - level).to_unit(box), sloped.to_unit(box)]
    weights = fit_scalars(basis, operator, box.to_unit(points), data[:, None], conditions, settings.ridge)
    return ScalarField(Expansion(box, basis, weights).plus_linear(level))


def _condition(name: str, parts: Sequence[ArrayLike] | None, length: int, dimension: int) -> Condition:
    if parts is None:
        return Condition(np.empty((0, dimension)), np.empty((0, 1)))
    if not isinstance(parts, Sequence) or len(parts) != length:
        raise InputError(f"{name} must be (points, {'normals, ' * (length - 2)}values).")
    points = check.point_array(f"{name} points", parts[0], dimension)
    normals = check.unit_vectors(f"{name} normals", parts[1], points.shape) if length == 3 else None
    return Condition(points, check.broadcast(f"{name} values", parts[-1], points.shape[:1])[:, None], normals)
