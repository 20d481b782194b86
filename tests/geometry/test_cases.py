"""Geometry through the case file and the command."""

import json

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import geometry
from helpers import grid
from rbfp.cli.main import main

NODES = grid(np.linspace(0, 2, 17), np.linspace(0, 1.5, 13))
FLUID = "files: run.csv\ndensity: 1\nviscosity: 0.01\ngravity: [0, -10]\n"


@pytest.fixture
def run(folder, capsys):
    """Runs a command on six frames of a uniform stream, in which a body's force is its buoyancy."""
    rng = np.random.default_rng(0)
    rows = [np.c_[NODES, rng.normal([1, 0], 1e-3, NODES.shape), np.full(len(NODES), n / 10)] for n in range(6)]
    np.savetxt("run.csv", np.vstack(rows), delimiter=",", header="x [m],y [m],u [m/s],v [m/s],t [s]", comments="")

    def command(case, *words):
        (folder / "case.yaml").write_text(FLUID + case)
        assert main([*words, "--case", "case.yaml"]) == 0, capsys.readouterr().err
        return " ".join(capsys.readouterr().out.split())

    return command


def test_a_mask_image_is_a_wall(run):
    x, y = np.meshgrid(np.arange(200) / 100, np.arange(150) / 100)
    Image.fromarray(np.hypot(x - 1, y - 0.7) < 0.3).save("mask.png")
    run("walls: [{image: mask.png, scale: 0.01, velocity: [1, 0]}]", "pressure", "--frame", "0", "--no-picture")
    assert xr.load_dataset("pressure.nc")["force"].values[0] == pytest.approx([0, 0.9 * np.pi], abs=0.05)


def test_a_body_that_is_partly_out_of_view_and_a_tap_beyond_it_are_reported(run):
    wall = "walls: [{circle: {centre: [1, 1.45], radius: 0.5}, velocity: [1, 0]}]\n"
    taps = "taps: [{point: [0.2, 0.2], pressure: 0}, {point: [3.5, 0.2], pressure: 5}]"
    summary = run(wall + taps, "pressure", "--frame", "0", "--no-picture")
    assert 0.5 < float(xr.load_dataset("pressure.nc")["wall_share"][0]) < 0.7
    assert "of wall 0 is in view" in summary and "taps.1 is 1.5 m from the nearest vector, and was left out" in summary


def test_frames_and_crop_also_cut_a_motion_and_a_taps_history(run, folder):
    (folder / "taps.csv").write_text(
        "time [ms],x,y,p [kPa]\n" + "".join(f"{100 * n},0.25,0.25,{n}\n" for n in range(6))
    )
    case = "taps: taps.csv\nwalls: [{circle: {centre: [0, 0], radius: 0.25}, motion: [[0, 0.6, 0.7], [0.5, 1.1, 0.7]]}]"
    run(case, "pressure", "--frames", "2:5", "--crop", "0", "0", "1.5", "1.5", "--no-picture")
    found = xr.load_dataset("pressure.nc")
    assert found["time"].values == pytest.approx([0.2, 0.3, 0.4]) and found["x"].max() == 1.5
    assert found["pivot"].values[:, 0, 0] == pytest.approx([0.8, 0.9, 1.0])
    at_the_tap = found["p"].where((found["x"] == 0.25) & (found["y"] == 0.25)).max("point")
    assert at_the_tap.values == pytest.approx([2000, 3000, 4000], abs=1)
    assert found["p"].where(np.hypot(found["x"] - found["pivot"][:, 0, 0], found["y"] - 0.7) < 0.24).count() == 0


def test_inspect_shows_any_frame_with_its_walls(run, folder):
    case = "walls: [{circle: {centre: [0, 0], radius: 0.25}, motion: [[0, 0.6, 0.7], [0.5, 1.1, 0.7]]}]"
    summary = run(case, "inspect", "--frame", "4", "-o", "look.png")
    assert "round (1, 0.7), moves at up to 1 m/s; 100% in view" in summary and (folder / "look.png").stat().st_size


@pytest.mark.parametrize("name", ["stl_overlapping_parts", "outline_lost_point", "wall_shrinks", "polygon_two_halves"])
def test_a_made_up_case_has_its_known_load(data, name):
    truth = json.loads((data / "geometry/truth.json").read_text())[name]
    verdict, figures = geometry.judge(str(data / f"geometry/{name}.yaml"), truth)
    assert verdict == "right", figures
