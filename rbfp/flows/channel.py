"""The geometry of Schäfer and Turek's (1996) channel with a cylinder, in metres."""

import numpy as np

from rbfp.arrays import Floats

HEIGHT = 0.41
RADIUS = 0.05
CENTRE = np.array([0.2, 0.2])


def inflow(points: Floats, peak: float) -> Floats:
    """The parabolic inlet velocity (n, 2), m/s."""
    y = points[:, 1]
    return np.column_stack([4 * peak * y * (HEIGHT - y) / HEIGHT**2, np.zeros_like(y)])
