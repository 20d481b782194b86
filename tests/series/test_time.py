"""What whole recordings give: memory for tracks, sparse frames, times between frames, and phase averages."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import grid
from rbfp.bases.splines import Lattice, Splines
from rbfp.cli.main import main
from rbfp.estimation.observations import Observations
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.regression.spectral import smoother
from rbfp.regression.spectral.forecast import advanced
from rbfp.series.period import find_period
from vectors import lines

FLUID = {"density": 1, "viscosity": 0}
POINTS = grid(*[np.linspace(0.2, 2.8, 20)] * 2)


def cells(points, time):
    """The velocity and the pressure of Taylor–Green vortices in a stream of 1 m/s. Their period is 2π s."""
    x, y = points[:, 0] - time, points[:, 1]
    return np.c_[1 + np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)], (np.cos(2 * x) + np.cos(2 * y)) / 4


def frame(points, time, rng):
    return points, cells(points, time)[0] + rng.normal(0, 0.005, points.shape)


def error(field, time):
    exact = cells(POINTS, time)[1]
    return np.std(field.pressure(POINTS) - exact) / exact.std()


def test_a_forecast_carries_vortices_with_their_stream():
    lattice = Lattice.around(np.array([[-3.0, -3], [6, 6]]), np.eye(2), 0.1)
    later = advanced(Splines.through(lattice, np.column_stack(cells(lattice.inner_nodes(), 0))), 0.3, 0.0)
    np.testing.assert_allclose(later.derivatives(POINTS)[0][:, :2], cells(POINTS, 0.3)[0], atol=0.02)


@pytest.fixture(scope="module")
def tracks(turbulence):
    """Ten frames, 0.03 s apart, of about 250 particles in a square of 3 m."""
    rng, frames = np.random.default_rng(0), []
    x = rng.uniform(-0.7, 3.7, (540, 2))
    for time in 0.03 * np.arange(-7, 3):
        u, seen = turbulence.velocity_at(x, time), (np.abs(x - 1.5) < 1.5).all(axis=1)
        a = np.subtract(*(turbulence.velocity_at(x + lag * u, time + lag) for lag in (0.002, -0.002))) / 0.004
        frames.append((x[seen], (u + rng.normal(0, 0.005, u.shape))[seen], (a + rng.normal(0, 0.1, a.shape))[seen]))
        x = x + 0.03 * u + 0.03**2 / 2 * a
    return frames


@pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
def test_memory_improves_tracks_and_gives_way_to_a_wrong_interval(turbulence, tracks):
    targets = [Observations.flow_of(Experiment(1, 0.006).problem(Frame(x, u, acceleration=a))) for x, u, a in tracks]
    (solution,) = smoother.solve(targets, 0.03 * np.arange(10), [7], insist=False)
    assert solution.converged and solution.settings["memory_gain"] > 1
    alone = rbfp.reconstruct(*tracks[7][:2], acceleration=tracks[7][2], density=1, viscosity=0.006)
    found, exact = solution.flow.derivatives(POINTS)[0], turbulence.velocity(POINTS)
    assert np.std(found[:, :2] - exact) < 0.8 * np.std(alone.velocity(POINTS) - exact)
    assert np.std(found[:, 2] - turbulence.pressure(POINTS)) < np.std(
        alone.pressure(POINTS) - turbulence.pressure(POINTS)
    )
    assert smoother.solve(targets, 0.3 * np.arange(10), [7], insist=False) is None


def test_sparse_frames_get_their_fields_from_their_neighbours():
    rng = np.random.default_rng(0)
    frames = [frame(rng.uniform(0, 3, (12 * (number != 9), 2)), 0.1 * number, rng) for number in range(20)]
    field = list(rbfp.reconstruct_series(frames, dt=0.1, **FLUID))[9]
    assert error(field, 0.9) < 0.04
    assert 0.3 < error(field, 0.9) * cells(POINTS, 0.9)[1].std() / field.pressure_uncertainty(POINTS).mean() < 3


def test_vectors_with_times_of_their_own_give_a_result_at_any_time(folder):
    rng = np.random.default_rng(0)
    points, times = rng.uniform(0, 3, (250, 2)), np.append(0, rng.uniform(0, 2, 249))
    Path("v.txt").write_text("x[m] y[m] u[m/s] v[m/s] time[s]\n" + lines(np.c_[*frame(points, times, rng), times]))
    assert main(["pressure", "v.txt", "--density", "1", "--viscosity", "0", "--at", "0.8", "1.1", "--no-picture"]) == 0
    found = xr.load_dataset("pressure.nc").sel(time=1.1).dropna("point")
    exact = cells(np.c_[found["x"], found["y"]], 1.1)[1]
    assert np.std(found["p"].values - exact) < 0.04 * exact.std()
    with pytest.raises(rbfp.InputError, match="between those"):
        list(rbfp.reconstruct_series([frame(points, times, rng)], times=[times], at=[5], **FLUID))


def test_full_frames_may_be_uneven_or_empty_and_have_results_between_them():
    rng, points, times = np.random.default_rng(0), grid(*[np.linspace(0, 3, 46)] * 2), [0, 0.05, 0.17, 0.2, 0.31, 0.4]
    frames = [frame(points, time, rng) for time in times]
    assert error(next(rbfp.reconstruct_series(frames, times=times, at=[0.12], **FLUID)), 0.12) < 0.02
    frames = [frame(points[: 3 if number == 3 else None], 0.05 * number, rng) for number in range(7)]
    errors = [error(own, 0.05 * number) for number, own in enumerate(rbfp.reconstruct_series(frames, dt=0.05, **FLUID))]
    assert errors[3] < 0.02 and max(errors) < 0.04


def test_the_period_of_a_recording_is_found_or_said_to_be_missing():
    rng, times = np.random.default_rng(0), np.repeat(0.3 * np.arange(80), 50)
    points = rng.uniform(0, 3, (len(times), 2))
    assert find_period(*frame(points, times, rng), times) == pytest.approx(2 * np.pi, rel=0.003)
    with pytest.raises(rbfp.InputError, match="no clear period"):
        find_period(points, rng.normal(size=points.shape), times)


def test_a_phase_average_has_the_pressure_of_its_fluctuations(folder):
    """Each snapshot has a further jet along y. With sign s, v′ = s a(y) has the stress a², and lowers p by as much."""
    rng = np.random.default_rng(0)
    points, phases = rng.uniform(0, 3, (6000, 2)), rng.uniform(0, 360, 6000)
    points, phases, signs = np.tile(points, (2, 1)), np.tile(phases, 2), np.repeat([-1, 1], 6000)
    velocity = frame(points, np.radians(phases), rng)[1] + np.outer(signs * 0.4 * np.sin(points[:, 1]), [0, 1])
    Path("v.txt").write_text("x[m] y[m] u[m/s] v[m/s] phase[deg]\n" + lines(np.c_[points, velocity, phases]))
    command = ["pressure", "v.txt", "--density", "1", "--viscosity", "0", "--period", "6.283185", "--at", "1"]
    assert main([*command, "--no-picture"]) == 0
    found = xr.load_dataset("pressure.nc").isel(time=0).dropna("point")
    exact = cells(np.c_[found["x"], found["y"]], 1)[1] - (0.4 * np.sin(found["y"].values)) ** 2
    assert np.std(found["p"].values - exact) < 0.06 * exact.std()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "either dt"),
        ({"dt": 1, "times": [0, 1]}, "either dt"),
        ({"times": [0, 1, 2]}, "times has 3 frames"),
        ({"dt": 1, "at": [1, 0]}, "ascending"),
        ({"dt": 1, "period": 2, "window": 3}, "default method"),
    ],
)
def test_times_that_cannot_act_are_refused(options, words):
    with pytest.raises(rbfp.InputError, match=words):
        rbfp.reconstruct_series([(POINTS, POINTS)] * 2, **FLUID, **options)
