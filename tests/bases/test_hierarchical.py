"""Splines on a tree of cells, and the sparse factorisation that solves for them."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from helpers import difference, grid
from rbfp.bases.cell_tree import CellTree
from rbfp.bases.hierarchical import HierarchicalBasis, HierarchicalSplines
from rbfp.bases.splines import Lattice, Splines
from rbfp.bases.stencils import Stencils
from rbfp.numerics import multifrontal as frontal
from rbfp.numerics import simd as lanes
from rbfp.numerics.multifrontal import Dissection, ElementBlock, Multifrontal, unknowns_of
from rbfp.numerics.substitution import backwards, forwards
from rbfp.regression.bspline.mixing import Mixer
from rbfp.regression.bspline.space import Bases


def refined_tree(dimension):
    tree = CellTree.over(np.zeros(dimension), np.ones(dimension), 0.26)
    for _ in range(2):
        tree = tree.refined(np.linalg.norm(tree.corners(*tree.leaves) - 0.4, axis=1) < 0.2)
    return tree


def refined_basis(dimension):
    return HierarchicalBasis.on(refined_tree(dimension))


@pytest.mark.parametrize("dimension", [2, 3])
def test_derivatives_hold_through_a_warp(dimension):
    basis, rng = refined_basis(dimension), np.random.default_rng(0)
    lattice = Lattice.around(np.array([[-0.2], [1.2]]) * np.ones(dimension), np.eye(dimension), 0.3)
    ale_map = Splines(lattice, rng.normal(0, 0.02, (*lattice.shape, dimension)))
    field = HierarchicalSplines(basis, rng.normal(size=(len(basis.widths), 2)), np.ones(2), np.ones(dimension), ale_map)
    points = rng.uniform(0.2, 0.8, (30, dimension))
    derivatives = field.derivatives(points, 2)
    for order in (1, 2):
        expected = difference(lambda x, order=order: field.derivatives(x, order - 1)[order - 1], points, 1e-6)
        assert np.abs(derivatives[order] - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_refined_basis_still_holds_a_quartic():
    basis, points = refined_basis(2), np.random.default_rng(0).uniform(size=(3000, 2))
    matrix = basis.sums(np.eye(len(basis.widths)), points, 0)[:, 0]
    values = points[:, 0] ** 4 - 2 * points[:, 0] * points[:, 1] ** 3
    assert len(set(basis.widths)) == 3
    assert np.abs(matrix @ np.linalg.lstsq(matrix, values)[0] - values).max() < 1e-7


@pytest.mark.parametrize("strip", [1, 3, 256])
def test_the_frontal_solver_matches_a_dense_one(monkeypatch, strip):
    rng, block = np.random.default_rng(0), 2
    pieces = [np.array(own) for own in ([0, 1, 4], [1, 2, 4], [3, 4, 5], [2, 5, 6])]
    parts = [(rows := rng.normal(size=(9, 6))).T @ rows for _ in pieces]
    dense, right = 0.1 * np.eye(7 * block), rng.normal(size=(7, block, 3))
    dissection = Dissection(((0, 1), (2, 3)), pieces, 7)
    for piece, part in zip(dissection.pieces, parts, strict=True):
        own = (block * piece[:, None] + np.arange(block)).ravel()
        dense[np.ix_(own, own)] += part

    def blocks(n):
        own = unknowns_of(dissection.pieces[n], block)
        return [ElementBlock(own, own, parts[n][None]), ElementBlock(own, own, np.array([0 * parts[n], parts[n]]))]

    monkeypatch.setattr(frontal, "_STRIP", strip)
    factor = Multifrontal(dissection, blocks, np.full((2, 7, block), 0.1))
    solution = factor.solve(np.stack([right.reshape(-1, 3)] * 2, axis=1))
    for side, matrix in enumerate([dense, 2 * dense - 0.1 * np.eye(len(dense))]):
        assert np.allclose(solution[:, side], np.linalg.solve(matrix, right.reshape(-1, 3)))


@pytest.mark.parametrize(("kind", "sides"), [(np.float64, 1), (np.float32, 2), (np.float32, 5)])
@pytest.mark.parametrize(("count", "left"), [(1, 0), (16, 3), (37, 50)])
def test_substitution_through_a_front_applies_its_inverse_and_the_transpose(count, left, kind, sides):
    """The rows fill the lanes in part, exactly, and more than once. Two unknowns are not in the front."""
    rng = np.random.default_rng(0)
    eliminated, others, _ = np.split(rng.permutation(count + left + 2), [count, count + left])
    columns = lanes.zeros((count + left, count), np.dtype(kind))[0]
    columns[:] = np.tril(rng.normal(size=columns.shape))
    matrix = np.eye(count + left + 2)
    matrix[np.ix_(eliminated, eliminated)] = columns[:count]
    matrix[np.ix_(others, eliminated)] = -columns[count:] @ columns[:count]
    given = rng.normal(size=(sides, len(matrix)))
    for sweep, exact in ((forwards, given @ matrix.T), (backwards, given @ matrix)):
        sweep(columns, eliminated, others, work := given.astype(kind))
        assert np.allclose(work, exact, atol=1e-4)


@pytest.mark.parametrize(("kind", "columns"), [(np.float64, 2), (np.float64, 8), (np.float32, 19)])
@pytest.mark.parametrize("dimension", [2, 3])
def test_stencils_apply_their_matrix_and_its_transpose(dimension, kind, columns):
    """The columns fill a register in part, exactly, and more than once."""
    basis, rng = refined_basis(dimension), np.random.default_rng(0)
    points = np.vstack([rng.uniform(size=(40, dimension)), grid(*[np.linspace(0.3, 0.5, 3)] * dimension)])
    stencils = Stencils.of(points, basis.centres, basis.widths, [(), (0,), (1, 1)], kind)
    matrix = stencils.matrix()
    coefficients, values = rng.normal(size=(len(basis.widths), columns)), rng.normal(size=(len(points), 3, columns))
    rounding = 100 * np.finfo(kind).eps * np.abs(matrix).max()
    assert np.abs(stencils.times(coefficients) - matrix @ coefficients).max() < rounding
    assert np.abs(stencils.transposed_times(values) - np.einsum("mdc,mdk->ck", matrix, values)).max() < rounding


@pytest.mark.parametrize("dimension", [2, 3])
def test_stencils_hold_the_quartic_b_spline_of_each_centre(dimension):
    basis, points = refined_basis(dimension), np.random.default_rng(0).uniform(-1.5, 2.5, (60, dimension))
    points[20:] = 0.4 + points[20:] / 10
    spline = BSpline.basis_element(np.arange(6) - 2.5, extrapolate=False)
    exact = np.nan_to_num(spline((points[:, None] - basis.centres) / basis.widths[:, None])).prod(axis=2)
    assert np.allclose(basis.sums(np.eye(len(basis.widths)), points, 0)[:, 0], exact)


def test_a_fourth_derivative_on_a_knot_does_not_depend_on_the_other_splines_that_are_asked_for():
    basis = refined_basis(2)
    knots = basis.centres[basis.widths == basis.widths.min()] + basis.widths.min() / 2
    every = np.arange(len(basis.widths))
    in_order, in_reverse = (basis.at(knots, order, [(0,) * 4]).matrix() for order in (every, every[::-1]))
    assert np.allclose(in_order, in_reverse[..., ::-1])
    for knot, row in zip(knots, in_order[:, 0], strict=True):
        assert set(np.flatnonzero(row)) <= set(basis.near(knot[None]))


@pytest.mark.parametrize(("kind", "sides"), [(np.float64, 1), (np.float32, 2), (np.float32, 7)])
def test_a_mixer_mixes_modes_as_its_dense_rows_do(kind, sides):
    """The places fill a bundle, and a part of the next."""
    rng, positions = np.random.default_rng(0), 21
    present = rng.uniform(size=(2, 3, 6)) < 0.4
    present[1, 2] = False
    dense = rng.normal(size=(positions, 4, *present.shape)).astype(kind) * present
    history, sampled, values = (
        rng.normal(size=(positions, *shape)).astype(kind) for shape in [(4, 2, 3), (6 * 3, sides), (4, 3, sides)]
    )
    mixer = Mixer.of(present, dense[:, :, present], history)
    rows = np.einsum("pthrj,pthk->ptrjk", dense, history).reshape(positions, 4, 3, -1)
    assert np.allclose(mixer.mixed(sampled), np.einsum("ptrj,pjs->ptrs", rows, sampled), atol=1e-5)
    assert np.allclose(mixer.unmixed(values), np.einsum("ptrj,ptrs->pjs", rows, values), atol=1e-5)


def test_a_point_just_short_of_a_halved_cell_lies_in_a_leaf():
    tree = CellTree.over(np.zeros(2), np.ones(2), 0.25)
    tree = tree.refined(tree.corners(*tree.leaves)[:, 0] > 0.4)
    points = np.column_stack([0.5 - np.geomspace(1e-9, 1e-4, 100), np.full(100, 0.6)])
    assert tree.leaf_of(points).min() >= 0


@pytest.mark.parametrize("dimension", [2, 3])
def test_unfolded_splines_give_the_same_sums_from_one_level(dimension):
    tree, rng = refined_tree(dimension), np.random.default_rng(0)
    bases = Bases.of(tree, None, [], np.float64)
    points, coefficients = rng.uniform(-0.2, 1.2, (500, dimension)), rng.normal(size=(tree.size, 2))
    local = bases.local.sums(bases.unfolded(coefficients), points, 2)
    assert np.allclose(local, bases.hierarchical.sums(coefficients, points, 2))
    assert len(bases.local.at(points, np.arange(len(bases.local.widths)), [()]).points) == len(points)
