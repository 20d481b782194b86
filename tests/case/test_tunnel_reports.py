"""What a tunnel reports, from a case file: boxes, coefficients, probes, taps that are only checked, and means."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rbfp
from helpers import grid
from rbfp.case.means import mean_in_time
from rbfp.cli.main import main

RADIUS, CIRCULATION = 0.5, 2.0
POINTS = grid(*[np.linspace(-2, 2, 33)] * 2)
ANGLES = np.radians([30, 90, 200])
TAPS = RADIUS * np.c_[-np.cos(ANGLES), np.sin(ANGLES)]
WALL = f"walls: [{{circle: {{centre: [0, 0], radius: {RADIUS}}}, slip: true}}]\n"
STREAM = "reference: {free_stream_speed: 1, length: 1}\n"


def velocity(points):
    """Potential flow round a cylinder, whose lift is ρUΓ."""
    z = points @ [1, 1j]
    conjugate = 1 - RADIUS**2 / z**2 + 1j * CIRCULATION / (2 * np.pi * z)
    return np.c_[conjugate.real, -conjugate.imag]


def pressure(points):
    return (1 - np.sum(velocity(points) ** 2, axis=1)) / 2


@pytest.fixture
def run(folder):
    def run_case(text, *options, frames=1):
        points, rng = POINTS[np.hypot(*POINTS.T) > 1.05 * RADIUS], np.random.default_rng(0)
        for frame in range(frames):
            (folder / str(frame)).mkdir(exist_ok=True)
            rows = np.c_[points, rng.normal(velocity(points), 0.003)]
            np.savetxt(f"{frame}/v.csv", rows, delimiter=",", header="x [m],y [m],u [m/s],v [m/s]", comments="")
        (folder / "case.yaml").write_text(f"files: '*/v.csv'\ndensity: 1\nviscosity: 0\n{text}")
        return main(["pressure", "--case", "case.yaml", *options])

    return run_case


def test_a_wall_gets_a_box_its_coefficients_and_its_taps(run, capsys):
    taps = [{"point": point, "pressure": p} for point, p in zip(TAPS.tolist(), pressure(TAPS).tolist(), strict=True)]
    positions = "probes: [[1, 1]]\nlines: [{start: [-1.5, 0], end: [0, 0], points: 4}]\n"
    assert run(f"{WALL}{STREAM}{positions}check_taps: {json.dumps(taps)}", "-o", "out.nc", "-o", "out.fit") == 0
    found, summary = xr.load_dataset("out.nc"), capsys.readouterr().out
    for prefix in ("", "box_"):
        assert found[f"{prefix}lift_coefficient"].item() == pytest.approx(2 * CIRCULATION, rel=0.03)
        assert abs(found[f"{prefix}drag_coefficient"].item()) < 0.1
    assert all(words in summary for words in ("box 0", "Trust the", "C_L", "3 taps")) and "disagree" not in summary

    angles = np.radians(found["wall_angle"].values)
    assert np.allclose(found["wall_cp"], 2 * pressure(RADIUS * np.c_[-np.cos(angles), np.sin(angles)]), atol=0.25)
    assert np.allclose(found["tap_fitted_p"], pressure(TAPS), atol=0.1) and "tap" not in found.pressure_reference

    table = pd.read_csv("out_probes.csv")
    positions = table[["probe_x [m]", "probe_y [m]"]].to_numpy()
    assert list(table["probe_line [1]"]) == [-1, 0, 0, 0, 0] and np.isnan(table["probe_p [Pa]"][4])
    assert np.allclose(table["probe_p [Pa]"][:3], pressure(positions[:3]), atol=0.03)
    assert np.allclose(rbfp.load("out.fit").pressure(positions[:3]), table["probe_p [Pa]"][:3])


def test_a_series_is_summed_up_by_its_means_and_its_middle(run, capsys):
    case = f"{WALL}{STREAM}dt: 0.1\nboxes: [[[-1.2, -1.2], [1.2, 1.2]]]\nprobes: [[1, 1]]\n"
    assert run(case, "-o", "out.nc", "-o", "out.fit", frames=3) == 0
    found, summary = xr.load_dataset("out.nc"), capsys.readouterr().out
    assert found["box_lift_coefficient_mean"].item() == pytest.approx(2 * CIRCULATION, rel=0.04)
    assert "Showing    1/v.csv" in summary and "Mean loads box 0: C_D" in summary
    assert found.attrs["diagnostics"] == found["diagnostics"][1].item()
    assert json.loads(found.attrs["diagnostics"])["method"] == "coupled"
    assert np.allclose(pd.read_csv("out_boxes.csv")["enclosed_force_y [N m-1]"], found["enclosed_force"][:, 0, 1])
    assert rbfp.load("out_fit_frames/000002.fit").pressure([1, 1]) == pytest.approx(found["probe_p"][2].item())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("boxes: [[[-1, -1], [3, 1]]]", "boxes.0 cannot be used: The box reaches beyond"),
        ("probes: [[9, 9]]", "probes.0 is"),
        ("lines: [{start: [8, 8], end: [9, 9]}]", "lines.0 is"),
        (STREAM, "there is no load"),
        (WALL + STREAM.replace("length", "area"), "its length, and no area"),
        ("check_taps: [{point: [1, 1], pressure: 0}]", "Declare the wall"),
        ("expansion: 0.001", "needs gravity"),
        ("expansion: 0.001\ngravity: [0, -9.81]", "column of temperatures"),
    ],
)
def test_what_cannot_act_is_refused(run, capsys, text, words):
    assert run(text) != 0
    assert words in " ".join(capsys.readouterr().err.split())


def test_a_temperature_gives_its_buoyancy(folder):
    """In still water that is warmer above, dp/dy = −ρ g (1 − β (T − T₀))."""
    rows = np.c_[POINTS, np.random.default_rng(0).normal(0, 1e-4, POINTS.shape), 20 + 5 * POINTS[:, 1]]
    np.savetxt("v.csv", rows, delimiter=",", header="x [m],y [m],u [m/s],v [m/s],temperature", comments="")
    buoyancy = ["--gravity", "0", "-10", "--expansion", "0.01", "--reference-temperature", "20"]
    assert main(["pressure", "v.csv", "--density", "2", "--viscosity", "1e-3", *buoyancy]) == 0
    found = xr.load_dataset("pressure.nc")
    assert float((found["p"] + 20 * found["y"] - 0.5 * found["y"] ** 2).std()) < 0.01


@pytest.mark.parametrize("memory", [0.0, 0.9])
def test_the_uncertainty_of_a_mean_allows_for_correlation(memory):
    histories = np.random.default_rng(0).normal(size=(400, 200))
    for frame in range(1, len(histories)):
        histories[frame] += memory * histories[frame - 1]
    means, spreads = np.transpose([mean_in_time(history, 0 * history) for history in histories.T])
    assert np.sqrt(np.mean(spreads**2)) == pytest.approx(means.std(), rel=0.2)
