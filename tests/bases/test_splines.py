"""The pieces of the spectral solver, each against a slow and literal twin."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers import difference, grid
from rbfp.bases.fourier import FourierModes
from rbfp.bases.splines import Lattice, Splines
from rbfp.estimation.overlap import Overlap, common_fractions
from rbfp.numerics.conjugate_gradients import conjugate_gradients, recent_gains_below
from rbfp.numerics.grid import grid_indices
from rbfp.pressure.integration import Integrator
from rbfp.regression.spectral.spectrum import Spectrum, assemble, forms

dimensions = pytest.mark.parametrize("dimension", [2, 3])


def turned(dimension):
    return Rotation.from_rotvec([0, 0, 0.6] if dimension == 2 else [0.3, -0.5, 0.6]).as_matrix()[:dimension, :dimension]


@dimensions
def test_splines_agree_with_their_differences_their_matrix_and_their_nodes(dimension):
    rng = np.random.default_rng(0)
    points = rng.uniform(size=(50, dimension))
    lattice = Lattice.around(points, turned(dimension), 0.2)
    flow = Splines(lattice, rng.normal(size=(*lattice.shape, 2)))
    values, slopes, curvatures = flow.derivatives(points, 2)
    np.testing.assert_allclose(slopes, difference(lambda x: flow.derivatives(x)[0], points), atol=1e-6)
    np.testing.assert_allclose(curvatures, difference(lambda x: flow.derivatives(x, 1)[1], points), atol=1e-2)
    np.testing.assert_allclose(lattice.sampling(points) @ flow.coefficients.reshape(-1, 2), values, atol=1e-6)
    nodes = lattice.nodes()[(slice(1, -1),) * dimension].reshape(-1, dimension)
    for quick, slow in zip(flow.derivatives_at_inner_nodes(), flow.derivatives(nodes, 2), strict=True):
        np.testing.assert_allclose(quick, slow, atol=1e-9)
    tilted = flow.plus_linear(2.0, np.arange(dimension)).derivatives(points)[0]
    np.testing.assert_allclose(tilted[:, 1] - values[:, 1], 2 + points @ np.arange(dimension))


@dimensions
def test_waves_give_the_covariance_of_their_spectrum_without_a_period(dimension):
    spectrum = Spectrum(dimension, np.array([0.15, 0.8]), np.array([0.5, 1.0]), np.array([0.2, 0.3]))
    points = np.vstack([np.zeros(dimension), np.ones(dimension), np.random.default_rng(1).uniform(size=(6, dimension))])
    lattice = Lattice.around(points, np.eye(dimension), 0.035)
    waves, sampling = FourierModes(lattice, 35.0, 0.8), lattice.sampling(points)
    amplitudes = np.zeros((dimension, *waves.squared.shape), np.float32)
    amplitudes[0] = waves.from_nodes(sampling[[0]].toarray(), [0])
    amplitudes = waves.filter(*(waves.measure * part for part in spectrum.density(waves.squared)))(amplitudes)
    column = np.concatenate([sampling @ waves.to_nodes(part, [axis]).ravel() for axis, part in enumerate(amplitudes)])

    offsets = (points[:, None] - points)[None]
    squared, variances = (offsets**2).sum(axis=-1), np.append(spectrum.solenoidal, spectrum.potential)
    plain, directed = forms(squared, spectrum.widths, 0 * squared, dimension)
    np.testing.assert_allclose(column, assemble(plain @ variances, directed @ variances, offsets)[0, 0], atol=0.01)


@dimensions
def test_forces_in_a_hole_do_not_reach_the_pressure(dimension):
    lattice = Lattice.around(np.array([[0.0] * dimension, [1.0] * dimension]), np.eye(dimension), 0.05)
    nodes, inner = lattice.nodes(), (slice(1, -1),) * dimension
    inside = np.linalg.norm(nodes - 0.5, axis=-1) > 0.25
    x, fluid = nodes[inner].reshape(-1, dimension), inside[inner].ravel()

    def exact(points):
        return np.sin(4 * points[:, 0]) * np.exp(points[:, -1])

    forces = np.where(fluid[:, None], difference(exact, x), 20.0)
    pressure = Splines(lattice, Integrator(lattice, x)(forces, inside, 1.0)[..., None]).derivatives(x[fluid])[0][:, 0]
    assert np.std(pressure - exact(x[fluid])) < 2e-3


def test_conjugate_gradients_reach_the_minimum_or_say_that_they_did_not():
    rng = np.random.default_rng(2)
    root, right = rng.normal(size=(60, 40)), rng.normal(size=40)
    solution, settled = conjugate_gradients(
        lambda x: root.T @ (root @ x), right, np.copy, recent_gains_below(1e-16), 200
    )
    np.testing.assert_allclose(solution, np.linalg.solve(root.T @ root, right), atol=1e-7)
    assert (
        settled
        and not conjugate_gradients(lambda x: root.T @ (root @ x), right, np.copy, recent_gains_below(1e-16), 10)[1]
    )


@dimensions
def test_a_turned_and_rounded_grid_with_gaps_is_found(dimension):
    rng = np.random.default_rng(3)
    positions = grid(*[np.arange(25 - 8 * axis) for axis in range(dimension)])
    positions = positions[rng.uniform(size=len(positions)) > 0.02]
    found = grid_indices(np.round(positions * [1, 1.5, 2][:dimension] @ turned(dimension), 2))
    assert sorted(np.ptp(found, axis=0)) == sorted(np.ptp(positions, axis=0))
    assert grid_indices(rng.uniform(size=(400, dimension))) is None


def test_drawn_noise_is_shared_as_the_windows_overlap():
    overlap = Overlap(grid(np.arange(5), np.arange(4)), np.array([0.5, 0.0, 0.3]))
    expected = common_fractions(overlap.indices[None])[0] @ overlap.fractions + 0.2 * np.eye(20)
    np.testing.assert_allclose(np.cov(overlap.draw(20_000, np.random.default_rng(4))), expected, atol=0.04)
    assert overlap.power()[0, 0] == pytest.approx(overlap.redundancy) == 7


@pytest.mark.parametrize("shape", [(8, 10), (9, 12)])
def test_block_means_of_the_nodes_are_the_nodes_of_the_halved_lattice(shape):
    lattice = Lattice(np.array([3.0, -1.0]), np.array([[0.8, 0.6], [-0.6, 0.8]]), 0.1, shape)
    means, nodes = lattice.block_means(lattice.inner_nodes()), lattice.halved().inner_nodes()
    whole = 4 * 3 if shape[0] % 2 == 0 else 5 * 3  # An odd count leaves half a block at the end.
    np.testing.assert_allclose(means[:whole], nodes[:whole])
    assert means.shape == nodes.shape
