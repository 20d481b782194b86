"""Quadratics through the neighbours of points, by least squares."""

from itertools import combinations_with_replacement

import numpy as np

from rbfp.arrays import Floats


def quadratic_design(offsets: Floats) -> Floats:
    """The monomials (m, c, terms) of offsets (m, c, d), scaled to at most 1: the constant, the linear, the rest."""
    scaled = offsets / _reach(offsets)
    return np.stack([scaled[..., list(axes)].prod(axis=2) for axes in _powers(offsets.shape[2])], axis=2)


def local_derivatives(offsets: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The first (m, k, d) and second (m, k, d, d) derivatives of quadratics through values (m, c, k) at offsets."""
    count, _, dimension = offsets.shape
    reach = _reach(offsets)
    # Taking a value off spares a uniform field any rounding.
    coefficients = np.linalg.pinv(quadratic_design(offsets)) @ (values - values[:, :1])
    second = np.zeros((count, values.shape[2], dimension, dimension))
    for term, (one, other) in enumerate(_powers(dimension)[1 + dimension :], 1 + dimension):
        second[..., one, other] += coefficients[:, term]
        second[..., other, one] += coefficients[:, term]
    return coefficients[:, 1 : dimension + 1].swapaxes(1, 2) / reach, second / reach[..., None] ** 2


def _reach(offsets: Floats) -> Floats:
    return np.abs(offsets).max(axis=(1, 2), keepdims=True) + 1e-150


def _powers(dimension: int) -> list[tuple[int, ...]]:
    return [axes for order in range(3) for axes in combinations_with_replacement(range(dimension), order)]
