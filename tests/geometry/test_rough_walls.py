"""Walls that are only a place, walls that are wrong, and a camera that shakes."""

import numpy as np
import pytest

import rbfp
from helpers import grid
from rbfp import flows

NODES = grid(*[np.linspace(-1.5, 1.5, 32)] * 2)
POINTS = NODES[np.hypot(*NODES.T) > 0.55]
RING, OUTWARD = flows.ball([0, 0], 0.5, 80)


def round_a_cylinder(points):
    velocity = np.conj(1 - 0.25 / (points @ [1, 1j]) ** 2)
    return np.c_[velocity.real, velocity.imag]


def noisy(velocity, seed=0):
    return velocity + np.random.default_rng(seed).normal(0, 0.005, velocity.shape)


def test_a_wall_with_slip_gets_the_pressure_of_the_outer_flow_and_none_inside():
    wall = rbfp.Wall(RING, -OUTWARD, slip=True)
    # Such an outline counts as uncertain by a part of the vectors' spacing, which must be small beside the body.
    points = (nodes := grid(*[np.linspace(-1.5, 1.5, 44)] * 2))[np.hypot(*nodes.T) > 0.55]
    field = rbfp.reconstruct(points, noisy(round_a_cylinder(points)), density=1, viscosity=1e-5, boundaries=[wall])
    exact = -np.sum(round_a_cylinder(RING) ** 2, axis=1) / 2
    assert np.std(field.pressure(RING) - exact) < 0.02 * exact.std()
    with pytest.warns(rbfp.TrustWarning, match="friction is unknown"):
        assert np.isnan(field.wall_shear(wall)).all()
    pressure = field.to_dataset(grid=0.1)["p"]
    assert pressure.where(np.hypot(pressure.x, pressure.y) < 0.48).count() == 0 < pressure.count()


def test_a_wall_with_slip_gives_way_to_vectors_that_cross_it():
    x, y = POINTS.T
    cells, exact = np.c_[np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)], (np.cos(2 * x) + np.cos(2 * y)) / 4
    wall = rbfp.Wall(RING, -OUTWARD, [5, 0], slip=True)
    with pytest.warns(rbfp.TrustWarning, match="gave way"):
        field = rbfp.reconstruct(POINTS, noisy(cells), density=1, viscosity=0, boundaries=[wall])
    assert np.std(field.pressure(POINTS) - exact) < 0.05 * exact.std()


def test_a_misplaced_wall_is_named_and_the_flow_is_not_blamed():
    walls = [rbfp.Wall(RING + np.array([0.1, 0.2]), -OUTWARD, round_a_cylinder(RING))]
    with pytest.warns(rbfp.TrustWarning) as caught:
        rbfp.reconstruct(POINTS, noisy(round_a_cylinder(POINTS)), density=1, viscosity=0.01, boundaries=walls)
    texts = " ".join(str(warning.message) for warning in caught)
    assert "gathers at wall 0" in texts and "three-dimensional" not in texts


def test_a_frame_that_is_unlike_the_others_is_named():
    points = grid(np.linspace(0, 1, 14), np.linspace(0.05, 1, 14))
    ripple = 0.05 * np.sin(12 * points[:, 1:])
    profile = points[:, 1:] * (2 - points[:, 1:])
    frames = [(points, noisy((profile + (n == 4) * ripple) * [1, 0], n)) for n in range(9)]
    floor = rbfp.Wall(flows.segment([0, 0], [1, 0], 20)[0], [0, -1])
    with pytest.warns(rbfp.TrustWarning, match="gathers in 1 of 9 frames"):
        fields = list(rbfp.reconstruct_series(frames, dt=0.05, window=9, density=1, viscosity=0.1, boundaries=[floor]))
    assert [n for n, field in enumerate(fields) if field.diagnostics.warnings] == [4]


def test_a_shake_is_named_and_can_be_removed():
    points = grid(*[np.linspace(0, np.pi, 46)] * 2)
    x, y = points.T
    cells, exact = np.c_[np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)], (np.cos(2 * x) + np.cos(2 * y)) / 4
    offsets = np.random.default_rng(1).normal(0, 0.03, (15, 2))
    frames = [(points, noisy(cells + offset, n)) for n, offset in enumerate(offsets)]

    def error(**options):
        fields = list(rbfp.reconstruct_series(frames, dt=0.05, window=3, density=1, viscosity=0, **options))
        return np.mean([np.std(field.pressure(points) - exact) for field in fields]) / exact.std()

    with pytest.warns(rbfp.TrustWarning) as caught:
        shaken = error()
    assert any("field shakes" in str(warning.message) for warning in caught)
    floor = rbfp.Wall(*rbfp.flows.segment([0, 0], [np.pi, 0], 46), slip=True)
    side = rbfp.Wall(*rbfp.flows.segment([0, np.pi], [0, 0], 46), slip=True)
    assert error(remove_shake=True, boundaries=[floor, side]) < min(0.3, shaken / 3)
