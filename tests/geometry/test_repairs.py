"""What has one meaning is repaired, and the rest is refused by name."""

import numpy as np
import pytest
import trimesh

import rbfp
from helpers import grid
from rbfp import InputError, flows
from rbfp.geometry import curves
from rbfp.geometry.histories import resampled
from rbfp.geometry.meshes import repaired
from rbfp.geometry.tracing import followed

BOX = trimesh.creation.box([1, 2, 3]).triangles
ELLIPSE = flows.ball([0, 0], 1, 60)[0] * [1, 0.4]
FRAMES = np.arange(20.0)


@pytest.mark.parametrize(
    ("triangles", "volume"),
    [
        (np.vstack([BOX[:1, ::-1], BOX[1:]]), 6),
        (np.vstack([BOX, BOX]), 6),
        (BOX[1:], 6),
        (np.vstack([BOX, BOX[:, ::-1] + [5, 0, 0]]), 12),
        (np.vstack([BOX, BOX + np.array([0.5, 0.5, 0.5])]), 12 - 0.5 * 1.5 * 2.5),
    ],
    ids=["reversed", "repeated", "lost", "inside out", "overlapping"],
)
def test_a_mesh_gets_its_volume(triangles, volume):
    mesh = repaired(triangles)
    assert np.linalg.det(mesh.triangles).sum() / 6 == pytest.approx(volume) and mesh.repairs


@pytest.mark.parametrize(
    "rows",
    [np.tile(np.arange(60), 2), np.r_[0:31, 59:30:-1], np.lexsort(ELLIPSE.round(6).T)],
    ids=["twice", "two halves", "scan order"],
)
def test_an_outline_gets_its_area(rows):
    points = ELLIPSE[rows]
    assert curves.enclosed(points[curves.intended_order(points)]).area == pytest.approx(0.4 * np.pi, rel=0.01)


def test_a_moving_wall_that_crosses_itself_is_refused():
    with pytest.raises(InputError, match="crosses itself"):
        rbfp.MovingWall([np.c_[ELLIPSE[:, 0], ELLIPSE.prod(axis=1)]] * 3)


@pytest.mark.parametrize(
    ("balls", "words"),
    [([(0, 0.3), (0.3, 0.3)], "overlap"), ([(0, 0.3), (0, 0.3)], "same wall"), ([(0, 3e-4)], "unit of length")],
)
def test_walls_that_cannot_all_be_there_are_refused(balls, words):
    points = grid(*[np.linspace(-1, 1, 20)] * 2)
    walls = [rbfp.Wall(at, -outward) for x, radius in balls for at, outward in [flows.ball([x, 0], radius, 60)]]
    with pytest.raises(InputError, match=words):
        rbfp.reconstruct(points, points * [1, -1], density=1, viscosity=1, boundaries=walls)


def test_seven_landmarks_are_a_closed_wall():
    tracing = followed([flows.ball([0.01 * n, 0], 1, 7)[0] for n in FRAMES], FRAMES, FRAMES)
    assert tracing.closed and np.abs(np.hypot(*tracing.points[0].T) - 1).max() < 0.05


def test_a_flag_is_followed():
    along = np.linspace(0, 1, 25)
    flags = [np.c_[along, 0.1 * along * np.sin(5 * along - 0.2 * n)] for n in FRAMES]
    tracing = followed(flags, FRAMES, FRAMES)
    x, y = tracing.points[10].T
    assert not tracing.closed and np.abs(y - 0.1 * x * np.sin(5 * x - 2)).max() < 2e-3


@pytest.mark.parametrize("fault", [0.3, np.nan], ids=["blob", "lost"])
def test_a_fault_in_one_frame_is_left_out_and_reported(fault):
    traces = [ELLIPSE + np.array([0.02 * n, 0]) for n in FRAMES]
    traces[8][13:17, 1] += fault
    tracing = followed(traces, FRAMES, FRAMES)
    assert tracing.left_out == {8: 4}
    assert np.abs(np.hypot(*((tracing.points[8] - [0.16, 0]) / [1, 0.4]).T) - 1).max() < 0.01


def test_a_fast_log_is_averaged():
    stamps = np.linspace(0, 19, 2000)
    noisy = np.sin(0.3 * stamps) + np.random.default_rng(0).normal(0, 0.03, len(stamps))
    assert np.abs(resampled(stamps, noisy, FRAMES) - np.sin(0.3 * FRAMES)).max() < 0.01
