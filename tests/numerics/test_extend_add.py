import numpy as np
import pytest

from rbfp.numerics.extend_add import add_lower


@pytest.mark.parametrize("seed", range(4))
def test_the_compiled_sum_is_that_of_numpy(seed):
    rng = np.random.default_rng(seed)
    rows, columns = (np.sort(rng.choice(30, 18, replace=False)) for _ in range(2))
    source, whole = rng.normal(size=(2, 18, 18)), np.zeros((2, 30, 30))
    whole[:, rows[:, None], columns] = source
    top, left = rng.integers(0, 12, 2)
    target = np.zeros((2, 15, 10))
    add_lower(source, rows, columns, target, top, left)
    is_lower = np.tri(30, dtype=bool)[top : top + 15, left : left + 10]
    np.testing.assert_array_equal(target[:, is_lower], whole[:, top : top + 15, left : left + 10][:, is_lower])
