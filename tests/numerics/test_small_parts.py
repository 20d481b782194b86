"""Rules that many parts of the package share."""

import numpy as np
import pytest

from rbfp.errors import kind_of
from rbfp.numerics.caching import keeping_the_latest
from rbfp.numerics.statistics import mean_around, median_around


@pytest.mark.parametrize("shape", [(50,), (50, 3)])
@pytest.mark.parametrize("count", [5, 8])
def test_measures_of_neighbours_are_those_of_numpy(shape, count):
    rng = np.random.default_rng(0)
    values, neighbours = rng.normal(size=shape), rng.integers(50, size=(50, count))
    assert median_around(values, neighbours) == pytest.approx(np.median(values[neighbours], axis=1))
    assert mean_around(values, neighbours) == pytest.approx(values[neighbours].mean(axis=1))


def test_a_kept_result_serves_only_equal_arrays():
    listed = keeping_the_latest(lambda points: points.tolist())
    points = np.zeros(3)
    first = listed(points)
    assert listed(np.zeros(3)) is first
    points[0] = 1
    assert listed(points) == [1, 0, 0]
    assert listed(points[:2]) == [1, 0]


def test_warnings_are_of_one_kind_if_only_their_numbers_differ():
    assert kind_of("Wall 0 had to be moved by 1.2e-03 to fit.") == kind_of("Wall 11 had to be moved by 0.5 to fit.")
    assert kind_of("The data do not obey continuity: 20%") != kind_of("The data do not obey the momentum equation: 20%")
