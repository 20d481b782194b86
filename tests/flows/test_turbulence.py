"""The simulation behind the turbulence flow."""

import numpy as np
import pytest
from scipy.integrate import simpson

from helpers import difference
from rbfp import InputError, flows
from rbfp.evaluation.spectra import box_spectrum
from rbfp.flows.dns import PeriodicBox
from rbfp.flows.turbulence import write_truth


@pytest.mark.parametrize("dimension", [2, 3])
def test_taylor_green_cells_drift_and_decay_exactly(dimension):
    box = PeriodicBox(dimension, 16, 0.05)
    x, y, *_ = np.indices(box.shape) * 2 * np.pi / 16

    def exact(time):
        a, decay = x - 0.7 * time, np.exp(-0.1 * time)
        velocity = [0.7 + decay * np.sin(a) * np.cos(y), -decay * np.cos(a) * np.sin(y), 0 * x][:dimension]
        return np.array(velocity), decay**2 * (np.cos(2 * a) + np.cos(2 * y)) / 4

    state = box.from_nodes(exact(0)[0])
    for _ in range(20):
        state = box.advance(state, 0.05)
    np.testing.assert_allclose(box.to_nodes(state), exact(1)[0], atol=1e-6)
    np.testing.assert_allclose(box.to_nodes(box.pressure(state)), exact(1)[1], atol=1e-6)


@pytest.mark.parametrize(("dimension", "cells", "viscosity"), [(2, 64, 0.01), (3, 24, 0.05)])
def test_energy_falls_by_what_is_dissipated(dimension, cells, viscosity):
    box = PeriodicBox(dimension, cells, viscosity)
    states = [box.stirred(np.random.default_rng(0), 1.5)]
    assert box.energy(states[0]) == pytest.approx(dimension / 2)
    for _ in range(20):
        states.append(box.advance(states[-1], 0.02))
    lost = box.energy(states[0]) - box.energy(states[-1])
    assert lost == pytest.approx(simpson([box.dissipation(state) for state in states], dx=0.02), rel=1e-3)


def test_frames_acceleration_and_pressure_obey_the_equations(turbulence):
    points = turbulence.sample(300, np.random.default_rng(0)).points
    gradient, acceleration = difference(turbulence.velocity, points, 1e-4), turbulence.acceleration(points)
    change = (turbulence.velocity_at(points, 1e-3) - turbulence.velocity_at(points, -1e-3)) / 2e-3
    inertia = change + np.einsum("mij,mj->mi", gradient, turbulence.velocity(points))
    curvature = difference(lambda x: difference(turbulence.velocity, x, 1e-3), points, 1e-3)
    forces = turbulence.viscosity * np.einsum("mijj->mi", curvature) - difference(turbulence.pressure, points, 1e-4)
    assert np.std(inertia - acceleration) < 0.01 * acceleration.std()
    assert np.std(forces - acceleration) < 0.002 * acceleration.std()
    assert np.einsum("mii->m", gradient).std() < 0.002 * gradient.std()


def test_what_cannot_be_given_is_refused(turbulence, tmp_path):
    with pytest.raises(InputError, match="Lower frame_interval"):
        turbulence.velocity_at(np.zeros((1, 2)), 0.7)
    with pytest.raises(InputError, match=r"Raise flow\.cells"):
        write_truth(tmp_path / "coarse.npz", 2, 24, 1e-4, 0)
    with pytest.raises(InputError, match=r"flow\.dimensions"):
        flows.Turbulence(dimensions=4)


def test_the_spectrum_of_one_wave_holds_its_energy():
    k, density = box_spectrum(lambda x: 3 + 2 * np.sin(20.3 * x[:, 1]), np.zeros(2), np.array([3.0, 2.0]), 64)
    assert density.sum() * k[0] == pytest.approx(1, rel=0.01)
    assert np.average(k, weights=density) == pytest.approx(20.3, rel=0.02)
