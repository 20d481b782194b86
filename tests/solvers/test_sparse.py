import pytest

from helpers import Kovasznay, errors, fit, measure


@pytest.mark.parametrize("seed", range(4))
def test_the_equations_make_up_for_very_few_clean_particles(seed):
    flow = Kovasznay()
    truth, velocity = measure(flow, 100, 0.002, seed)
    field = fit(flow, truth.points, velocity)
    assert field.diagnostics.settings["basis"] == "gaussians" and errors(field, truth)[1] < 0.03
