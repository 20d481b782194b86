"""The mean flow and its Reynolds stresses from snapshots, without bins."""

from dataclasses import replace

import numpy as np

from rbfp.estimation.observations import Target
from rbfp.measurement.problem import Problem
from rbfp.numerics.partition import cell_means, snap
from rbfp.numerics.unit_box import UnitBox
from rbfp.regression.rbf.fitting import fit
from rbfp.settings import CoupledSettings


def averaged(pooled: Problem) -> Problem:
    """The mean-flow problem of the vectors of all snapshots, pooled.

    The products of the fluctuations about a fitted mean are noisy samples of the stresses, and are
    smoothed like any others. Vectors at the same place, as on a grid, are first averaged, which loses nothing.
    """
    unit = snap(UnitBox.around(pooled.points).to_unit(pooled.points))
    _, first, places = np.unique(unit, axis=0, return_index=True, return_inverse=True)
    count = len(first)
    dimension = unit.shape[1]
    points = pooled.points[first]
    velocity = cell_means(places, pooled.velocity, count)
    # The error of a mean falls with the root of its samples. The fit itself finds the factor in front.
    samples = np.bincount(places)[:, None] * np.ones(dimension)
    mean = replace(pooled, points=points, velocity=velocity, uncertainty=samples**-0.5 if np.ptp(samples) else None)
    if pooled.swirl is not None:
        mean = replace(mean, swirl=cell_means(places, pooled.swirl[:, None], count)[:, 0])
    if pooled.body_force is not None:
        mean = replace(mean, body_force=cell_means(places, pooled.body_force, count))
    fluctuation = pooled.velocity - fit(Target.velocity_of(mean), CoupledSettings()).flow.jet(points)[0][places]
    products = (fluctuation[:, :, None] * fluctuation[:, None, :]).reshape(len(places), -1)
    stress = cell_means(places, products, count).reshape(count, dimension, dimension)
    return replace(mean, stress=stress)
