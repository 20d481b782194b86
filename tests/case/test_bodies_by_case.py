"""Walls that move, through the case file."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from helpers import grid, snakemake
from rbfp.case.boundaries.layout import Geometry
from rbfp.case.frames import Frames
from rbfp.case.model import load_case
from rbfp.cli.main import main
from rbfp.errors import InputError

TIMES, RADIUS = 0.1 * np.arange(7), 0.4
CIRCLE = f"circle: {{centre: [0, 0], radius: {RADIUS}}}"


def centre(time):
    return np.array([0.3 * time + 0.2 * time**2, 0])


@pytest.fixture
def case(folder):
    """Writes a case with this wall: a cylinder that accelerates through a uniform flow of its own velocity."""
    points, rng, rows = grid(*[np.linspace(-1.1, 1.3, 21)] * 2), np.random.default_rng(0), []
    for time in TIMES:
        velocity = rng.normal([0.3 + 0.4 * time, 0], 0.002, points.shape)
        velocity[np.linalg.norm(points - centre(time), axis=1) < RADIUS + 0.08] = np.nan
        rows.append(np.column_stack([points, velocity, np.full(len(points), time)]))
    np.savetxt("run.csv", np.vstack(rows), delimiter=",", header="x [m],y [m],u [m/s],v [m/s],t [s]", comments="")
    poses = [[time, *1000 * centre(time), 0] for time in TIMES]
    np.savetxt("motion.csv", poses, delimiter=";", header="time;x [mm];y [mm];angle [deg]", comments="")

    def write(wall, more=""):
        (folder / "case.yaml").write_text(
            f"files: run.csv\ndensity: 1\nviscosity: 0.01\n{more}walls:\n  - {{{wall}}}\n"
        )
        return folder / "case.yaml"

    return write


def wall_in(path, frame):
    case = load_case(path, {})
    frames = Frames(case)
    points = frames.load(frame).points
    return Geometry(case, frames.pooled().points, frames).bodies(frame, points)[0].wall


def test_loads_reach_every_output_and_batches_give_the_same(case, folder):
    path = case(f"{CIRCLE}, motion: motion.csv", "window: 4\n")
    assert main(["pressure", "--case", str(path), "-o", "out.nc", "-o", "out.gif", "-o", "out.png"]) == 0
    found, buoyancy = xr.load_dataset("out.nc"), 0.4 * np.pi * RADIUS**2
    assert np.allclose(found["force"][:, 0], [buoyancy, 0], atol=0.1 * buoyancy)
    assert np.allclose(found["power"][:, 0], buoyancy * (0.3 + 0.4 * TIMES), rtol=0.15)
    assert np.allclose(found["wall_x"].mean("wall_point"), [centre(time)[0] for time in TIMES], atol=1e-3)
    assert np.isclose(pd.read_csv("out_loads.csv").to_numpy(), float(found["moment_uncertainty"][3, 0])).any()
    assert all((folder / f"out_{name}").stat().st_size for name in ("forces.png", "surface.png", "walls.csv"))

    assert main(["init", "."]) == 0
    snakemake(folder, "--config", "case=case.yaml", "batch_seconds=1")
    assert np.allclose(xr.load_dataset("results/series/case/pressure.nc")["force"], found["force"], atol=1e-5)


@pytest.mark.parametrize("source", ["traces.csv", "mask"])
def test_outlines_give_the_wall_and_its_velocity(case, source):
    rng, rows = np.random.default_rng(0), []
    for frame, time in enumerate(TIMES):
        angles = np.sort(rng.uniform(0, 2 * np.pi, 40 + 3 * frame))
        points = centre(time) + RADIUS * np.c_[np.cos(angles), np.sin(angles)] + rng.normal(0, 0.003, (len(angles), 2))
        rows.append(np.column_stack([np.full(len(points), frame), points]))
    np.savetxt("traces.csv", np.vstack(rows), delimiter=",", header="frame,x,y", comments="")
    wall = wall_in(case(f"outlines: {source}"), 3)
    assert np.abs(np.linalg.norm(wall.points - centre(0.3), axis=1) - RADIUS).max() < 0.04
    assert np.allclose(wall.velocity.mean(axis=0), [0.42, 0], atol=0.04)


@pytest.mark.parametrize(
    ("motion", "words"),
    [
        ("[[0, 0, 0], [0.2, 0.1, 0]]", "from 0 to 0.2 s"),
        ("[[0, 0, 0, 0], [0.6, 0, 0]]", "each row"),
        ("no.csv", "no.csv"),
    ],
)
def test_a_motion_that_does_not_match_the_frames_is_refused(case, motion, words):
    with pytest.raises(InputError, match=words):
        wall_in(case(f"{CIRCLE}, motion: {motion}"), 0)
