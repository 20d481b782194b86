"""Where the particles are."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError
from rbfp.flows import Flow, Truth
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.sampling.settings import Sampling


def draw(flow: Flow, sampling: Sampling) -> Truth:
    """The exact flow at the particles of a study, which depend on its seed alone."""
    count, rng = sampling.count(flow.capacity()), np.random.default_rng([sampling.seed, 0])
    truth = flow.truth_at(count, rng, 0.0) if sampling.noise_model == "camera" else flow.sample(count, rng)
    name = type(flow).__name__
    points = check.point_array(f"{name}'s points", truth.points)
    check.shaped(f"{name}'s velocity", truth.velocity, points.shape)
    if truth.pressure is not None:
        check.shaped(f"{name}'s pressure", truth.pressure, points.shape[:1])
    return truth


def beyond_the_gap(boundaries: Sequence[Boundary], points: Floats, gap: float) -> Mask:
    """Which points (n, d) are at least `gap` from every wall, m."""
    walls = [boundary.points for boundary in boundaries if isinstance(boundary, Wall)]
    if gap and not walls:
        raise InputError("gap leaves out the vectors next to walls, but this flow has none. Set it to 0.")
    return KDTree(np.vstack(walls)).query(points)[0] >= gap if gap else np.ones(len(points), dtype=bool)
