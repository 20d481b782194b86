import numpy as np
import pytest

import rbfp
from helpers import difference
from rbfp.flows import box


def wave(points):
    return np.sin(3 * points[:, 0]) * np.cos(2 * points[:, 1:].sum(axis=1))


@pytest.mark.parametrize("dimension", [2, 3])
def test_regression_reproduces_a_linear_function_even_far_from_the_origin(dimension):
    points = 1e5 + np.random.default_rng(0).uniform(size=(300, dimension))
    slope = np.arange(1.0, dimension + 1)
    fitted = rbfp.regress(points, points @ slope, ridge=1e-15)
    np.testing.assert_allclose(fitted.gradient(points), np.tile(slope, (300, 1)), atol=2e-3)


def test_regression_meets_its_constraints_against_the_data():
    points = np.random.default_rng(1).uniform(size=(500, 2))
    fitted = rbfp.regress(points, wave(points), dirichlet=([[0.5, 0.5]], 2.0), neumann=([[1, 0.3]], [1, 0], -4.0))
    assert fitted([0.5, 0.5]) == pytest.approx(2.0, abs=1e-6)
    assert fitted.gradient([1, 0.3])[0] == pytest.approx(-4.0, abs=1e-6)
    np.testing.assert_allclose(fitted.hessian(points), difference(fitted.gradient, points, 1e-4), atol=0.1)


@pytest.mark.parametrize(("dimension", "counts", "edges"), [(2, (150, 1200), (8, 24)), (3, (400, 3000), (4, 8))])
def test_poisson_solve_converges_to_a_manufactured_solution(dimension, counts, edges):
    errors = []
    for count, edge_count in zip(counts, edges, strict=True):
        points = np.random.default_rng(2).uniform(size=(count, dimension))
        edge, normals = box([0] * dimension, [1] * dimension, edge_count)
        fixed, slopes = normals[:, 0] != 0, (difference(wave, edge) * normals).sum(axis=1)
        solution = rbfp.solve_poisson(
            points,
            -(9 + 4 * (dimension - 1)) * wave(points),
            dirichlet=(edge[fixed], wave(edge[fixed])),
            neumann=(edge[~fixed], normals[~fixed], slopes[~fixed]),
            ridge=1e-15,
        )
        errors.append(np.abs(solution(points) - wave(points)).max())
    assert errors[1] < errors[0] / 5 and errors[1] < 3e-3
