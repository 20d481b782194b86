"""Walls that move, as points and as traced outlines, and the spans of frames that are fitted with them."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import KDTree

import rbfp
from rbfp import flows
from rbfp.errors import InputError
from rbfp.geometry.outlines import Outline
from rbfp.geometry.tracing import followed
from rbfp.series.states import FrameState
from rbfp.series.time_windows import time_windows_of

CIRCLE = flows.ball([0, 0], 1, 64)[0]


@pytest.mark.parametrize("order", [1, -1])
def test_normals_areas_and_velocity_follow_from_the_points(order):
    wall = rbfp.MovingWall([2 * CIRCLE[::order] + [0.1 * frame**2, 0] for frame in range(7)])
    assert np.allclose(wall[3].normals, -CIRCLE[::order])
    assert wall[3].areas.sum() == pytest.approx(4 * np.pi, rel=1e-3)
    assert np.allclose(wall._timed(0.5)[3].velocity, [1.2, 0])


def test_a_motion_that_does_not_match_is_refused():
    points, frames = [CIRCLE + 0.1 * frame for frame in range(5)], [(3 * CIRCLE, CIRCLE)] * 4
    fluid = {"density": 1, "viscosity": 1}
    with pytest.raises(InputError, match="has 5 frames, but the series has 4"):
        rbfp.reconstruct_series(frames, dt=1, boundaries=[rbfp.MovingWall(points)], **fluid)
    with pytest.raises(InputError, match="does not match the motion"):
        rbfp.reconstruct_series(frames, dt=1, boundaries=[rbfp.MovingWall(points[:4], velocity=[1, 0])], **fluid)
    with pytest.raises(InputError, match=r"give wall\[k\]"):
        rbfp.reconstruct(
            np.vstack([2 * CIRCLE, 3 * CIRCLE]), np.ones((128, 2)), boundaries=[rbfp.MovingWall(points)], **fluid
        )


def test_noisy_uneven_traces_give_the_motion():
    rng, traces = np.random.default_rng(0), []
    for frame in range(15):
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(50, 90)))[:: rng.choice([-1, 1])] + rng.uniform(0, 6)
        curve = (np.cos(angles) + 0.3j * np.sin(angles)) * np.exp(0.03j * frame) + 0.05j * frame
        traces.append(np.column_stack([curve.real, curve.imag]) + rng.normal(0, 0.005, (len(curve), 2)))
    wall = rbfp.MovingWall(followed(traces, np.arange(15.0), np.arange(15.0)).points)._timed(1.0)[7]
    arms = wall.points @ [1, 1j] - 0.35j
    shape = arms * np.exp(-0.21j)
    assert np.abs(np.hypot(shape.real, shape.imag / 0.3) - 1).max() < 0.03
    assert np.abs(wall.velocity @ [1, 1j] - (0.05j + 0.03j * arms)).max() < 0.008


def test_the_fluid_beyond_a_sharp_edge_is_not_taken_for_the_body():
    corners = np.array([[0, -0.05], [1, 0], [0, 0.05], [0, -0.05]])
    sides = [flows.segment(a, b, 12) for a, b in pairwise(corners)]
    points, normals = (np.vstack(own) for own in zip(*sides, strict=True))
    normals *= np.sign(np.sum(normals * ([0.3, 0] - points), axis=1))[:, None]
    positions = np.random.default_rng(0).uniform([-0.5, -0.5], [2, 0.5], (4000, 2))
    depth = np.minimum(0.05 * (1 - positions[:, 0]) - np.abs(positions[:, 1]), positions[:, 0])
    behind = Outline.of([[rbfp.Wall(points, normals)]]).behind(0, positions, KDTree(positions[depth < -0.1]))
    assert behind[depth > 0.01].all() and not behind[depth < -0.02].any()


@pytest.mark.parametrize(("length", "count"), [(2, 5), (3, 9), (9, 7), (9, 40), (14, 33)])
def test_spans_serve_each_frame_once_and_alike_in_any_batch(length, count):
    def served(indices, wanted):
        found = time_windows_of((FrameState(index, None) for index in indices), 0, length, wanted.__contains__)
        return [(served.index, [state.index for state in span.states]) for span in found for served in span.served]

    whole = served(range(count), range(count))
    assert [index for index, _ in whole] == list(range(count))
    for index in range(count):
        near = range(max(index - length, 0), min(index + length + 1, count))
        assert served(near, [index]) == [whole[index]]
