import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from rbfp import NumericalError
from rbfp.numerics.cholesky import Cholesky
from rbfp.numerics.gram import add_gram, infinity_norm
from rbfp.numerics.kkt import solve_kkt


def positive_definite(rng, order):
    factor = rng.normal(size=(2 * order, order))
    return factor.T @ factor


def test_gram_scatters_into_the_right_positions_for_any_number_of_threads():
    rng = np.random.default_rng(0)
    block, columns = rng.normal(size=(50, 300)), np.sort(rng.permutation(450)[:300])
    results = np.zeros((2, 450, 450))
    for threads, gram in enumerate(results, 1):
        with threadpool_limits(threads):
            add_gram(gram, block, columns)
    dense = np.zeros((50, 450))
    dense[:, columns] = block
    np.testing.assert_allclose(np.tril(results[0]), np.tril(dense.T @ dense), atol=1e-12)
    np.testing.assert_array_equal(*results)


def test_infinity_norm_reads_the_lower_triangle_only():
    matrix = positive_definite(np.random.default_rng(1), 500)
    spoiled = np.tril(matrix) + np.triu(np.full_like(matrix, 1e9), 1)
    assert infinity_norm(spoiled) == pytest.approx(np.linalg.norm(matrix, np.inf))


@pytest.mark.parametrize("panel", [None, 32, 50])
def test_cholesky_solves_directly_and_by_panels(panel):
    rng = np.random.default_rng(2)
    matrix, right = positive_definite(rng, 150), rng.normal(size=(150, 3))
    np.testing.assert_allclose(
        Cholesky(np.tril(matrix), panel).solve(right), np.linalg.solve(matrix, right), atol=1e-12
    )


def test_indefinite_matrix_is_a_numerical_error():
    with pytest.raises(NumericalError, match="ridge"):
        Cholesky(np.diag([1.0, -1.0]))


@pytest.mark.parametrize("ridge", [0, 1e-4])
def test_schur_complement_matches_a_direct_solve(ridge):
    rng = np.random.default_rng(3)
    normal, constraints = positive_definite(rng, 80), rng.normal(size=(15, 80)) * np.logspace(-3, 3, 15)[:, None]
    right, targets = rng.normal(size=(80, 2)), rng.normal(size=(15, 2))
    shifted = normal + ridge * np.sqrt(80) * np.linalg.norm(normal, np.inf) * np.eye(80)
    system = np.block([[shifted, constraints.T], [constraints, np.zeros((15, 15))]])
    expected = np.linalg.solve(system, np.vstack([right, targets]))[:80]
    np.testing.assert_allclose(
        solve_kkt(np.tril(normal), right, constraints.copy(), targets, ridge), expected, atol=1e-6
    )
