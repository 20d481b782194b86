"""Six made-up vectors on a grid of 3 × 2, of which the third is bad."""

import numpy as np

from helpers import grid

POINTS = grid([0.5, 1.5, 2.5], [10.25, 11.25])
VELOCITY = np.arange(1, 13).reshape(6, 2) / [8, -4]
ROWS = np.hstack([POINTS, VELOCITY])
GOOD = np.array([1, 1, 0, 1, 1, 1])
KEPT = GOOD == 1
ARRAYS = dict(zip("xyuv", ROWS.T.reshape(4, 2, 3), strict=True))


def lines(values, separator=" "):
    return "".join(separator.join(f"{value:g}" for value in row) + "\n" for row in values)


def check(data, points=POINTS, velocity=VELOCITY):
    np.testing.assert_allclose(data.points, points)
    np.testing.assert_allclose(data.velocity, velocity)


def check_any_order(data, points=POINTS, velocity=VELOCITY):
    found, expected = np.hstack([data.points, data.velocity]), np.hstack([points, velocity])
    np.testing.assert_allclose(found[np.lexsort(found.T)], expected[np.lexsort(expected.T)], rtol=1e-6)
