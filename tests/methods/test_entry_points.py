"""Python, the command, a workflow's batches and a study give the same field for the same data."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import grid
from rbfp.case import batches
from rbfp.case.model import load_case
from rbfp.case.parts import read_parts
from rbfp.case.pipeline import Pipeline
from rbfp.cli.main import main
from rbfp.flows.flow import follow
from rbfp.numerics.threads import serial
from rbfp.study.methods import coupled
from rbfp.study.sample import Sample
from rbfp.study.stages.records import frame_name, pack_boundaries, prefixed

pytestmark = pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
FLUID = {"density": 1.0, "viscosity": 0.05}
DT = 0.05


@pytest.fixture(autouse=True)
def one_thread():
    with serial():
        yield


def recording(side, count, tracked=False):
    """Taylor–Green vortices that decay, as (points, velocity[, acceleration])."""
    points, rng = grid(*[np.linspace(0.1, 3, side)] * 2), np.random.default_rng(0)
    frames = []
    for index in range(count):
        decay = np.exp(-2 * FLUID["viscosity"] * DT * index)
        velocity = decay * np.sin(points) * np.cos(points[:, ::-1]) * [1, -1]
        acceleration = decay**2 * np.sin(2 * points) / 2 - 2 * FLUID["viscosity"] * velocity
        noisy = [values + rng.normal(0, 0.005, points.shape) for values in (velocity, acceleration)]
        # Every version of pandas reads so few digits to the last bit.
        frames.append(tuple(values.round(9) for values in (points, *noisy[: 1 + tracked])))
    return frames


def write_case(frames, extra=""):
    for index, frame in enumerate(frames):
        names = ["x[m]", "y[m]", "u[m/s]", "v[m/s]", "ax[m/s^2]", "ay[m/s^2]"][: 2 * len(frame)]
        np.savetxt(f"f_{index}.txt", np.hstack(frame), "%.9f", header=" ".join(names))
    Path("case.yaml").write_text(f"files: f_*.txt\ndensity: 1\nviscosity: 0.05\npicture: false\n{extra}")
    return load_case(Path("case.yaml"), {})


def by_the_command(judged):
    assert main(["pressure", "--case", "case.yaml"]) == 0
    stored = xr.load_dataset("pressure.nc")
    return (stored.isel(time=judged) if "time" in stored.dims else stored)["p"].values


def by_a_batch(judged):
    described = batches.describe_series(Path("case.yaml"), 1000)
    Path("case.json").write_text(json.dumps(described["case"]))
    Path("plan.json").write_text(json.dumps({"case": "case.json", "indices": [judged]}))
    batches.tune("plan.json", "tuning.json")
    batches.solve_batch("plan.json", "tuning.json", "batch.nc")
    ((_, frame),) = read_parts([Path("batch.nc")])
    return frame["p"].values


def by_a_study(frames, judged, walls):
    sample = prefixed("measured", FLUID) | pack_boundaries(walls)
    for step, (points, velocity, *acceleration) in enumerate(frames, -judged):
        sample |= prefixed(frame_name(step), {"points": points, "velocity": velocity})
        sample |= {f"{frame_name(step)}_terms.acceleration": values for values in acceleration}
    if len(frames) > 1:
        sample |= {"steps": list(range(-judged, len(frames) - judged)), "judged_steps": [0], "frame_interval": DT}
    return coupled.solve(Sample.of(sample))


def assert_alike(found, expected, tolerance=1e-5):
    assert np.std(found - expected) < tolerance * expected.std()


WALL = "walls: [polyline: [[0, 0], [3.1, 0]]]\n"


@pytest.mark.parametrize(
    ("frames", "geometry", "basis"),
    [
        (recording(16, 1), "", "gaussians"),
        (recording(14, 1), WALL, "nested"),
        (recording(46, 4), "", "lattice"),
        (recording(14, 3), WALL, "nested"),
        (recording(14, 3, tracked=True), "", "lattice"),
    ],
    ids=["one field", "one field with a wall", "frames", "frames with a wall", "tracks"],
)
def test_every_way_in_gives_the_same_field(folder, capsys, frames, geometry, basis):
    points, judged = frames[0][0], len(frames) // 2
    case = write_case(frames, geometry + f"dt: {DT}" * (len(frames) > 1))
    walls = [body.wall for body in Pipeline(case).geometry.bodies(None, points)]
    if len(frames) == 1:
        field = rbfp.reconstruct(*frames[0], boundaries=walls, **FLUID)
    else:
        field = list(rbfp.reconstruct_series(frames, dt=DT, boundaries=walls, **FLUID))[judged]
        assert_alike(by_a_batch(judged), field.pressure(points))
    studied = by_a_study(frames, judged, walls)
    assert_alike(studied.pressure(points), field.pressure(points))
    assert_alike(by_the_command(judged), field.pressure(points))
    assert field.diagnostics.settings["basis"] == basis and studied.diagnostics.reason == field.diagnostics.reason
    assert field.diagnostics.reason[:60] in " ".join(capsys.readouterr().out.split())


def test_a_mean_is_the_same_from_python_and_the_command(folder):
    frames = recording(16, 3)
    write_case(frames, "model: rans")
    assert_alike(by_the_command(0), rbfp.reconstruct_mean(frames, **FLUID).pressure(frames[0][0]))


def test_a_bad_acceleration_costs_only_its_vector(folder):
    frames = recording(14, 3, tracked=True)
    frames[0][2][5, 0] = frames[1][2][7, 1] = np.nan
    write_case(frames)
    fields = list(rbfp.reconstruct_series([rbfp.read(f"f_{index}.txt") for index in range(3)], dt=DT, **FLUID))
    assert [field.diagnostics.particles for field in fields] == [195, 195, 196]
    exact = np.cos(2 * frames[0][0]).sum(axis=1) / 4
    assert_alike(fields[0].pressure(frames[0][0]), exact, 0.01)


def test_a_first_frame_without_accelerations_does_not_choose_for_the_others():
    first, *others = recording(14, 3, tracked=True)
    fields = list(rbfp.reconstruct_series([(*first[:2], np.nan * first[2]), *others], dt=DT, **FLUID))
    assert fields[0] is None and all("frames" not in field.diagnostics.settings for field in fields[1:])


def test_a_window_sets_the_memory_of_tracks():
    fields = list(rbfp.reconstruct_series(recording(14, 4, tracked=True), dt=DT, window=2, **FLUID))
    assert fields[1].diagnostics.settings["frames"] == 2 and "inform each other" in fields[1].diagnostics.reason


def test_a_true_wall_in_turbulence_does_not_make_the_result_worse(turbulence):
    """The wall is a loop of fluid, so the flow round it is that of the whole field."""
    nodes, rng, dt = grid(*[np.linspace(0, 4, 80)] * 2), np.random.default_rng(0), 0.01
    loops = follow(turbulence, rbfp.flows.ball([2, 2], 0.4, 80)[0], dt, 5)
    points = nodes[np.hypot(*(nodes - 2).T) > 0.46]
    frames = [(points, rng.normal(turbulence.velocity_at(points, dt * k), 0.01)) for k in range(-2, 3)]
    speeds = [turbulence.velocity_at(loop, dt * k) for k, loop in enumerate(loops, -2)]
    errors = []
    for boundaries in ([], [rbfp.MovingWall(loops, None, speeds)]):
        field = list(rbfp.reconstruct_series(frames, dt=dt, boundaries=boundaries, **FLUID))[2]
        errors.append(np.std(field.pressure(points) - turbulence.pressure(points)))
    assert errors[1] < 1.1 * errors[0]
    assert "no boundary layer" in field.diagnostics.reason
