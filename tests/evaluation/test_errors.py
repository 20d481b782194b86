import numpy as np
import pytest

from rbfp.evaluation.errors import field_errors, pressure_error, velocity_error, wall_errors

VELOCITY, PRESSURE = np.array([[3.0, 0.0], [4.0, 5.0]]), np.array([3.0, 4.0])


def test_the_norms_are_those_of_the_paper():
    assert velocity_error(VELOCITY + np.diag([1, 2]), VELOCITY) == pytest.approx((1 + 2) / (5 + 5))
    assert pressure_error(np.array([3.0, 5.0]), PRESSURE) == pytest.approx(1 / 5)


@pytest.mark.parametrize(("has_reference", "error"), [(True, np.sqrt(2) / 5), (False, 0)])
def test_an_offset_counts_only_if_the_pressure_has_a_reference(has_reference, error):
    found = {"velocity": VELOCITY, "pressure": PRESSURE + 1, "has_reference": has_reference}
    errors = field_errors(found, VELOCITY, PRESSURE)
    assert (errors["pressure_error"], errors["pressure_error_mean_removed"]) == pytest.approx((error, 0))


def test_only_the_loads_that_are_known_are_judged():
    assert wall_errors({"shear": 1.1 * VELOCITY}, {"shear": VELOCITY}) == pytest.approx({"friction_error": 0.1})
