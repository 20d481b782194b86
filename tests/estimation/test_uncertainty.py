"""Error bars, against the errors that they predict."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import ROOT, Kovasznay, fit, grid, measure
from rbfp import flows
from rbfp.cli.main import main
from rbfp.estimation.perturbations import rotated_residuals
from rbfp.flows.cylinder import write_truth
from vectors import lines

FLOW = Kovasznay()


def scores(field, points, pressure):
    """The errors in standard deviations."""
    error = field.pressure(points) - pressure
    return (error - error.mean()) / field.pressure_uncertainty(points)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.fixture(scope="module")
def steady():
    truth, velocity = measure(FLOW, 600, 0.05)
    return fit(FLOW, truth.points, velocity), truth


def test_turning_keeps_the_local_size_of_an_momentum_residual():
    points, rng = grid(*[np.linspace(0, 1, 20)] * 2), np.random.default_rng(0)
    momentum_residual = points * [1, 3]
    draws = np.array(list(rotated_residuals(points, momentum_residual, 200, rng)))
    np.testing.assert_allclose(np.linalg.norm(draws[0], axis=1), np.linalg.norm(momentum_residual, axis=1))
    np.testing.assert_allclose(np.sum(draws * momentum_residual, axis=2), 0, atol=1e-12)
    assert rms(draws.mean(axis=0)) < 0.15 * rms(draws)


@pytest.mark.parametrize("options", [{}, {"patch_size": 500}])
def test_errors_are_as_large_as_predicted(options):
    pooled = []
    for seed in range(4):
        truth, velocity = measure(FLOW, 600, 0.05, seed)
        pooled.append(scores(fit(FLOW, truth.points, velocity, **options), truth.points, truth.pressure))
    assert 1 / 1.5 < rms(pooled) < 1.5


def test_it_grows_away_from_the_data_and_differences_share_their_error(steady):
    field, truth = steady
    usual = rms(field.pressure_uncertainty(truth.points))
    assert field.pressure_uncertainty([[1.3, 0.5]])[0] > 10 * usual
    assert rms(field.pressure_uncertainty(truth.points, relative_to=truth.points + 0.003)) < 0.2 * usual
    assert field.pressure_uncertainty(truth.points, relative_to=truth.points[0])[0] < 1e-6 * usual
    with pytest.raises(rbfp.InputError, match="one for each"):
        field.pressure_uncertainty(truth.points, relative_to=truth.points[:2])


def test_it_vanishes_at_a_tap_and_the_best_further_tap_lowers_it():
    truth, velocity = measure(FLOW, 600, 0.05)

    def tapped(positions):
        return fit(FLOW, truth.points, velocity, boundaries=[rbfp.Taps(positions, FLOW.pressure(np.array(positions)))])

    one = tapped([[0.7, 0.5]])
    before = rms(one.pressure_uncertainty(truth.points))
    assert one.pressure_uncertainty([[0.7, 0.5]])[0] < 0.05 * before
    position, fraction = one._uncertainty.best_tap(anchored=True)
    after = rms(tapped([[0.7, 0.5], position]).pressure_uncertainty(truth.points))
    assert fraction > 0.05 and after / before == pytest.approx(1 - fraction, abs=0.2)


def test_friction_and_force_lie_within_their_bars():
    flow, pooled, forces = flows.Hiemenz(viscosity=1e-3), [], []
    wall = flow.boundaries()[0]
    tap = rbfp.Taps([[0, 0.5]], flow.pressure(np.array([[0, 0.5]])))
    exact = np.array([0, -np.trapezoid(flow.pressure(wall.points), wall.points[:, 0])])
    for seed in range(3):
        truth, velocity = measure(flow, 700, 0.1, seed)
        field = fit(flow, truth.points, velocity, boundaries=[wall, tap])
        error = field.wall_shear(wall) - flow.wall_shear(wall.points)
        pooled.append(error[:, 0] / field.wall_shear_uncertainty(wall)[:, 0])
        forces.append((field.force(wall).total - exact) / field.force_uncertainty(wall))
    assert 1 / 3 < rms(pooled) < 3 and 1 / 3 < rms(forces) < 3


def test_it_survives_saving_and_older_fields_say_that_they_have_none(steady, tmp_path):
    field, truth = steady
    field.save(tmp_path / "field.nc")
    loaded = rbfp.load(tmp_path / "field.nc").pressure_uncertainty(1.5 * truth.points)
    np.testing.assert_allclose(loaded, field.pressure_uncertainty(1.5 * truth.points))
    with pytest.raises(rbfp.InputError, match="has no uncertainty"):
        rbfp.load(ROOT / "tests/stored/field_v1.nc").pressure_uncertainty(truth.points)


@pytest.mark.parametrize("name", ["lattice", "layer", "axis"])
def test_fields_of_format_version_2_still_open(name):
    field = rbfp.load(ROOT / f"tests/stored/field_v2_{name}.nc")
    points = grid(np.linspace(0.1, 0.7, 7), np.linspace(0.1, 0.9, 7))
    exact = {
        "lattice": np.cos(12 * points).sum(axis=1) / 4,
        "layer": flows.Hiemenz().pressure(points),
        "axis": -0.4 * points[:, 0],
    }[name]
    assert np.std(field.pressure(points) - exact) < 0.1 * exact.std()
    assert 0 < rms(field.pressure_uncertainty(points)) < 0.1 * exact.std()


@pytest.mark.parametrize("sign", [1, -1])
def test_command_gives_a_bar_unless_the_model_is_contradicted(folder, capsys, sign):
    truth, velocity = measure(FLOW, 400, 0.03)
    Path("flow.txt").write_text("x[m] y[m] u[m/s] v[m/s]\n" + lines(np.c_[truth.points, velocity * [1, sign]]))
    assert (
        main(
            [
                "pressure",
                "flow.txt",
                "--density",
                "1",
                "--viscosity",
                "0.1",
                "-o",
                "p.nc",
                "-o",
                "p.csv",
                "--columns",
                "v=4",
            ]
        )
        == 0
    )
    said = " ".join("".join(capsys.readouterr()).split())
    assert ("±" in said) == ("would lower the uncertainty" in said) == ("no error bar" not in said) == (sign == 1)
    assert Path("p.csv").read_text().splitlines()[0].endswith("p_uncertainty [Pa]")
    assert (xr.load_dataset("p.nc")["p_uncertainty"] > 0).all()


def test_an_exact_pipe_raises_no_diagnosis_of_its_viscosity():
    points = np.random.default_rng(0).uniform([0, -1, -1], [6, 1, 1], (1000, 3))
    points = 0.005 * points[np.hypot(points[:, 1], points[:, 2]) < 1]
    velocity = np.outer(0.05 * (1 - np.sum((points[:, 1:] / 0.005) ** 2, axis=1)), [1, 0, 0])
    field = rbfp.reconstruct(points, velocity, density=998, viscosity=1e-3)
    assert not field.diagnostics.warnings
    np.testing.assert_allclose(field.pressure_gradient(points)[:, 0], -8, rtol=0.01)


def test_accelerations_that_are_all_noise_leave_the_pressure_uncertain(turbulence):
    truth, velocity = measure(turbulence, 3000, 0.01)
    drowned = turbulence.acceleration(truth.points) + np.random.default_rng(0).normal(0, 300, velocity.shape)
    with pytest.warns(rbfp.TrustWarning):
        field = fit(turbulence, truth.points, velocity, acceleration=drowned)
    error = np.std(field.pressure(truth.points) - truth.pressure)
    assert 1 / 3 < error / rms(field.pressure_uncertainty(truth.points)) < 3


def test_on_the_lattice_a_tap_leaves_no_error(turbulence):
    truth = turbulence.sample(3000, np.random.default_rng(0))
    taps = rbfp.Taps(truth.points[:3], truth.pressure[:3])
    acceleration = turbulence.acceleration(truth.points)
    field = fit(turbulence, truth.points, truth.velocity, acceleration=acceleration, boundaries=[taps])
    assert field.diagnostics.settings["basis"] == "lattice"
    assert field.pressure_uncertainty(taps.points).max() < 0.01 * rms(field.pressure_uncertainty(truth.points))


def test_the_bar_of_a_pressure_drop_allows_for_a_throat_that_the_grid_does_not_resolve(data):
    stenosis = np.load(data / "public" / "stenosis.npz")
    fluid = {name: float(stenosis[name]) for name in ("density", "viscosity")}
    valid = np.isfinite(stenosis["velocity"]).all(axis=-1)
    with pytest.warns(rbfp.TrustWarning, match="vectors too sparse"):
        field = rbfp.reconstruct(stenosis["points"][valid], stenosis["velocity"][valid], **fluid)
    inlet, outlet = stenosis["check_points"]
    error = abs(np.mean(field.pressure(inlet) - field.pressure(outlet)) - stenosis["check_drop"])
    assert error < 0.25 * stenosis["check_drop"]
    assert error < 3 * field.pressure_uncertainty(inlet, relative_to=outlet).mean()


def test_a_channel_that_its_walls_determine_has_a_bar_near_its_small_error(folder):
    flow, rng = flows.Cylinder(), np.random.default_rng(0)
    write_truth(flow.inputs()[0], flow.density, flow.viscosity, flow.cells)
    truth = flow.sample(200, rng)
    velocity = rng.normal(truth.velocity, 0.003)
    field = rbfp.reconstruct(
        truth.points, velocity, density=flow.density, viscosity=flow.viscosity, boundaries=flow.boundaries()
    )
    assert (
        1 / 3 < rms(field.pressure_uncertainty(truth.points)) / rms(field.pressure(truth.points) - truth.pressure) < 3
    )
