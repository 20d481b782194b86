"""Products of large matrices with a few columns."""

import numpy as np
import pytest

from rbfp._linalg import skinny


@pytest.mark.parametrize("sides", [1, 2, 16, 17])
@pytest.mark.parametrize("rows", [slice(5), slice(5, None), slice(13, None)])
def test_skinny_products_are_those_of_numpy(rows, sides):
    rng = np.random.default_rng(0)
    matrices, values = rng.normal(size=(2, 13, 5)).astype("f"), rng.normal(size=(2, 5, sides)).astype("f")
    product = matrices[:, rows] @ values
    assert np.allclose(skinny.times(matrices, rows, values), product, atol=1e-5)
    assert np.allclose(skinny.transposed_times(matrices, rows, product), matrices[:, rows].mT @ product, atol=1e-4)
