import re
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import ROOT, Kovasznay, grid, measure
from rbfp import flows
from rbfp.case.boundaries.surfaces import sample_shape
from rbfp.case.model import Case, load_case
from rbfp.case.shapes import Shape
from rbfp.cli.main import main
from rbfp.fields.coverage import covered

FLUID = ["--density", "1", "--viscosity", "0.1"]


def write(name, *columns, header="x y u v"):
    np.savetxt(name, np.hstack(columns), header=header, comments="")


@pytest.fixture
def kovasznay(folder):
    truth, velocity = measure(Kovasznay(), 500, 0.005)
    write("in.csv", truth.points, velocity)
    return truth


def test_readme_example_gives_the_vortex_in_every_format(folder, capsys):
    assert main(["sample", "vortex.csv"]) == 0
    outputs = ["-o", "p.nc", "-o", "p.csv", "-o", "p.vtu", "-o", "p.vtk"]
    assert main(["pressure", "vortex.csv", "--density", "998", "--viscosity", "1e-3", *outputs]) == 0
    summary = capsys.readouterr().out
    assert "2214 used" in summary and "zero mean" in summary and "Warning" not in summary
    result = xr.load_dataset("p.nc")
    exact = flows.Vortex(998, 0, 0.04, 0.01).pressure(np.column_stack([result.x, result.y]))
    assert np.std(result.p - exact) < 0.01 * exact.std()
    assert (result.p.units, result.x.units, result.format_version) == ("Pa", "m", 1)
    for pressure in (
        rbfp.read("p.csv").pressure,
        rbfp.read("p.nc").pressure,
        *(meshio.read(f"p.{e}").point_data["p"] for e in ("vtu", "vtk")),
    ):
        np.testing.assert_allclose(np.ravel(pressure), result.p, atol=1e-8)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_case_file_with_a_wall_a_mask_a_free_stream_and_a_grid(folder):
    # Potential flow past a cylinder with a clockwise circulation, which lifts it.
    points = grid(np.linspace(-3, 3, 44), np.linspace(-3, 3, 44))
    z = points @ [1, 1j]
    conjugate = 2 * (1 - 1 / z**2) + 1j / z
    write(
        "in.txt", 1000 * points, np.column_stack([conjugate.real, -conjugate.imag]), header="x[mm] y[mm] u[m/s] v[m/s]"
    )
    Path("case.yaml").write_text(
        "files: in.txt\ndensity: 3\nviscosity: 0\ngeometry_unit: mm\ngrid: [31, 25]\n"
        "masks:\n- circle: {centre: [0, 0], radius: 1000}\n"
        "- polygon: [[2000, 2000], [3500, 2000], [3500, 3500], [2000, 3500]]\n"
        "reference: {free_stream_speed: 2, pressure: 1e5}\n"
    )
    assert main(["pressure", "--case", "case.yaml", "-o", "out/p.nc", "-o", "out/p.vtu"]) == 0
    result = xr.load_dataset("out/p.nc")
    z = (result.x + 1j * result.y).transpose("y", "x").values
    solid = (np.abs(z) < 0.99) | ((z.real > 2.01) & (z.imag > 2.01))
    assert np.isnan(result.p.values[solid]).all()
    fluid = (np.abs(z) > 1.15) & ((z.real < 1.8) | (z.imag < 1.8))
    exact = 1 - np.abs(2 * (1 - 1 / z[fluid] ** 2) + 1j / z[fluid]) ** 2 / 4
    np.testing.assert_allclose(result.cp.values[fluid], exact, atol=0.02)


def test_walls_give_surface_pressure_and_force(folder, capsys):
    points = np.random.default_rng(0).uniform([0, 0], [2, 1], (500, 2))
    y = points[:, [1]]
    write("in.txt", points, 4 * y * (1 - y) + 3 * y, 0 * y)
    Path("case.yaml").write_text(
        "walls:\n- polyline: [[2, 0], [0, 0]]\n- {polyline: [[0, 1], [2, 1]], velocity: [3, 0]}\n"
        "taps:\n- {point: [2, 0.5], pressure: 0}\n"
    )
    assert main(["pressure", "in.txt", *FLUID, "--case", "case.yaml", "-o", "p.nc", "-o", "p.csv"]) == 0
    result = xr.load_dataset("p.nc")
    np.testing.assert_allclose(result.wall_p, 0.8 * (2 - result.wall_x), atol=0.005)
    np.testing.assert_allclose(result.force, [[1.4, -1.6], [0.2, 1.6]], atol=0.005)
    assert re.search(r"wall 1: \(0.2 ± \S+, 1.6 ± \S+\) N/m", capsys.readouterr().out)
    np.testing.assert_allclose(np.loadtxt("p_walls.csv", delimiter=",", skiprows=1)[:, 3], result.wall_p)


def test_three_dimensional_case_with_a_sphere(folder):
    flow = flows.Sphere()
    truth, velocity = measure(flow, 1500, 0.01)
    write("in.txt", truth.points, velocity, header="x y z u v w")
    Path("case.yaml").write_text("walls:\n- sphere: {centre: [0, 0, 0], radius: 0.5}\ngrid: 0.125\nresolution: 0.5\n")
    fluid = ["--density", "0", "--viscosity", "1"]
    assert main(["pressure", "in.txt", *fluid, "--case", "case.yaml", "-o", "p.nc", "-o", "p.vtu"]) == 0
    result = xr.load_dataset("p.nc")
    assert result.force.values[0] == pytest.approx([0, 0, 3 * np.pi], abs=0.3)
    radius = np.sqrt(result.z**2 + result.y**2 + result.x**2).values
    assert np.isnan(result.p.values[(radius < 0.499) | (radius > 1.1)]).all()
    assert np.isfinite(result.p.values[(radius > 0.6) & (radius < 0.85)]).mean() > 0.95
    surface = meshio.read("p_surface.vtu")
    exact = -6 * surface.points[:, 2]
    assert np.std(surface.point_data["p"] - exact) < 0.15 * exact.std()


@pytest.mark.parametrize("binary", [True, False])
def test_stl_surface_has_its_area_normals_and_inside(folder, binary):
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1.0]])
    meshio.write_points_cells(
        "body.stl", corners, [("triangle", [[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]])], binary=binary
    )
    surface = sample_shape(Shape(stl="body.stl", scale=2), Case(files=["none"], density=1, viscosity=1), 0.1, 3)
    assert np.sum(surface.points * surface.elements) / 3 == pytest.approx(8 / 6, rel=0.01)
    np.testing.assert_allclose(surface.elements.sum(axis=0), 0, atol=1e-12)
    points = np.random.default_rng(0).uniform(-0.2, 2, (4000, 3))
    depth = np.minimum(points.min(axis=1), (2 - points.sum(axis=1)) / np.sqrt(3))
    clear = np.abs(depth) > 0.02
    np.testing.assert_array_equal(surface.contains(points)[clear], depth[clear] > 0)


@pytest.mark.parametrize("gridded", [True, False])
def test_only_positions_among_the_data_are_covered(gridded):
    rng = np.random.default_rng(0)
    particles = grid(*[np.linspace(0, 1, 60)] * 2) if gridded else rng.uniform(size=(3600, 2))
    particles, points = particles[np.linalg.norm(particles - 0.5, axis=1) > 0.2], rng.uniform(-0.2, 1.2, (5000, 2))
    depth = np.minimum(np.linalg.norm(points - 0.5, axis=1) - 0.2, 0.5 - np.abs(points - 0.5).max(axis=1))
    result = covered(particles, points)
    assert not result[depth < -0.02].any() and result[depth > 0.02].mean() > 0.98


def test_series_is_in_natural_order_with_one_reference_and_survives_a_bad_frame(folder, capsys):
    flow, rng = flows.ConvectedVortex(core_radius=0.2), np.random.default_rng(0)
    for index in range(5):
        points = flow.sample(500 + 10 * index, rng).points
        write(f"frame_{8 + index}.txt", points, flow.velocity_at(points, 0.004 * index))
    Path("frame_10.txt").write_text("")
    names = sorted(map(str, Path().glob("frame_*.txt")))
    assert main(["pressure", *names, "--density", "1", "--viscosity", "0", "--dt", "0.004"]) == 0
    assert "4 of 5" in capsys.readouterr().out
    result = xr.load_dataset("pressure.nc")
    np.testing.assert_allclose(result.time, 0.004 * np.arange(5))
    assert "empty" in result.failure.values[2] and np.isnan(result.p[2]).all()
    anchors = rbfp.read("frame_8.txt").points
    for index in (0, 1, 3, 4):
        frame, shift = result.isel(time=index, point=slice(500 + 10 * index)), [0.016 * index, 0]
        exact = flow.pressure(np.column_stack([frame.x, frame.y]) - shift) - flow.pressure(anchors - shift).mean()
        np.testing.assert_allclose(frame.p, exact, atol=0.02 * np.ptp(exact))


def test_frames_with_accelerations_need_no_dt(folder):
    flow = flows.ConvectedVortex(core_radius=0.2)
    truth, velocity = measure(flow, 1000)
    frame = np.arange(1000)[:, None] % 2
    write("tracks.txt", truth.points, velocity, flow.acceleration(truth.points), frame, header="x y u v ax ay frame")
    assert main(["pressure", "tracks.txt", "--density", "1", "--viscosity", "0", "--no-picture"]) == 0
    result = xr.load_dataset("pressure.nc")
    assert result.model == "acceleration" and np.std(result.p[1] - truth.pressure[1::2]) < 0.01 * truth.pressure.std()


def test_the_papers_method_takes_its_boundaries_from_the_case(folder):
    flow = Kovasznay(viscosity=0.025)
    truth, velocity = measure(flow, 1000)
    write("in.csv", truth.points, velocity)
    Path("case.yaml").write_text(
        "method: poisson\nsettings: {ridge: 1e-11}\nopenings:\n- box: [[-0.2, 0], [0.8, 1]]\n"
        f"reference: {{point: [0.5, 0.5], pressure: {flow.pressure(np.array([[0.5, 0.5]]))[0]}}}\n"
    )
    assert main(["pressure", "in.csv", "--density", "1", "--viscosity", "0.025", "--case", "case.yaml"]) == 0
    assert np.abs(xr.load_dataset("pressure.nc").p - truth.pressure).mean() < 0.02


@pytest.mark.parametrize(
    ("arguments", "case", "message"),
    [
        (["in.csv"], "", "Pass --density"),
        (["in.csv", "--density", "-1", "--viscosity", "0"], "", "density is invalid"),
        (["in.csv", "--density", "heavy"], "", "--density"),
        (["missing.csv", *FLUID], "", "no such file"),
        (["in.csv", *FLUID, "-o", "in.csv"], "", "is an input"),
        (["in.csv", *FLUID, "-o", "p.xlsx"], "", "extension"),
        (["in.csv", *FLUID, "--grid", "1e-9"], "", "at most"),
        (["in.csv", *FLUID, "--model", "rans"], "", "uu, uv, vv"),
        (["in.csv", *FLUID, "--method", "poisson"], "", "needs boundaries"),
        (["in.csv", "copy.csv", *FLUID], "", "Pass --dt"),
        (["in.csv", *FLUID], "wals: []", "Did you mean 'walls'"),
        (["in.csv", *FLUID], "walls: []\nwalls: []", "twice"),
        (["in.csv", *FLUID], "format_version: 2", "Upgrade"),
        (["in.csv", *FLUID], "walls: [{circle: {centre: [0, 0]}}]", "walls.0.circle.radius"),
        (["in.csv", *FLUID], "walls: [{circle: {centre: [300, 500], radius: 50}}]", "geometry_unit"),
        (["in.csv", *FLUID], "walls: [{stl: missing.stl}]", "missing.stl"),
        (["in.csv", *FLUID], "walls: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_bad_commands_get_one_line_and_change_nothing(kovasznay, capsys, arguments, case, message):
    shutil.copy("in.csv", "copy.csv")
    Path("case.yaml").write_text(case)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["pressure", *arguments, *["--case", "case.yaml"] * bool(case)]) == 1
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_inspect_shows_a_file_in_pixels_and_keeps_its_text_harmless(folder, capsys):
    write("in.txt", np.arange(12).reshape(3, 4), header="x\x1b[px] y[px] u[px] v[px]")
    assert main(["inspect", "in.txt"]) == 0
    shown = capsys.readouterr().out
    assert "position (0, 1), velocity (2, 3)" in shown and "--pixel-size" in shown and "\x1b" not in shown


def test_case_file_of_format_version_1_still_opens():
    case = load_case(ROOT / "tests/stored/case_v1.yaml", {"files": [__file__]})
    assert (case.walls[0].circle.radius, case.walls[4].stl.name, case.settings) == (5, "body.stl", {"ridge": 1e-8})
