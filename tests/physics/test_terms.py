"""Each linearised term is held to the balance that it stands for."""

import numpy as np
import pytest

from rbfp.bases.axisymmetric import Axis
from rbfp.physics import terms
from rbfp.physics.momentum import Momentum


def solenoidal_derivatives(rng, dimension):
    """Random derivatives of the velocity and the pressure at 7 points, without a divergence or a slope of it."""
    values, slopes, curvatures = (rng.normal(size=(7, dimension + 1, *[dimension] * n)) for n in range(3))
    curvatures += curvatures.swapaxes(2, 3)
    slopes[:, 0, 0] -= np.einsum("mii->m", slopes[:, :-1])
    excess = np.einsum("miij->mj", curvatures[:, :-1])
    curvatures[:, 0, 0] -= excess
    curvatures[:, 0, 1:, 0] -= excess[:, 1:]
    return [values, slopes, curvatures]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("convective", [True, False])
def test_momentum_is_the_momentum_residual_and_its_tangent(dimension, convective):
    rng, points, radii = np.random.default_rng(0), np.zeros((7, dimension)), np.full(7, np.inf)
    fluid = Momentum(1.3, 0.2, points[0], rng.normal(size=dimension), convective=convective)
    derivatives, change = solenoidal_derivatives(rng, dimension), solenoidal_derivatives(rng, dimension)
    term = terms.momentum(fluid, [part[:, :-1] for part in derivatives], points, radii)
    for step in (0.0, 1e-5):
        moved = [part + step * other for part, other in zip(derivatives, change, strict=True)]
        momentum_residual = moved[1][:, -1] - fluid.pressure_gradient(points, [part[:, :-1] for part in moved])
        np.testing.assert_allclose(term.residual(terms.stacked(moved)), momentum_residual, atol=1e-8)


def test_poisson_is_the_divergence_of_the_balance():
    derivatives, still = solenoidal_derivatives(np.random.default_rng(1), 3), np.zeros(3)
    fluid = Momentum(1.3, 0.2, still, still, drag=np.arange(9.0).reshape(3, 3))
    source = fluid.pressure_laplacian(np.zeros((7, 3)), derivatives[1][:, :-1])
    residual = terms.poisson(fluid, derivatives[1][:, :-1]).residual(terms.stacked(derivatives))
    np.testing.assert_allclose(residual[:, 0], np.einsum("mii->m", derivatives[2][:, -1]) - source)


def test_pipe_flow_meets_the_terms_round_an_axis():
    radii = np.linspace(0.1, 0.9, 7)
    fluid = Momentum(2.0, 0.1, np.zeros(2), np.zeros(2), axis=Axis(np.zeros(2), np.array([1.0, 0]), 1e-3))
    listed = np.zeros((7, 3, 5))
    listed[:, 0, 0], listed[:, 0, 2], listed[:, 0, terms.LAPLACIAN], listed[:, 2, 1] = (
        1 - radii**2,
        -2 * radii,
        -2,
        -0.4,
    )
    about = [listed[:, :2, 0], listed[:, :2, terms.SLOPES]]
    term = terms.momentum(fluid, about, np.zeros((7, 2)), radii).joined(terms.continuity(radii, 2))
    np.testing.assert_allclose(term.residual(listed), 0, atol=1e-12)
