"""Recordings of frames."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from threadpoolctl import threadpool_limits

import rbfp
from helpers import grid, snakemake
from rbfp import TrustWarning
from rbfp.case import series_run
from rbfp.cli.main import main
from rbfp.numerics import workers
from rbfp.numerics.temporal import TimeCovariance

POINTS = grid(*[np.linspace(0, 3, 48)] * 2)
FLUID = ["--density", "1", "--viscosity", "0.006"]


def frames_of(flow, count, dt, stream=0.0):
    """With 2 % of noise, and 2 % of the vectors missing."""
    rng = np.random.default_rng(0)
    for time in dt * (np.arange(count) - count // 2):
        points = POINTS[rng.uniform(size=len(POINTS)) > 0.02]
        velocity = flow.velocity_at(points - [stream * time, 0], time) + np.array([stream, 0])
        yield points, velocity + rng.normal(0, 0.02, points.shape)


def middle_error(flow, count, dt, stream=0.0, **options):
    fields = list(
        rbfp.reconstruct_series(frames_of(flow, count, dt, stream), dt=dt, density=1, viscosity=0.006, **options)
    )
    return np.std(fields[count // 2].pressure(POINTS) - flow.pressure(POINTS)) / flow.pressure(POINTS).std()


def test_weights_are_exact_for_the_free_polynomial_and_match_the_errors_that_they_predict():
    rng, steps = np.random.default_rng(0), np.arange(-5.0, 6)
    phases = rng.uniform(0, 7, (3000, 1)) + rng.normal(0, 0.25, (3000, 1)) * steps
    runs = np.sin(phases) + rng.normal(0, 0.01, phases.shape)
    time_covariance = TimeCovariance.learnt(runs, steps, 1, noise=1.0)
    assert np.sqrt(time_covariance.noise) == pytest.approx(0.01, rel=0.1)
    weights, variances = time_covariance.weights(
        steps, np.array([steps < 9, (steps >= 0) & (steps != 2), steps == 0]), 1
    )
    np.testing.assert_allclose(weights[:2] @ (5 + 3 * steps), 3)
    exact = np.cos(phases[:, 5]) * (phases[:, 6] - phases[:, 5])
    np.testing.assert_allclose(np.std(runs @ weights[:2].T - exact[:, None], axis=0), np.sqrt(variances[:2]), rtol=0.3)
    assert np.isnan(variances[2])


def test_more_frames_in_the_same_time_give_a_better_pressure(turbulence):
    few, many = (middle_error(turbulence, count, 0.16 / (count - 1)) for count in (3, 33))
    assert many < min(few, 0.01)
    with pytest.warns(rbfp.TrustWarning, match="momentum"):
        assert middle_error(turbulence, 33, 0.005, window=3) > 3 * many


def test_a_fast_stream_is_followed(turbulence):
    # At the first frame, the fluid next to the outflow is never seen again.
    with pytest.warns(rbfp.TrustWarning, match="barely determine"):
        assert middle_error(turbulence, 9, 0.02, stream=8.0) < 0.04


def test_the_first_frame_of_a_lively_flow_keeps_its_bend(turbulence):
    first = next(
        rbfp.reconstruct_series(list(frames_of(turbulence, 17, 0.05))[8:], dt=0.05, density=1, viscosity=0.006)
    )
    assert np.std(first.pressure(POINTS) - turbulence.pressure(POINTS)) < 0.035 * turbulence.pressure(POINTS).std()


def test_the_flow_round_a_fixed_body_is_not_carried_with_the_stream():
    rng, points = np.random.default_rng(0), grid(*[np.linspace(-3, 3, 50)] * 2)
    points = points[np.hypot(*points.T) > 1]
    conjugate = 1 - (points @ [1, 1j]) ** -2
    velocity, pressure = np.c_[conjugate.real, -conjugate.imag], -(np.abs(conjugate) ** 2) / 2
    frames = [(points, velocity + rng.normal(0, 0.007, points.shape)) for _ in range(9)]
    for field in rbfp.reconstruct_series(frames, dt=0.15, density=1, viscosity=0):
        assert np.std(field.pressure(points) - pressure) < 0.01 * pressure.std()


def test_frames_that_are_too_far_apart_say_so(turbulence):
    with pytest.warns(TrustWarning) as caught:
        middle_error(turbulence, 3, 0.5)
    assert any("too far apart" in str(warning.message) for warning in caught)


def test_a_flow_that_starts_from_rest_is_not_smoothed_away(turbulence):
    rng, exact = np.random.default_rng(1), turbulence.velocity(POINTS)
    frames = [(POINTS, fraction * exact + rng.normal(0, 0.01, POINTS.shape)) for fraction in (0, 0.5, 1)]
    with pytest.warns(TrustWarning):
        last = list(rbfp.reconstruct_series(frames, dt=0.01, density=1, viscosity=0.006))[-1]
    assert np.std(last.velocity(POINTS) - exact) < 0.02


def test_processes_give_the_same_numbers(turbulence, monkeypatch):
    def pressures():
        fields = rbfp.reconstruct_series(frames_of(turbulence, 12, 0.02), dt=0.02, density=1, viscosity=0.006, window=5)
        return [field.pressure(POINTS) for field in fields]

    with threadpool_limits(1):
        alone = pressures()
    monkeypatch.setattr(workers.Workers.__init__, "__defaults__", (True, 0.0, 1.0))
    with threadpool_limits(2):
        np.testing.assert_allclose(pressures(), alone, atol=1e-9)


@pytest.fixture
def recording(turbulence, folder):
    for index, (points, velocity) in enumerate(frames_of(turbulence, 10, 0.02)):
        np.savetxt(f"frame_{index}.txt", np.hstack([points, velocity]), header="x y u v")
    return ["pressure", "frame_*.txt", "--dt", "0.02", "--window", "5", *FLUID]


def test_an_interrupted_command_goes_on_and_the_workflow_agrees(recording, monkeypatch, capsys):
    write_part, added = series_run.write_part, []

    def interrupted(path, frames):
        index = int(path.stem.removeprefix("frame_"))
        if index == 6 and not added.count(6):
            added.append(6)
            raise KeyboardInterrupt
        added.append(index)
        write_part(path, frames)

    assert main([*recording, "-o", "whole.nc"]) == 0
    monkeypatch.setattr(series_run, "write_part", interrupted)
    assert (main(recording), Path("pressure.nc").exists(), main(recording)) == (130, False, 0)
    assert added == [0, 1, 2, 3, 4, 5, 6, 6, 7, 8, 9] and "6 frames were finished" in capsys.readouterr().out
    assert not list(Path().glob(".*unfinished"))
    whole = xr.load_dataset("whole.nc")
    xr.testing.assert_allclose(xr.load_dataset("pressure.nc")["p"], whole["p"], atol=1e-9)

    Path("frames.yaml").write_text("files: frame_*.txt\ndensity: 1\nviscosity: 0.006\ndt: 0.02\nwindow: 5\n")
    main(["init", "."])
    snakemake(Path(), "--config", "case=frames.yaml", "batch_seconds=0.01")
    xr.testing.assert_allclose(xr.load_dataset("results/series/frames/pressure.nc")["p"], whole["p"], atol=1e-9)


def test_a_series_for_paraview_as_an_animation_and_with_its_moments(recording):
    assert main([*recording, "-o", "a<&.pvd", "-o", "p.gif", "-o", "p.nc"]) == 0
    entries = ElementTree.parse("a<&.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == pytest.approx(0.02 * np.arange(10))
    assert len(meshio.read(entries[3].get("file")).cells_dict["quad"]) == 47 * 47
    with Image.open("p.gif") as animation:
        assert animation.n_frames == 10

    series = xr.load_dataset("p.nc")
    first = series.isel(point=0)
    here = series["p"].where((series["x"] == first["mean_x"]) & (series["y"] == first["mean_y"]))
    np.testing.assert_allclose([first["p_mean"], first["p_rms"]], [here.mean(), here.std()])
    assert "x" in series["p"].coords
    assert all("long_name" in variable.attrs for variable in series.variables.values())


@pytest.mark.parametrize("kind", ["series", "tracks"])
def test_the_samples_give_the_depth_of_their_vortex(folder, kind):
    assert main(["sample", "sample.csv", "--kind", kind]) == 0
    options = ["--frame-interval", "0.002", "--frame", "4"] if kind == "tracks" else []
    assert main(["pressure", "sample.csv", "--density", "998", "--viscosity", "1e-3", "--no-picture", *options]) == 0
    result = xr.load_dataset("pressure.nc")
    result = result if kind == "tracks" else result.isel(time=4)
    exact = rbfp.flows.Vortex(density=998, circulation=0.04, core_radius=0.01).pressure(np.c_[result["x"], result["y"]])
    assert np.std(result["p"].values - exact) < 0.03 * exact.std()
