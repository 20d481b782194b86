"""Turbulence with no settings."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from threadpoolctl import threadpool_limits

import rbfp
from helpers import errors, fit, grid, measure
from rbfp import Taps, TrustWarning, Wall, flows


@pytest.fixture(scope="module")
def tracks(turbulence):
    """Particles with 1 % of noise on the velocity and 10 % on the acceleration, and the truth between them."""
    rng = np.random.default_rng(0)
    seen, between = turbulence.sample(2000, rng), turbulence.sample(1000, rng)
    acceleration = turbulence.acceleration(seen.points)
    acceleration += rng.normal(0, 0.1 * acceleration.std(), acceleration.shape)
    return seen.points, seen.velocity + rng.normal(0, 0.01, (2000, 2)), acceleration, between


@pytest.fixture(scope="module")
def field(turbulence, tracks):
    return fit(turbulence, *tracks[:2], acceleration=tracks[2])


def test_tracks_get_more_unknowns_than_particles_and_their_noise(field, tracks):
    about = field.diagnostics
    assert about.settings["basis"] == "lattice" and about.basis_size > about.particles
    assert np.less(errors(field, tracks[3]), [0.025, 0.025]).all()
    assert about.noise == pytest.approx(0.01, rel=0.3)


def test_accelerations_sharpen_the_velocity(turbulence, tracks):
    points, velocity, _, between = tracks
    rows, acceleration = slice(400), turbulence.acceleration(points)
    with pytest.warns(TrustWarning, match="momentum"):
        alone = fit(turbulence, points[rows], velocity[rows])
    together = fit(turbulence, points[rows], velocity[rows], acceleration=acceleration[rows])
    assert errors(together, between)[0] < 0.9 * errors(alone, between)[0]
    assert alone.diagnostics.pressure_noise > 0


def test_units_orientation_a_stream_and_gravity_do_not_matter(turbulence, tracks, field):
    points, velocity, acceleration, between = tracks
    turn, length, speed = np.array([[0.8, 0.6], [-0.6, 0.8]]), 1e-5, 1e-2
    moved = rbfp.reconstruct(
        (points @ turn + 1000) * length,
        (velocity @ turn + [300, 0]) * speed,
        acceleration=acceleration @ turn * speed**2 / length,
        density=998,
        viscosity=turbulence.viscosity * 998 * speed * length,
        gravity=[0, -9.81],
    )
    at = (between.points @ turn + 1000) * length
    pressure = (moved.pressure(at) + 998 * 9.81 * at[:, 1]) / (998 * speed**2)
    assert np.std(pressure - between.pressure) < 1.25 * np.std(field.pressure(between.points) - between.pressure)


def test_outliers_a_hole_and_uneven_seeding_do_little_harm(turbulence):
    rng = np.random.default_rng(1)
    points = turbulence.sample(7000, rng).points
    points = points[(rng.uniform(0, 6, 7000) < 1 + points[:, 0]) & (np.linalg.norm(points - 2.5, axis=1) > 0.6)]
    truth = flows.Truth(points, turbulence.velocity(points), turbulence.pressure(points))
    velocity, acceleration = truth.velocity + rng.normal(0, 0.02, points.shape), turbulence.acceleration(points)
    velocity[:100], acceleration[50:150] = rng.uniform(-4, 4, (100, 2)), rng.uniform(-60, 60, (100, 2))
    field = fit(turbulence, points, velocity, acceleration=acceleration)
    assert 90 <= field.diagnostics.outliers <= 115
    assert np.less(errors(field, truth), [0.025, 0.02]).all()


def test_uncertainties_and_taps_are_used(turbulence, tracks):
    points, velocity, acceleration, between = tracks
    rng = np.random.default_rng(2)
    sigma = np.where(rng.uniform(size=2000) < 0.5, 0.01, 0.2)
    velocity = velocity + sigma[:, None] * rng.normal(size=(2000, 2))
    taps = np.array([[0.5, 0.5], [4.5, 4.0]])
    boundaries = [Taps(taps, turbulence.pressure(taps) + 1e5)]
    blind = fit(turbulence, points, velocity, acceleration=acceleration)
    informed = fit(turbulence, points, velocity, acceleration=acceleration, uncertainty=sigma, boundaries=boundaries)
    assert informed.diagnostics.settings["basis"] == "lattice"
    assert errors(informed, between)[0] < 0.7 * errors(blind, between)[0]
    np.testing.assert_allclose(informed.pressure(taps) - 1e5, turbulence.pressure(taps), atol=1e-3)


def test_a_wall_takes_tracks_to_nested_splines_and_their_pressure_stays_as_good(turbulence, tracks, field):
    points, velocity, acceleration, between = tracks
    edge, normals = flows.segment([5, 0], [5, 5], 200)
    wall = Wall(edge, normals, turbulence.velocity(edge))
    walled = fit(turbulence, points, velocity, acceleration=acceleration, boundaries=[wall])
    assert walled.diagnostics.settings["basis"] == "nested"
    assert np.std(walled.velocity(edge) - turbulence.velocity(edge)) < 0.01
    assert errors(walled, between)[1] < 1.5 * errors(field, between)[1]


@pytest.mark.parametrize("factor", [-1, 10])
def test_accelerations_in_the_wrong_units_warn(turbulence, tracks, factor):
    with pytest.warns(TrustWarning, match="times those that the velocities imply"):
        field = fit(turbulence, *tracks[:2], acceleration=factor * tracks[2])
    assert errors(field, tracks[3])[0] < 0.04


@pytest.mark.filterwarnings("ignore:The data do not obey the momentum")
def test_overlapping_windows_keep_every_vector_and_lose_their_noise(turbulence):
    points = grid(*[np.linspace(0, 6, 80)] * 2)
    exact = turbulence.velocity(points)
    noise = uniform_filter(np.random.default_rng(3).normal(0, 0.06, (80, 80, 2)), (2, 2, 1)).reshape(-1, 2)
    with pytest.warns(TrustWarning):  # One frame of turbulence does not give its pressure.
        field, naive = (fit(turbulence, points, exact + noise, thin=thin) for thin in (True, False))
    assert (field.diagnostics.settings["overlap"], naive.diagnostics.settings["overlap"]) == (2, None)
    assert field.diagnostics.noise == pytest.approx(noise.std(), rel=0.15)
    assert np.std(field.velocity(points) - exact) < min(0.7 * noise.std(), np.std(naive.velocity(points) - exact))


def test_a_thin_tilted_slab_gets_a_lattice_of_its_own_shape():
    flow, rng = flows.ABC(wavenumber=4), np.random.default_rng(4)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    points = rng.uniform(0, [6, 6, 0.5], (2500, 3)) @ turn
    truth = flows.Truth(points, flow.velocity(points), flow.pressure(points))
    step = 1e-5 * truth.velocity
    acceleration = (flow.velocity(points + step) - flow.velocity(points - step)) / 2e-5
    field = fit(flow, points, truth.velocity + rng.normal(0, 0.01, points.shape), acceleration=acceleration)
    assert min(field._flow.lattice.shape) < 0.25 * max(field._flow.lattice.shape)
    assert np.less(errors(field, truth), [0.01, 0.01]).all()


def test_a_setting_of_the_gaussians_chooses_them(turbulence, tracks):
    with pytest.warns(TrustWarning):
        about = fit(turbulence, *tracks[:2], n_k=[20, 4]).diagnostics
    assert (about.settings["basis"], about.basis_size) == ("gaussians", 3 + 100 + 25)


def test_a_smooth_flow_keeps_the_gaussians():
    truth, velocity = measure(flow := flows.ABC(wavenumber=0.5), 500, 0.02)
    assert fit(flow, truth.points, velocity).diagnostics.settings["basis"] == "gaussians"


def test_the_result_is_the_same_on_any_number_of_cores_and_reports_progress(turbulence, tracks, field):
    calls = []
    with threadpool_limits(2):
        threaded = fit(turbulence, *tracks[:2], acceleration=tracks[2], progress=lambda *call: calls.append(call))
    assert calls == sorted(calls) and len(calls) > 3 and calls[-1] == (100, 100)
    np.testing.assert_allclose(threaded.pressure(tracks[0]), field.pressure(tracks[0]), atol=5e-3)


def test_a_lattice_is_saved_whole(field, tracks, tmp_path):
    field.save(tmp_path / "field.nc")
    loaded = rbfp.load(tmp_path / "field.nc")
    np.testing.assert_array_equal(loaded.pressure_gradient(tracks[0]), field.pressure_gradient(tracks[0]))
    assert loaded.diagnostics == field.diagnostics


def test_the_3d_tracks_of_a_finer_simulation(data):
    file = np.load(data / "turbulence/tracks_4000.npz")
    fluid = {name: file[name] for name in ("density", "viscosity", "acceleration")}
    field, at = rbfp.reconstruct(file["points"], file["velocity"], **fluid), file["check_points"]
    assert np.linalg.norm(field.velocity(at) - file["check_velocity"]) < 0.075 * np.linalg.norm(file["check_velocity"])
    assert np.std(field.pressure(at) - file["check_pressure"]) < 0.065 * file["check_pressure"].std()
