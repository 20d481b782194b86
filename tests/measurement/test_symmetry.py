"""Cuts through axisymmetric flows."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from rbfp import flows
from rbfp.cli.main import main
from vectors import lines

AXIS = [[0, 0], [1, 0]]
TURN = np.array([[0.8, 0.6], [-0.6, 0.8]])


def relative(values, exact):
    return np.std(values - exact) / np.std(exact)


def pipe(lowest=-1):
    rng = np.random.default_rng(0)
    points = rng.uniform([0, lowest], [4, 1], (1200, 2))
    return points, np.outer(1 - points[:, 1] ** 2, [1, 0]) + rng.normal(0, 0.01, points.shape)


@pytest.mark.parametrize("lowest", [-1, 0])
def test_pipe_on_one_side_or_both_of_a_slanted_axis(lowest, tmp_path):
    points, velocity = pipe(lowest)
    placed, axis = points @ TURN + 7, AXIS @ TURN + 7
    field = rbfp.reconstruct(placed, velocity @ TURN, density=1, viscosity=0.1, symmetry_axis=axis)
    assert relative(field.pressure(placed), -0.4 * points[:, 0]) < 0.01
    field.save(tmp_path / "field.nc")
    np.testing.assert_array_equal(rbfp.load(tmp_path / "field.nc").pressure(placed), field.pressure(placed))


def test_stokes_drag_is_that_of_the_whole_sphere():
    rng, sphere = np.random.default_rng(0), flows.Sphere()
    points = rng.uniform(-1.5, 1.5, (2000, 2))
    points = points[np.hypot(*points.T) > 0.5]
    space = np.c_[points[:, 1], np.zeros(len(points)), points[:, 0]]
    velocity = sphere.velocity(space)[:, [2, 0]] + rng.normal(0, 0.01, points.shape)
    surface = flows.ball([0, 0], 0.5, 120)[0]
    wall = rbfp.Wall(surface, -surface)
    field = rbfp.reconstruct(points, velocity, density=0, viscosity=1, boundaries=[wall], symmetry_axis=AXIS)
    assert relative(field.pressure(points), sphere.pressure(space)) < 0.02
    np.testing.assert_allclose(field.force(wall).total, [3 * np.pi, 0], rtol=0.02)


def test_swirl_from_a_stereo_file_enters_the_balance(folder):
    points, velocity = pipe()
    Path("cut.txt").write_text("x[m] y[m] u[m/s] v[m/s] w[m/s]\n" + lines(np.c_[points, velocity, 2 * points[:, 1]]))
    options = "--density 1 --viscosity 0.1 --symmetry-axis 0 0 1 0 -o p.nc"
    assert main(["pressure", "cut.txt", *options.split()]) == 0
    stored = xr.load_dataset("p.nc")
    assert relative(stored["p"].values, 2 * stored["y"].values ** 2 - 0.4 * stored["x"].values) < 0.01


def test_accelerations_and_a_tap_go_with_the_axis():
    points, velocity = pipe()
    known = {"acceleration": np.tile([0.5, 0], (len(points), 1)), "boundaries": [rbfp.Taps([[0, -0.5]], [3.0])]}
    field = rbfp.reconstruct(points, velocity, density=1, viscosity=0.1, symmetry_axis=AXIS, **known)
    np.testing.assert_allclose(field.pressure(points), 3 - 0.9 * points[:, 0], atol=0.03)


def test_frames_go_with_the_axis():
    points, velocity = pipe(0)
    frames = [(points, velocity + np.array([0.5 * time, 0])) for time in (-0.1, 0, 0.1)]
    fields = list(rbfp.reconstruct_series(frames, dt=0.1, density=1, viscosity=0.1, symmetry_axis=AXIS))
    assert relative(fields[1].pressure(points), -0.9 * points[:, 0]) < 0.02


def test_a_round_flow_taken_as_planar_warns_and_names_its_axis():
    points = np.random.default_rng(0).uniform([0.2, 0], [1.2, 1], (800, 2))
    velocity = (points - [0, 0.4]) * [-2, 1]
    with pytest.warns(rbfp.TrustWarning) as caught:
        rbfp.reconstruct(points, velocity, density=1, viscosity=0)
    (advice,) = [str(warning.message) for warning in caught if "--symmetry-axis" in str(warning.message)]
    np.testing.assert_allclose(np.array(advice.split()[-4:], dtype=float)[1::2], 0.4, atol=0.03)


def test_an_axis_needs_two_different_points():
    with pytest.raises(rbfp.InputError, match="symmetry_axis"):
        rbfp.reconstruct(*pipe(), density=1, viscosity=0.1, symmetry_axis=[[0, 0], [0, 0]])
