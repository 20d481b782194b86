import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from threadpoolctl import threadpool_limits

import rbfp
from helpers import Kovasznay, difference, errors, fit, grid, measure
from rbfp import Taps, TrustWarning, Wall, flows
from rbfp.estimation.observations import Observations
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.regression.rbf import fitting
from rbfp.regression.rbf.cycles import Cycles
from rbfp.regression.rbf.scaled import Scaled
from rbfp.regression.rbf.tuning import SizeLimit
from rbfp.settings import CoupledSettings


def test_very_noisy_vortex_with_one_tap():
    flow, results = flows.Vortex(), []
    for seed in range(5):
        truth, velocity = measure(flow, 3145, 0.3, seed)
        field = fit(flow, truth.points, velocity, boundaries=flow.boundaries()[1:])
        results.append(errors(field, truth))
        about, noise = field.diagnostics, np.sqrt(np.mean((velocity - truth.velocity) ** 2))
        assert about.method == "coupled" and about.converged
        assert (about.noise, about.held_out_misfit) == pytest.approx((noise, noise), rel=0.1)
    # The limits are on the median, since one seed's pressure error lies anywhere from 1 to 3 %.
    assert np.less(np.median(results, axis=0), [0.015, 0.02]).all()


def test_clean_data_beat_noisy_data_and_have_zero_mean_without_taps():
    flow, results = Kovasznay(), []
    for noise in (0, 0.05):
        truth, velocity = measure(flow, 800, noise)
        field = fit(flow, truth.points, velocity)
        results.append(errors(field, truth))
    assert np.less(results[0], np.divide(results[1], 2)).all() and results[1][1] < 0.03
    assert field.pressure(truth.points).mean() == pytest.approx(0, abs=1e-10)
    assert "zero mean" in field.diagnostics.pressure_reference


def test_outliers_are_found_and_do_no_harm():
    flow = Kovasznay()
    truth, velocity = measure(flow, 1200, 0.03)
    clean = errors(fit(flow, truth.points, velocity), truth)
    velocity[:60] = np.random.default_rng(1).uniform(-5, 5, (60, 2))
    field = fit(flow, truth.points, velocity)
    assert 55 <= field.diagnostics.outliers <= 70
    assert np.less(errors(field, truth), np.multiply(clean, 1.5)).all()


def test_a_patch_of_wild_vectors_does_no_harm():
    flow = Kovasznay()
    truth, velocity = measure(flow, 2000, 0.03)
    spurious = np.linalg.norm(truth.points - [0.3, 0.5], axis=1) < 0.08
    velocity[spurious] = np.random.default_rng(1).uniform(-3, 3, (spurious.sum(), 2))
    assert np.less(errors(fit(flow, truth.points, velocity), truth), [0.004, 0.02]).all()


def test_pressure_noise_predicts_the_error_and_warns_in_too_narrow_a_field():
    flow, rng, ratios = Kovasznay(), np.random.default_rng(5), []
    for _ in range(4):
        truth = flow.sample(600, rng)
        field = fit(flow, truth.points, truth.velocity + rng.normal(0, 0.02, (600, 2)))
        ratios.append(np.std(field.pressure(truth.points) - truth.pressure) / field.diagnostics.pressure_noise)
    assert 0.5 < np.mean(ratios) < 2
    strip = rng.uniform([0, 0], [0.1, 4], (1500, 2))
    with pytest.warns(TrustWarning, match="barely determine"):
        fit(flow, strip, flow.velocity(strip) + rng.normal(0, 0.03, (1500, 2)))


def test_uncertainties_are_used():
    flow, rng = Kovasznay(), np.random.default_rng(2)
    truth = flow.sample(1000, rng)
    sigma = np.where(rng.uniform(size=1000) < 0.3, 0.005, 0.1)
    velocity = truth.velocity + sigma[:, None] * rng.normal(size=(1000, 2))
    blind, informed = (errors(fit(flow, truth.points, velocity, uncertainty=s), truth)[0] for s in (None, sigma))
    assert informed < blind / 2


def test_sphere_walls_taps_and_drag():
    flow = flows.Sphere(wall_points=300)
    truth, velocity = measure(flow, 2000, 0.05)
    wall, _, taps = flow.boundaries()
    field = fit(flow, truth.points, velocity, boundaries=[wall, Taps(taps.points, taps.pressure + 1e5)])
    assert np.abs(field.velocity(wall.points)).max() < field.diagnostics.noise
    np.testing.assert_allclose(field.pressure(taps.points) - 1e5, taps.pressure, atol=0.03)
    force = field.force(wall)
    np.testing.assert_allclose([force.pressure, force.viscous], [[0, 0, np.pi], [0, 0, 2 * np.pi]], atol=0.2)
    assert force.total[2] == pytest.approx(3 * np.pi, rel=0.02)


def test_vorticity_of_the_abc_flow_is_its_velocity():
    flow = flows.ABC(wavenumber=0.5)
    truth, velocity = measure(flow, 1000, 0.02)
    field = fit(flow, truth.points, velocity)
    assert np.less(errors(field, truth), [0.006, 0.02]).all()
    assert np.std(field.vorticity(truth.points) - 0.5 * truth.velocity) < 0.01


def test_patches_give_one_smooth_field_on_any_number_of_cores(tmp_path):
    flow, calls = Kovasznay(), []
    truth, velocity = measure(flow, 3000, 0.02)
    corners = np.array([[-0.2, 0.0], [0.8, 1.0]])
    options = {"boundaries": [Taps(corners, flow.pressure(corners) + 1e5)], "patch_size": 800}
    with threadpool_limits(2):
        field = fit(flow, truth.points, velocity, progress=lambda *call: calls.append(call), **options)
    assert calls == [(done, 4) for done in range(5)] and field.diagnostics.patches == 4
    np.testing.assert_allclose(field.pressure(corners) - 1e5, flow.pressure(corners), atol=1e-3)
    assert np.std(field.pressure(truth.points) - truth.pressure) < 0.02 * truth.pressure.std()
    np.testing.assert_allclose(
        field.pressure_gradient(truth.points), difference(field.pressure, truth.points), atol=2e-3
    )
    with threadpool_limits(1):
        serial = fit(flow, truth.points, velocity, **options)
    np.testing.assert_allclose(serial.pressure(truth.points) - 1e5, field.pressure(truth.points) - 1e5, atol=1e-5)
    field.save(tmp_path / "patches.nc")
    np.testing.assert_array_equal(
        rbfp.load(tmp_path / "patches.nc").pressure(truth.points), field.pressure(truth.points)
    )


def test_given_settings_are_kept():
    flow, given = Kovasznay(), {"epsilon": 0.8, "momentum_weight": 3.0, "alpha": 2.0, "ridge": 1e-7}
    truth, velocity = measure(flow, 800, 0.02)
    about = fit(flow, truth.points, velocity, n_k=[8, 5], **given).diagnostics
    assert given.items() <= about.settings.items() and about.basis_size == 3 + 100 + 20


@pytest.mark.parametrize("factor", [0.0, 0.3, 3.0, 1000.0])
def test_wrong_viscosity_warns_and_does_not_bend_the_velocity(factor):
    flow = Kovasznay()
    truth, velocity = measure(flow, 1500, 0.02)
    with pytest.warns(TrustWarning, match="viscosity"):
        field = fit(flow, truth.points, velocity, viscosity=factor * flow.viscosity)
    assert errors(field, truth)[0] < 0.005


def test_a_reversed_axis_warns():
    flow = Kovasznay()
    truth, velocity = measure(flow, 600, 0.02)
    with pytest.warns(TrustWarning) as caught:
        fit(flow, truth.points, velocity * [1, -1])
    assert any("continuity" in str(warning.message) for warning in caught)


def test_contradicted_walls_and_flipped_normals_warn():
    flow = Kovasznay()
    truth, velocity = measure(flow, 600, 0.02)
    points, normals = flows.segment([0.8, 0], [0.8, 1], 30)
    with pytest.warns(TrustWarning, match="point into the fluid"):
        fit(flow, truth.points, velocity, boundaries=[Wall(points, -normals, flow.velocity(points))])
    with pytest.warns(TrustWarning):
        fit(flow, truth.points, velocity, boundaries=[Wall(points, normals)])


@pytest.mark.parametrize("speed", [0.0, 5.0])
def test_a_uniform_stream_has_no_pressure_and_no_warning(speed):
    rng = np.random.default_rng(3)
    points = rng.uniform(size=(600, 2))
    field = rbfp.reconstruct(
        points, speed * (np.array([1, 0]) + rng.normal(0, 0.01, (600, 2))), density=1, viscosity=1e-4
    )
    assert np.abs(field.pressure(points)).max() <= 0.01 * speed**2


@pytest.mark.parametrize("gridded", [True, False])
@pytest.mark.parametrize(("gap", "message"), [(0.1, "rests on a bridge"), (0.55, "pressure is unknown")])
def test_regions_that_are_cut_off_are_reported(gridded, gap, message):
    flow = Kovasznay()
    points = grid(np.linspace(-0.2, 0.8, 45), np.linspace(0, 1, 45)) if gridded else measure(flow, 2500)[0].points
    points = points[np.abs(points[:, 1] - 0.5) > gap / 2]
    with pytest.warns(TrustWarning) as caught:
        field = fit(flow, points, flow.velocity(points))
    # A region whose level is unknown may rightly widen the uncertainty enough for a warning of its own.
    assert any(message in str(own.message) for own in caught) and len(caught) <= 1 + ("unknown" in message)
    if "bridge" in message:
        assert np.std(field.pressure(points) - flow.pressure(points)) < 0.002


def test_shared_noise_of_overlapping_windows_is_not_fitted():
    flow, points = flows.Vortex(), grid(np.linspace(-0.5, 0.5, 70), np.linspace(-0.5, 0.5, 70))
    noise = uniform_filter(np.random.default_rng(4).normal(0, 0.6, (70, 70, 2)), (2, 2, 1)).reshape(-1, 2)
    field = fit(flow, points, flow.velocity(points) + noise)
    assert {"vectors_fitted": len(points), "overlap": 2}.items() <= field.diagnostics.settings.items()
    assert np.std(field.velocity(points) - flow.velocity(points)) < noise.std() / 5


def test_a_volume_that_one_piece_cannot_resolve_is_fitted_in_small_patches(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_GAUSSIANS", 30)
    monkeypatch.setattr(fitting, "_WHOLE_LIMIT", SizeLimit(30, 30))
    monkeypatch.setattr(fitting, "_FINE_LIMIT", SizeLimit(150, 150))
    monkeypatch.setattr("rbfp.numerics.workers.thread_count", lambda: 1)
    flow = flows.ABC(wavenumber=1.2)
    truth, velocity = measure(flow, 1500, 0.01)
    patched = fit(flow, truth.points, velocity)
    monkeypatch.setattr("rbfp.regression.rbf.solver._needs_small_patches", lambda *_: False)
    with pytest.warns(TrustWarning, match="momentum equation"):
        whole = fit(flow, truth.points, velocity)
    assert (whole.diagnostics.patches, patched.diagnostics.patches) == (1, 2)
    assert (np.array(errors(patched, truth)) < np.array(errors(whole, truth)) / 3).all()


@pytest.mark.parametrize("name", ["momentum_weight", "alpha", "ridge"])
def test_one_factorisation_predicts_the_fit_with_a_nearby_penalty_weight(name):
    flow = Kovasznay()
    truth, velocity = measure(flow, 500, 0.05)
    problem = Experiment(flow.density, flow.viscosity).problem(Frame(truth.points, velocity))
    cycles = Cycles(Scaled(Observations.flow_of(problem)), CoupledSettings())
    first, system = cycles.solve(cycles.hierarchy.everything(), 0.87, cycles.estimator.before_fitting(), None, False)
    penalties = first.trial.penalties
    predicted = system.paths(first.trial, [name])[name].at(1.2)
    exact = system.solve(penalties._replace(**{name: 1.2 * getattr(penalties, name)}))
    assert predicted.freedom - first.trial.freedom == pytest.approx(exact.freedom - first.trial.freedom, rel=0.05)
    assert np.std(predicted.fitted - exact.fitted) < 0.1 * np.std(first.trial.fitted - exact.fitted)
