"""The force from a box, a measured body force, and a gas."""

import numpy as np
import pytest

import rbfp
from helpers import ROOT, Kovasznay, fit, grid, measure, pressure_error

POINTS = np.random.default_rng(0).uniform(0, 1, (600, 2))


def test_a_box_that_holds_only_fluid_has_no_force(tmp_path):
    flow = Kovasznay()
    truth, velocity = measure(flow, 1500, 0.005)
    field = fit(flow, truth.points, velocity)
    force = field.enclosed_force([0, 0.1], [0.6, 0.6])
    # The momentum that crosses one face is about 0.5 N/m.
    assert np.abs(force.total).max() < 0.005 and np.all(np.abs(force.total) < 4 * force.uncertainty)
    field.save(tmp_path / "field.nc")
    assert np.allclose(rbfp.load(tmp_path / "field.nc").enclosed_force([0, 0.1], [0.6, 0.6]), force)


def test_a_field_of_format_version_4_keeps_its_balance():
    stored = rbfp.load(ROOT / "tests/stored/field_v4.nc")
    assert np.abs(stored.enclosed_force([0, 0.1], [0.6, 0.6]).total).max() < 0.02
    with pytest.raises(rbfp.InputError, match="earlier rbfp"):
        rbfp.load(ROOT / "tests/stored/field_v3.nc").enclosed_force([0, 0.1], [0.6, 0.6])


def test_a_box_through_a_gap_warns():
    points = grid(*[np.linspace(0, 1, 40)] * 2)
    points = points[np.abs(points - 0.5).max(axis=1) > 0.2]
    field = rbfp.reconstruct(points, points * [1, -1], density=1, viscosity=0.01)
    with pytest.warns(rbfp.TrustWarning, match="no vectors"):
        field.enclosed_force([0.1, 0.1], [0.5, 0.9])


def test_a_body_force_on_unit_mass_adds_its_potential():
    flow = {"points": POINTS, "velocity": POINTS * [1, -1], "density": 3, "viscosity": 0.01}
    added = rbfp.reconstruct(**flow, body_force=POINTS[:, ::-1]).pressure(POINTS)
    added -= rbfp.reconstruct(**flow).pressure(POINTS)
    assert pressure_error(added, 3 * POINTS.prod(axis=1)) < 2


def test_a_free_vortex_of_gas_is_isentropic():
    """Its Mach number reaches 0.9, where Bernoulli's relation is 20 % off."""
    points = POINTS + np.array([1, -0.5])
    velocity = points[:, ::-1] * [-1, 1] / np.sum(points**2, axis=1, keepdims=True)
    gas = rbfp.IdealGas(speed=1, mach=0.9)
    field = rbfp.reconstruct(points, velocity, density=1, viscosity=0, gas=gas)
    warming = 1 + 0.2 * 0.81 * (1 - np.sum(velocity**2, axis=1))
    assert np.allclose(field.pressure(points), (warming**3.5 - 1) / (1.4 * 0.81), atol=0.005)
    assert np.allclose(field.local_density(points), warming**2.5, rtol=0.01)
    assert np.allclose(field.to_dataset()["mach"], 0.9 * np.hypot(*velocity.T) / np.sqrt(warming), rtol=0.01)


def test_a_gas_refuses_what_is_not_steady():
    with pytest.raises(rbfp.InputError, match="gas"):
        rbfp.reconstruct(POINTS, POINTS, acceleration=POINTS, density=1, viscosity=0, gas=rbfp.IdealGas(1, 0.5))
