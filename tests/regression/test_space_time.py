import numpy as np
import pytest

import rbfp
from helpers import Kovasznay, errors, fit, measure


@pytest.mark.parametrize("seed", range(4))
def test_the_equations_make_up_for_very_few_clean_particles(seed):
    flow = Kovasznay()
    truth, velocity = measure(flow, 100, 0.002, seed)
    field = fit(flow, truth.points, velocity)
    assert field.diagnostics.settings["basis"] == "gaussians" and errors(field, truth)[1] < 0.03


@pytest.mark.filterwarnings("ignore:The data do not obey the momentum")
def test_a_body_as_small_as_the_spacing_keeps_its_pressure():
    rng = np.random.default_rng(1)
    points = rng.uniform(-8, 8, (300, 2))
    points = points[np.hypot(*points.T) > 1]
    # Stokes flow near a cylinder of radius 1.
    (x, y), r = points.T, np.hypot(*points.T)
    shape, slope, pressure = np.log(r) - (1 - r**-2) / 2, r**-2 - r**-4, -2 * x / r**2
    velocity = np.c_[shape + slope * y**2, -slope * x * y] + rng.normal(0, 0.003, points.shape)
    surface = rbfp.flows.ball([0, 0], 1, 100)[0]
    field = rbfp.reconstruct(points, velocity, density=0, viscosity=1, boundaries=[rbfp.Wall(surface, -surface)])
    assert np.std(field.pressure(points) - pressure) < 0.1 * pressure.std()
