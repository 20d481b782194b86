"""Each measurement error has its stated size, and a noise model is a plug-in."""

from pathlib import Path

import numpy as np
import pytest

import rbfp
from planned import planned, run_study
from rbfp import flows
from rbfp.sampling.instrument import Instrument
from rbfp.sampling.noise import gaussian, uniform, with_outliers
from rbfp.sampling.seeding import draw
from rbfp.sampling.settings import Sampling
from rbfp.study.stages.sample import measure

POINTS = np.random.default_rng(0).uniform(size=(20000, 3))
VELOCITY = np.tile([3.0, -4.0, 12.0], (20000, 1))


def sampled(flow, **keys):
    sampling = Sampling(particles=300, **keys)
    return measure(Instrument(flow, sampling), draw(flow, sampling))


@pytest.mark.parametrize("length", [0, 0.03])
def test_noise_has_its_stated_size_in_each_direction(length):
    rng = np.random.default_rng(0)
    relative = uniform(POINTS, VELOCITY, rng, 0.1, 3, length)[1] / VELOCITY - 1
    assert np.abs(relative[:, 0]).max() <= 0.1
    assert relative.std(axis=0) == pytest.approx(np.array([0.1, 0.1, 0.3]) / np.sqrt(3), rel=0.06)
    added = gaussian(POINTS, VELOCITY, rng, 0.1, 3, length)[1] - VELOCITY
    assert added.std(axis=0) == pytest.approx([1.3, 1.3, 3.9], rel=0.06)
    assert (with_outliers(VELOCITY, 0.02, 13, rng) != VELOCITY).any(axis=1).sum() == 400


def test_correlated_noise_falls_to_one_over_e_at_its_length():
    pairs = np.vstack([POINTS[:4000], POINTS[:4000] + np.array([0, 0.05, 0])])
    added = gaussian(pairs, VELOCITY[:8000], np.random.default_rng(0), 0.1, 1, 0.05)[1] - VELOCITY[:8000]
    assert np.corrcoef(added.reshape(2, -1))[0, 1] == pytest.approx(np.exp(-1), abs=0.06)


@pytest.mark.parametrize("model", ["steady", "frames", "tracks"])
def test_heavy_particles_lag_by_their_acceleration(model):
    flow, lag = flows.ConvectedVortex(), 2e-4
    record = sampled(flow, particle_lag=lag, model=model, frame_interval=1e-4)
    points = record["measured.points"]
    expected = -lag * flow.acceleration(points)
    assert np.linalg.norm(record["measured.velocity"] - flow.velocity(points) - expected) < 0.05 * np.linalg.norm(
        expected
    )


def test_a_wrong_scale_stretches_positions_and_velocities_about_the_body():
    record = sampled(flows.Sphere(wall_points=200, outer_points=50), calibration_error=0.02)
    np.testing.assert_allclose(record["measured.points"], 1.02 * record["truth.points"], atol=1e-4)
    np.testing.assert_allclose(record["measured.velocity"], 1.02 * record["truth.velocity"])


def test_a_misplaced_wall_is_declared_and_read_there_but_keeps_its_true_load():
    flow = flows.Sphere(wall_points=200, outer_points=50)
    record, wall = sampled(flow, wall_offset=0.01), flow.boundaries()[0]
    np.testing.assert_allclose(np.linalg.norm(record["boundary0.points"] - wall.points, axis=1), 0.01)
    np.testing.assert_array_equal(record["true_wall.points"], record["boundary0.points"])
    np.testing.assert_array_equal(record["true_wall.pressure"], flow.pressure(wall.points))


@pytest.fixture
def mine(studies):
    Path("workflow/noise").mkdir()
    Path("workflow/noise/mine.py").write_text(
        "def measure(points, velocity, rng, gain, every=1):\n    return points[::every], gain * velocity[::every]\n"
    )
    Path("conf/noise_model/mine.yaml").write_text(
        "# @package _global_\nnoise_model: mine\nmine: {_target_: workflow.noise.mine.measure, gain: 1.02}\n"
    )


def test_a_noise_model_is_a_function_and_a_file_whose_keys_are_swept(mine):
    grid = run_study(study="vortex", sweep="mine.gain=1,1.1 +mine.every=1,2", set="noise_model=mine particles=1500")
    np.testing.assert_allclose(grid["velocity_error"][1], 0.1, atol=0.01)
    assert (grid["velocity_error"][0] < grid["velocity_error"][1]).all()
    point = rbfp.open_point("results/vortex", {"mine.gain": 1, "mine.every": 2})
    assert len(point.sample.points) == 750 < len(point.truth.points)


def test_a_study_file_chooses_it_and_noise_still_acts(mine):
    Path("conf/study/q.yaml").write_text(
        "# @package _global_\nnoise_model: mine\nmine: {gain: 2}\nparticles: 400\nsweep: noise=0,0.1\n"
    )
    run_study(study="q")
    clean, noisy = (rbfp.open_point("results/q", {"noise": noise}) for noise in (0, 0.1))
    np.testing.assert_array_equal(clean.sample.velocity, 2 * clean.truth.velocity)
    assert np.std(noisy.sample.velocity - clean.sample.velocity) > 0.1 * np.std(clean.sample.velocity)


@pytest.mark.parametrize(
    ("fixed", "words"),
    [
        ("depth_noise=2", "planar"),
        ("wall_offset=0.01", "has none"),
        ("mine.gain=2", "setting of noise_model=mine"),
        ("noise_model=mien", "Did you mean 'mine'"),
        ("noise_model=mine +mine.bias=1", "cannot take"),
        ("noise_model=mine flow=turbulent_tracks", "sees positions"),
        ("judge=inner", "model=frames"),
        ("flow=turbulence model=frames judge=inner", "pressure_at"),
    ],
)
def test_an_error_that_cannot_act_is_refused(fixed, words, mine):
    with pytest.raises(rbfp.InputError, match=words):
        planned(study="vortex", sweep="seed=0", set=fixed)
