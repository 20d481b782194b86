"""Fits on nested splines: what they learn, and what they take."""

import numpy as np
import pytest
from scipy import ndimage

import rbfp
from helpers import grid
from rbfp import flows
from rbfp.geometry.outlines import Outline
from rbfp.numerics.conjugate_gradients import conjugate_gradients
from rbfp.regression.bspline import system
from rbfp.regression.bspline.coordinates import Coordinates, Polynomials

FLOOR = rbfp.Wall(flows.segment([-1, 0], [1, 0], 60)[0], [0, -1])
FLOW = flows.Hiemenz(viscosity=0.02)
FLUID = {"density": 1, "viscosity": FLOW.viscosity, "boundaries": [FLOOR]}
POINTS = grid(np.linspace(-1, 1, 60), np.linspace(0.03, 1, 30))


def pressure_error(field, exact):
    return np.std(field.pressure(POINTS) - exact) / exact.std()


def test_an_exact_flow_is_held_firmly_and_its_misfit_is_that_of_the_noise():
    noise = np.random.default_rng(0).normal(0, 0.03, POINTS.shape)
    field = rbfp.reconstruct(POINTS, FLOW.velocity(POINTS) + noise, **FLUID)
    assert field.diagnostics.settings["basis"] == "nested" and field.diagnostics.settings["overlap"] is None
    assert np.std(field.velocity(POINTS) - FLOW.velocity(POINTS)) < 0.12 * noise.std()
    assert field.diagnostics.held_out_misfit == pytest.approx(noise.std(), rel=0.03)


def test_the_noise_of_overlapping_windows_is_seen_unless_that_is_declined():
    white = np.random.default_rng(0).normal(0, 0.12, (30, 60, 2))
    velocity = FLOW.velocity(POINTS) + ndimage.uniform_filter(white, (4, 4, 1), mode="wrap").reshape(-1, 2)
    allowed, ignored = (rbfp.reconstruct(POINTS, velocity, thin=thin, **FLUID) for thin in (True, False))
    assert allowed.diagnostics.settings["overlap"] == 4 and ignored.diagnostics.settings["overlap"] is None
    errors = [np.std(field.velocity(POINTS) - FLOW.velocity(POINTS)) for field in (allowed, ignored)]
    assert errors[0] < 0.9 * errors[1]


def test_one_frame_of_tracks_is_not_taken_as_steady():
    """Stokes's layer over a floor at rest, under a stream that swings: its pressure falls along x."""
    depth, rng = POINTS[:, 1] / np.sqrt(2 * FLOW.viscosity), np.random.default_rng(0)
    swing = np.exp(0.5j) * (1 - np.exp(-(1 + 1j) * depth))
    velocity, acceleration = (
        np.outer(part, [1, 0]) + rng.normal(0, 0.01, POINTS.shape) for part in (swing.imag, swing.real)
    )
    field = rbfp.reconstruct(POINTS, velocity, acceleration=acceleration, **FLUID)
    assert field.diagnostics.settings["basis"] == "nested" and pressure_error(field, -np.cos(0.5) * POINTS[:, 0]) < 0.02


@pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
def test_each_of_three_cylinders_gets_its_pressure(data):
    file = np.load(data / "bodies/three_cylinders.npz")
    valid = np.isfinite(file["velocity"]).all(axis=-1)
    walls = [rbfp.Wall(*wall) for wall in zip(file["wall_points"], file["wall_normals"], strict=True)]
    fluid = {name: float(file[name]) for name in ("density", "viscosity")}
    field = rbfp.reconstruct(file["points"][valid], file["velocity"][valid], boundaries=walls, **fluid)
    exact = file["check_wall_pressure"]
    assert np.std(field.pressure(file["wall_points"]) - exact) < 0.04 * exact.std()


def repeated_frames(points, count, **options):
    """The middle field of so many frames of the steady flow, each with its own noise."""
    rng = np.random.default_rng(0)
    frames = [(points, rng.normal(FLOW.velocity(points), 0.02)) for _ in range(count)]
    return list(rbfp.reconstruct_series(frames, dt=0.05, window=count, **FLUID, **options))[count // 2]


def test_a_grid_far_finer_than_the_cells_takes_few_iterations(monkeypatch):
    products = []

    def counted(matrix, *others):
        products.append(0)

        def times(direction):
            products[-1] += 1
            return matrix(direction)

        return conjugate_gradients(times, *others)

    monkeypatch.setattr(system, "conjugate_gradients", counted)
    field = repeated_frames(grid(np.linspace(-1, 1, 200), np.linspace(0.03, 1, 100)), 4, resolution=0.5)
    assert products[0] <= 8
    assert pressure_error(field, FLOW.pressure(POINTS)) < 0.01


def test_iterations_that_stall_give_way_to_the_whole_factor(monkeypatch):
    monkeypatch.setattr(system, "conjugate_gradients", lambda _, right, *__: (0 * right, False))
    field = repeated_frames(POINTS, 4)
    assert field.diagnostics.converged and pressure_error(field, FLOW.pressure(POINTS)) < 0.03


def test_the_map_follows_a_wall_and_fades_far_from_it():
    times = np.linspace(0, 1, 5)
    circle, normals = flows.ball([0, 0], 0.3, 40)[:2]
    walls = circle + np.outer(0.1 * times, [1, 0])[:, None]
    outline = Outline(walls, np.tile(normals, (5, 1, 1)), 0 * walls + [0.1, 0], np.zeros(40, dtype=int))
    box = np.array([[-3.0, -3], [3, 3]])
    coordinates = Coordinates.following(outline, times, box, Polynomials(0, 1, 5))
    assert np.abs(coordinates.mapped(walls[0], 0) - walls[2]).max() < 1e-3
    assert np.abs(coordinates.mapped(box, 0) - box).max() < 1e-3


def test_a_wall_in_a_volume_gets_finer_cells_where_its_accelerations_are_missed():
    """Stokes's layer again, 0.05 thick. Without the accelerations' word, the cells would stop at 1/16."""
    rng, thickness = np.random.default_rng(0), 0.05
    points = rng.uniform(0, [1, 1, 0.3], (600, 3))
    swing = np.exp(0.5j) * (1 - np.exp(-(1 + 1j) * points[:, 1] / thickness))
    velocity, acceleration = (rng.normal(np.outer(part, [1, 0, 0]), 0.003) for part in (swing.imag, swing.real))
    floor = rbfp.Wall(grid(np.linspace(0, 1, 20), [0], np.linspace(0, 0.3, 7)), [0, -1, 0])
    fluid = {"density": 1, "viscosity": thickness**2 / 2, "boundaries": [floor]}
    field = rbfp.reconstruct(points, velocity, acceleration=acceleration, **fluid)
    assert field.diagnostics.settings["finest_cell"] == pytest.approx(1 / 32, rel=0.05)
    friction = (np.exp(0.5j) * (1 + 1j)).imag * thickness / 2
    assert field.wall_shear(floor)[:, 0].mean() == pytest.approx(friction, rel=0.1)


def test_sparse_vectors_in_a_volume_do_not_keep_the_cells_from_holding_a_layer():
    flow, rng = flows.Hiemenz(viscosity=0.005), np.random.default_rng(0)
    points = rng.uniform([-0.5, 0, 0], [0.5, 1, 0.5], (120, 3))
    velocity = rng.normal(np.pad(flow.velocity(points[:, :2]), [(0, 0), (0, 1)]), 0.002)
    floor = rbfp.Wall(grid(np.linspace(-0.5, 0.5, 20), [0], np.linspace(0, 0.5, 10)), [0, -1, 0])
    field = rbfp.reconstruct(points, velocity, density=1, viscosity=flow.viscosity, boundaries=[floor])
    exact = flow.wall_shear(floor.points[:, :2])
    assert np.linalg.norm(field.wall_shear(floor)[:, :2] - exact) < 0.1 * np.linalg.norm(exact)
