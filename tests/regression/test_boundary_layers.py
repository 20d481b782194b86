"""Thin wall layers, and the friction in them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import difference, errors, fit, grid
from rbfp.cli.main import main
from rbfp.flows import Hiemenz, Sphere, Truth
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from vectors import lines

FLOW = Hiemenz(angle=35, viscosity=6.4e-5)
WALL = FLOW.boundaries()[0]


def noisy(truth, level=0.01):
    return truth.velocity + np.random.default_rng(1).normal(0, level, truth.velocity.shape)


@pytest.fixture(scope="module", params=[{}, {"refine": True}], ids=["nested", "gaussians"])
def layer(request):
    truth = FLOW.sample(3000, np.random.default_rng(0))
    return fit(FLOW, truth.points, noisy(truth), boundaries=[WALL], **request.param), truth


def test_hiemenz_flow_obeys_the_equations():
    points = FLOW.sample(50, np.random.default_rng(0)).points
    gradient = difference(FLOW.velocity, points, 1e-6)
    laplacian = np.einsum("mijj->mi", difference(lambda x: difference(FLOW.velocity, x, 3e-5), points, 3e-5))
    forces = FLOW.viscosity * laplacian - np.einsum("mij,mj->mi", gradient, FLOW.velocity(points))
    np.testing.assert_allclose(difference(FLOW.pressure, points, 1e-6), forces, atol=2e-3)
    np.testing.assert_allclose(np.einsum("mii->m", gradient), 0, atol=1e-5)
    # Hiemenz's f″(0) is 1.2326.
    assert Hiemenz().wall_shear(np.array([[1.0, 0]]))[0, 0] == pytest.approx(1.2326 * 0.004, rel=1e-4)


def test_friction_and_pressure_in_a_turned_layer(layer):
    field, truth = layer
    exact = FLOW.wall_shear(WALL.points)
    assert np.linalg.norm(field.wall_shear(WALL) - exact) < 0.03 * np.linalg.norm(exact)
    assert errors(field, truth)[1] < 0.005


def test_a_layer_has_exact_derivatives_and_survives_saving(layer, tmp_path):
    field, truth = layer
    points = truth.points[::100]
    np.testing.assert_allclose(field.velocity_gradient(points), difference(field.velocity, points, 1e-6), atol=1e-3)
    field.save(tmp_path / "field.nc")
    stretched = field.diagnostics.settings["basis"] == "gaussians"
    assert ("stretch_thickness" in xr.load_dataset(tmp_path / "field.nc")) == stretched
    np.testing.assert_array_equal(rbfp.load(tmp_path / "field.nc").wall_shear(WALL), field.wall_shear(WALL))


def test_a_stretched_grid_shows_its_wall_and_is_fitted_better_than_measured():
    flow, points = Hiemenz(), grid(np.linspace(-1, 1, 40), np.geomspace(3e-4, 1, 45))
    truth = Truth(points, flow.velocity(points), flow.pressure(points))
    measured = noisy(truth, 0.002)
    fitted = fit(flow, points, measured).velocity(points)
    assert np.linalg.norm(fitted - truth.velocity) < 0.5 * np.linalg.norm(measured - truth.velocity)


@pytest.mark.parametrize(("nearest", "viscosity"), [(0.002, 4e-4), (0.08, 4e-4), (0.08, 1e-6)])
def test_command_writes_and_draws_the_friction_or_warns_of_it(folder, capsys, nearest, viscosity):
    flow, points = Hiemenz(viscosity=viscosity), grid(np.linspace(-1, 1, 25), np.geomspace(nearest, 1, 25))
    Path("layer.txt").write_text("x[m] y[m] u[m/s] v[m/s]\n" + lines(np.c_[points, flow.velocity(points)]))
    Path("case.yaml").write_text("files: layer.txt\nwalls: [polyline: [[-1, 0], [1, 0]]]")
    assert main(["pressure", "--case", "case.yaml", "--density", "1", "--viscosity", str(viscosity), "-o", "p.nc"]) == 0
    said, stored = "".join(capsys.readouterr()), xr.load_dataset("p.nc")
    exact, found = flow.wall_shear(np.c_[stored["wall_x"], stored["wall_y"]])[:, 0], stored["wall_shear_x"].values
    assert Path("p_walls.png").exists() and ("friction is unknown" in " ".join(said.split())) == (viscosity < 1e-4)
    if viscosity > 1e-4:
        np.testing.assert_allclose(found, exact, atol=0.03 * exact.max())
    else:
        assert np.isnan(found).mean() > 0.5


def test_a_given_wall_of_a_volume_has_a_layer_even_if_it_is_thick():
    flow = Sphere(wall_points=200, outer_points=200)
    truth = flow.sample(3000, np.random.default_rng(0))
    frames = (Frame(truth.points, truth.velocity, boundaries=given) for given in (flow.boundaries(), ()))
    told, untold = map(Experiment(0, 1).problem, frames)
    assert len(told.layers) == 1 and not untold.layers


def test_a_layer_of_a_cell_or_two_in_a_volume_has_its_friction():
    flow, rng = Hiemenz(viscosity=0.01, wall_share=0.0, wall_points=30), np.random.default_rng(0)
    truth, (line,) = flow.sample(1200, rng), flow.boundaries()
    points = np.column_stack([truth.points, rng.uniform(0, 0.6, 1200)])
    velocity = rng.normal(np.pad(truth.velocity, [(0, 0), (0, 1)]), 0.002)
    on_the_wall = np.vstack([np.pad(line.points, [(0, 0), (0, 1)], constant_values=z) for z in np.linspace(0, 0.6, 10)])
    wall = rbfp.Wall(on_the_wall, [0, -1, 0])
    field = fit(flow, points, velocity, boundaries=[wall], resolution=0.6)
    exact = flow.wall_shear(on_the_wall[:, :2])
    assert np.linalg.norm(field.wall_shear(wall)[:, :2] - exact) < 0.1 * np.linalg.norm(exact)
