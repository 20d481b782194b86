import numpy as np
import pytest

from helpers import difference, grid
from rbfp import flows
from rbfp.bases.expansion import Expansion, evaluate
from rbfp.bases.gaussians import Basis
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.clustering.k_means import k_means
from rbfp.clustering.multilevel import cluster, collocate
from rbfp.clustering.patches import divide
from rbfp.geometry.conditions import Conditions
from rbfp.numerics.partition import bisect
from rbfp.numerics.unit_box import UnitBox
from rbfp.settings import PoissonSettings

dimensions = pytest.mark.parametrize("dimension", [2, 3])


def random_basis(rng, dimension, count=60):
    return Basis(rng.uniform(-0.5, 0.5, (count, dimension)), rng.uniform(1, 40, count))


def literal(basis, points):
    squares = ((points[:, None] - basis.centres) ** 2).sum(axis=2)
    return np.hstack([np.ones((len(points), 1)), points, np.exp(-(basis.shapes**2) * squares)])


@dimensions
def test_tiled_sums_and_derivatives_match_the_literal_formula(dimension):
    rng = np.random.default_rng(0)
    basis, points = random_basis(rng, dimension, 600), rng.uniform(-0.6, 0.6, (1500, dimension))
    weights = rng.normal(size=(basis.size, 2))
    value, gradient, hessian = evaluate(basis, weights, points, 2)
    np.testing.assert_allclose(value, literal(basis, points) @ weights, atol=1e-11)
    np.testing.assert_allclose(gradient, difference(lambda x: literal(basis, x) @ weights, points, 1e-6), atol=1e-6)
    np.testing.assert_allclose(
        hessian, difference(lambda x: evaluate(basis, weights, x, 1)[1], points, 1e-6), atol=1e-4
    )


@dimensions
def test_laplacian_and_directional_derivative_agree_with_the_partial_ones(dimension):
    rng = np.random.default_rng(1)
    tile = random_basis(rng, dimension).at(rng.uniform(-0.5, 0.5, (30, dimension)))
    directions, axes = rng.normal(size=(30, dimension)), range(dimension)
    np.testing.assert_allclose(tile.laplacian(), sum(tile.second_derivative(a, a) for a in axes), atol=1e-9)
    partial = sum(directions[:, [a]] * tile.derivative(a) for a in axes)
    np.testing.assert_allclose(tile.directional(directions), partial, atol=1e-11)


@dimensions
def test_blend_is_a_smooth_partition_of_unity(dimension):
    rng = np.random.default_rng(2)
    points = rng.uniform(-0.5, 0.5, (2000, dimension))
    cuts = tuple(patch.cuts for patch in divide(points, 3))
    box, basis = UnitBox(np.zeros(dimension), 2.0), random_basis(rng, dimension, 10)
    parts = tuple(Expansion(box, basis, rng.normal(size=(basis.size, 1))) for _ in cuts)
    np.testing.assert_allclose(
        PartitionOfUnity(parts[:1] * 8, cuts).derivatives(3 * points)[0],
        parts[0].derivatives(3 * points)[0],
        atol=1e-11,
    )
    blend = PartitionOfUnity(parts, cuts)
    for order in (1, 2):
        expected = difference(lambda x, order=order: blend.derivatives(x, order - 1)[-1], points, 1e-7)
        np.testing.assert_allclose(blend.derivatives(points, order)[-1], expected, atol=1e-3)


def test_bisection_is_balanced_and_k_means_improves_on_it():
    points = np.random.default_rng(3).uniform(size=(1000, 2))
    labels = bisect(points, 37)
    assert set(np.bincount(labels)) == {27, 28}
    starts = np.array([points[labels == label].mean(axis=0) for label in range(37)])
    inertia = [((points[:, None] - c) ** 2).sum(axis=2).min(axis=1).sum() for c in (k_means(points, 37), starts)]
    assert inertia[0] < inertia[1]


def test_vortex_has_the_papers_basis_size():
    flow = flows.Vortex()
    points = flow.sample(5242, np.random.default_rng(0)).points
    basis = cluster(points, Conditions.gather(flow.boundaries(), 2).points, PoissonSettings())
    assert len(basis.centres) == 5242 // 6 + 5242 // 60 + 196


def test_gaussians_fall_to_epsilon_at_their_neighbour_unless_thin_or_limited():
    even = grid(np.linspace(-0.5, 0.5, 32), np.linspace(-0.5, 0.5, 32))
    basis = collocate(even, even[:0], [4], 0.8, 1e-6, 10)
    np.testing.assert_allclose(np.exp(-((basis.shapes * 2 / 31) ** 2)), 0.8, rtol=1e-4)
    limited = collocate(even, even[:0], [4], 0.8, 0.3, 0.4)
    np.testing.assert_allclose(np.exp(-((limited.shapes * 0.3) ** 2)), 0.5)

    scattered = np.random.default_rng(4).uniform(-0.5, 0.5, (600, 2))
    basis = collocate(scattered, scattered[:0], [2], 0.8, 1e-6, 10)
    nearest = ((scattered[:, None] - basis.centres) ** 2).sum(axis=2).argmin(axis=1)
    lonely = np.bincount(nearest, minlength=len(basis.centres)) == 1
    assert lonely.any() and (basis.shapes[lonely] == basis.shapes.min()).all()


def test_repeated_points_are_merged():
    points = np.random.default_rng(5).uniform(-0.5, 0.5, (300, 2))
    once = collocate(points, points[:5], [6], 0.8, None, 1)
    twice = collocate(np.vstack([points, points]), np.vstack([points[:5]] * 3), [6], 0.8, None, 1)
    np.testing.assert_array_equal(once.centres, twice.centres)


@dimensions
def test_the_compact_kernel_and_its_derivatives_match_the_literal_formula(dimension):
    rng = np.random.default_rng(2)
    basis = Basis(rng.uniform(-0.5, 0.5, (200, dimension)), rng.uniform(1, 8, 200), compact=True)
    points, weights = rng.uniform(-0.6, 0.6, (900, dimension)), rng.normal(size=(basis.size, 1))

    def exact(x):
        r = basis.shapes * np.linalg.norm(x[:, None] - basis.centres, axis=2)
        return np.hstack([np.ones((len(x), 1)), x, np.where(r < 1, (1 + r) ** 5 * (1 - r) ** 5, 0)]) @ weights

    value, gradient, hessian = evaluate(basis, weights, points, 2)
    np.testing.assert_allclose(value, exact(points), atol=1e-11)
    np.testing.assert_allclose(gradient, difference(exact, points, 1e-6), atol=1e-6)
    slopes = difference(lambda x: evaluate(basis, weights, x, 1)[1], points, 1e-6)
    np.testing.assert_allclose(hessian, slopes, atol=1e-4)
    tile = basis.at(points)
    np.testing.assert_allclose(tile.laplacian() @ weights[tile.columns], np.einsum("mkii->mk", hessian), atol=1e-8)


@pytest.mark.parametrize("placement", ["regular", "random"])
def test_other_placements_keep_their_count_and_leave_out_a_body(placement):
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (6000, 2))
    points = points[np.linalg.norm(points, axis=1) > 0.3]
    centres = collocate(points, points[:0], [6], 0.8, None, 1, placement).centres
    assert len(centres) == pytest.approx(len(points) / 6, rel=0.05)
    assert np.linalg.norm(centres, axis=1).min() > 0.27
    assert (len(np.unique(centres[:, 0])) < 40) == (placement == "regular")
