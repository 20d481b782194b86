"""Seeing what was read, and taking results back to other programs."""

import contextlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from scipy.io import loadmat

import rbfp
from helpers import grid
from rbfp.case import writers
from rbfp.case.model import load_case
from rbfp.cli.main import main
from rbfp.errors import InputError
from vectors import lines

FLUID = ["--density", "2", "--viscosity", "0"]
POINTS = grid(np.linspace(0, 1.1, 12), np.linspace(0, 0.8, 9))
VALID = np.arange(len(POINTS)) // 2 != 20


@pytest.fixture
def strain(folder):
    rows = np.c_[POINTS, POINTS * [1, -1], VALID, 0.5 * VALID]
    Path("strain.txt").write_text("x[m] y[m] u[m/s] v[m/s] isValid peak\n" + lines(rows))
    return "strain.txt"


def test_matlab_and_tecplot_keep_the_grid_and_python_gives_the_same_dataset(strain):
    assert main(["pressure", strain, *FLUID, "-o", "p.nc", "-o", "p.mat", "-o", "p.dat"]) == 0
    stored, matlab, tecplot = xr.load_dataset("p.nc"), loadmat("p.mat", simplify_cells=True), rbfp.read("p.dat")
    assert matlab["p"].shape == matlab["x"].shape == (9, 12) and matlab["units"]["p"] == "Pa"
    np.testing.assert_array_equal(np.isfinite(matlab["p"]).ravel(), VALID)
    np.testing.assert_allclose(matlab["p"].ravel()[VALID], stored["p"], atol=1e-9)
    assert "I=12, J=9" in Path("p.dat").read_text()
    np.testing.assert_allclose(tecplot.pressure, stored["p"], atol=1e-9)

    data = rbfp.read(strain)
    rbfp.reconstruct(data.points, data.velocity, density=2, viscosity=0).save("field.nc")
    field = rbfp.load("field.nc")
    xr.testing.assert_allclose(field.to_dataset(), stored)
    assert field.to_dataset(grid=[5, 4])["p"].shape == (4, 5)
    assert field.to_dataset(POINTS.reshape(9, 12, 2))["p"].dims == ("y", "x")
    assert [panel.get_title() for panel in field.plot(grid=0.05).axes][:2] == ["speed [m/s]", "pressure [Pa]"]


def test_inspect_lists_what_is_unused_and_draws_dropped_vectors_and_shapes(strain, capsys):
    Path("case.yaml").write_text(f"files: {strain}\nmasks: [circle: {{centre: [5, 5], radius: 1}}]")
    assert main(["inspect", "--case", "case.yaml", "-o", "check.png"]) == 0
    assert "Unused     peak" in capsys.readouterr().out
    pixels = imread("check.png")[..., :3]
    for colour in ([0.839, 0.153, 0.157], [0.580, 0.404, 0.741]):
        assert (np.abs(pixels - colour).max(axis=-1) < 0.02).any()


def test_a_closed_pipe_is_no_error(strain):
    process = subprocess.Popen(
        [sys.executable, "-m", "rbfp", "inspect", strain], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 0)
    process.stderr.close()


def test_coordinates_have_no_filler_and_scattered_zones_suit_vtk(folder):
    fields = {name: (("y", "x"), np.ones((2, 3)), {"units": "1"}) for name in "uvp"}
    dataset = xr.Dataset(
        fields, {name: (name, np.arange(n, dtype=float), {"units": "m"}) for name, n in [("x", 3), ("y", 2)]}
    )
    writers.write(dataset, folder / "grid.nc")
    assert "_FillValue" not in xr.load_dataset("grid.nc")["x"].encoding
    writers.write(dataset.stack(point=("y", "x")).reset_index("point"), folder / "points.dat")
    assert "ZONE I=1, J=6, K=1" in (folder / "points.dat").read_text()


@pytest.mark.parametrize(("version", "words"), [('"1"', None), ("2", "Upgrade"), ("one", "does not exist")])
def test_only_a_later_format_asks_for_an_upgrade(folder, version, words):
    (folder / "a.csv").touch()
    (folder / "case.yaml").write_text(f"format_version: {version}\nfiles: a.csv\ndensity: 1\nviscosity: 1\n")
    with pytest.raises(InputError, match=words) if words else contextlib.nullcontext():
        assert load_case(folder / "case.yaml", {}).format_version == 1
