"""Turbulent means and instantaneous pressure."""

from itertools import islice

import numpy as np
import pytest

import rbfp
from helpers import errors, fit, grid, measure, noisy
from rbfp import Opening, TrustWarning, flows
from rbfp.evaluation.errors import pressure_error
from rbfp.series import shake

FLOW = flows.ConvectedVortex()
DT = 0.1 * FLOW.core_radius / FLOW.stream
EDGE = [Opening(*flows.box(*FLOW.bounds(), 40))]
methods = pytest.mark.parametrize(
    "options", [{}, {"method": "poisson", "boundaries": EDGE, "ridge": 1e-10}], ids=["coupled", "poisson"]
)


def frames_of(count, particles, noise):
    rng = np.random.default_rng(0)
    clouds = [FLOW.sample(particles, rng).points for _ in range(count)]
    return [(x, noisy(FLOW.velocity_at(x, index * DT), noise, rng)) for index, x in enumerate(clouds)]


def frame_error(field, index, points):
    return pressure_error(field.pressure(points), FLOW.pressure(points - [index * DT * FLOW.stream, 0]), True)


def test_steady_model_warns_on_a_moving_vortex():
    truth, velocity = measure(FLOW, 2000, 0.05)
    with pytest.warns(TrustWarning, match="unsteady"):
        field = fit(FLOW, truth.points, velocity)
    assert errors(field, truth)[0] < 0.01


@methods
def test_measured_acceleration(options):
    truth, velocity = measure(FLOW, 2500, 0.05)
    acceleration = noisy(FLOW.acceleration(truth.points), 0.05, np.random.default_rng(1))
    assert errors(fit(FLOW, truth.points, velocity, acceleration=acceleration, **options), truth)[1] < 0.02


@methods
def test_taylors_hypothesis(options):
    truth, velocity = measure(FLOW, 2000, 0.03)
    assert errors(fit(FLOW, truth.points, velocity, convection_velocity=[4, 0], **options), truth)[1] < 0.02


def test_every_frame_meets_the_target_with_one_tuning():
    frames = frames_of(3, 2000, 0.05)
    fields = list(rbfp.reconstruct_series(frames, dt=DT, density=1, viscosity=0))
    assert max(frame_error(field, index, frames[index][0]) for index, field in enumerate(fields)) < 0.03
    assert fields[0].diagnostics.settings == fields[2].diagnostics.settings


def test_a_bad_frame_is_stepped_over_and_frames_are_taken_lazily():
    frames, taken = frames_of(10, 1800, 0), []
    frames[2] = frames[2][0], np.nan * frames[2][1]
    lazy = (taken.append(index) or frame for index, frame in enumerate(frames))
    results = rbfp.reconstruct_series(
        lazy, dt=DT, density=1, viscosity=0, boundaries=EDGE, method="poisson", n_k=[3, 10], window=3
    )
    with pytest.warns(TrustWarning, match="Frame 2 has no result"):
        fields = [next(results)]
        assert len(taken) == shake.FRAMES_TO_DETECT < len(frames)
        fields += islice(results, 4)
    assert fields[2] is None
    assert max(frame_error(fields[index], index, frames[index][0]) for index in (0, 1, 3, 4)) < 0.01


def variance(points):
    return 0.3 * np.exp(-(points**2).sum(axis=1) / 0.08)


@methods
def test_every_stress_component_enters_the_balance(options):
    # R = s I + the traceless Hessian of f, whose divergence is the gradient of s + Δf / 2.
    points = np.random.default_rng(2).uniform(-0.5, 0.5, (1200, 2))
    x, y = points.T
    shear, difference = 0.2 * np.cos(2 * x + y) * 2, 0.2 * np.cos(2 * x + y) * 1.5
    normal = 2 + variance(points)
    stress = np.stack([normal + difference, shear, shear, normal - difference], axis=1).reshape(-1, 2, 2)
    field = rbfp.reconstruct(points, points * [1, -1], density=2, viscosity=0, reynolds_stress=stress, **options)
    exact = -2 * (0.5 * (x**2 + y**2) + normal + 0.2 * np.cos(2 * x + y) * 2.5)
    assert pressure_error(field.pressure(points), exact, True) < 0.01


@pytest.mark.parametrize("gridded", [True, False])
def test_mean_pressure_from_snapshots(gridded):
    rng, snapshots = np.random.default_rng(3), []
    for _ in range(400 if gridded else 60):
        points = grid(*[np.linspace(-0.5, 0.5, 20)] * 2) if gridded else rng.uniform(-0.5, 0.5, (400, 2))
        snapshots.append((points, points * [1, -1] + np.sqrt(variance(points))[:, None] * rng.normal(size=(400, 2))))
    field = rbfp.reconstruct_mean(snapshots, density=1, viscosity=0)
    stressless = -0.5 * (points**2).sum(axis=1)
    assert np.std(field.pressure(points) - stressless + variance(points)) < 0.1 * variance(points).std()
