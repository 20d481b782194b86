"""The mean flow and its Reynolds stresses from snapshots, without bins."""

from dataclasses import replace

import numpy as np

from rbfp.estimation.observations import Observations
from rbfp.measurement.problem import Problem
from rbfp.numerics.partition import cell_means, snap
from rbfp.numerics.unit_box import UnitBox
from rbfp.regression.rbf.fitting import fit
from rbfp.settings import CoupledSettings


def averaged(pooled: Problem) -> Problem:
    """The mean-flow problem of the vectors of all snapshots, pooled.

    The products of the fluctuations about a fitted mean are noisy samples of the stresses, and are
    smoothed like any others. Vectors at the same position, as on a grid, are first averaged, which loses nothing.
    """
    unit = snap(UnitBox.around(pooled.points).to_unit(pooled.points))
    _, first, positions = np.unique(unit, axis=0, return_index=True, return_inverse=True)
    count = len(first)
    dimension = unit.shape[1]
    points = pooled.points[first]
    velocity = cell_means(positions, pooled.velocity, count)
    # The error of a mean falls with the root of its samples. The fit itself finds the factor in front.
    samples = np.bincount(positions)[:, None] * np.ones(dimension)
    mean = replace(pooled, points=points, velocity=velocity, uncertainty=samples**-0.5 if np.ptp(samples) else None)
    if pooled.swirl is not None:
        mean = replace(mean, swirl=cell_means(positions, pooled.swirl[:, None], count)[:, 0])
    if pooled.body_force is not None:
        mean = replace(mean, body_force=cell_means(positions, pooled.body_force, count))
    fluctuation = (
        pooled.velocity - fit(Observations.velocity_of(mean), CoupledSettings()).flow.derivatives(points)[0][positions]
    )
    products = (fluctuation[:, :, None] * fluctuation[:, None, :]).reshape(len(positions), -1)
    stress = cell_means(positions, products, count).reshape(count, dimension, dimension)
    return replace(mean, stress=stress)
