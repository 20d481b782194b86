"""Other people's files. These tests skip unless RBFP_TEST_DATA names their folder."""

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import KDTree

import rbfp
from helpers import errors, fit, measure
from rbfp import flows
from rbfp.cli.main import main


@pytest.mark.filterwarnings("ignore:Velocities are per frame", "ignore:Its positions have no unit")
@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("formats/davis816_decimal_comma.txt", 1566, [0.00925759, 0.0299271, -0.0099348, 3.173e-5]),
        ("formats/davis812_empty_labels.txt", 23702, [-0.0441845, 0.0451649, 18.4696, 1.13869]),
        ("formats/davis_jet.VC7", 15399, [-0.504198, -0.008868]),
        ("formats/insight_mm.vec", 3616, [0.00437472, -0.00031248, 0.009765, -0.000033]),
        ("formats/insight_pixel.vec", 1500, [1827, 1546, -0.043177 / 0.055, 0.257086 / 0.055]),
        ("formats/openpiv_no_header.txt", 660, [16, 16, -0.266, 0]),
        ("formats/openpiv_flags.txt", 565, [10.353, 59.294, 0, -825.49]),
        ("formats/pivlab.txt", 98, [5.939275568, 6.202300629, -2.278115572e-4, 5.936982733e-5]),
        ("formats/dantec.csv", 5604, [0.00128225, 0.00073025, 0, 0]),
        ("formats/ptv_is.10002", 420, []),
        ("formats/myptv_smoothed_trajectories", 92, [46.920, 61.928, -14.140, 0.208, -0.007, 0.3435]),
        ("formats/flowtracks.h5", 8325, []),
        ("flows/cylinder_piv.txt", 55266, []),
        ("flows/step_comsol.dat", 12910, []),
    ],
)
def test_count_and_first_vector(data, name, count, first):
    if name.endswith("VC7"):
        pytest.importorskip("lvpyio")
    read = rbfp.read(data / name, **{"pixel_size": 1} if "pixel" in name else {})
    assert len(read.points) == count
    found = np.concatenate([read.points[0], read.velocity[0]])
    np.testing.assert_allclose(found[len(found) - len(first) :], first, rtol=1e-4, atol=1e-8)


def test_airfoil_agrees_with_bernoulli_and_reports_its_bridge(data, folder, capsys):
    source = data / "flows/airfoil_piv.dat"
    assert main(["pressure", str(source), "--density", "1.2", "--viscosity", "1.8e-5", "--length-unit", "mm"]) == 0
    assert "rests on a bridge" in " ".join(capsys.readouterr().out.split())
    rows = np.loadtxt(source, skiprows=3)
    valid, body = rows[rows[:, 4] > 0], rows[(rows[:, 4] == 0) & (rows[:, 1] < 61), :2]
    wake = (valid[:, 0] > 90) & (np.abs(valid[:, 1] - 53) < 12)
    outside = (KDTree(body).query(valid[:, :2])[0] > 6) & ~wake
    total = xr.load_dataset("pressure.nc")["p"].values + 0.6 * (valid[:, 2:4] ** 2).sum(axis=1)
    assert total[outside].std() / (0.6 * 10**2) < 0.02


def test_slice_of_a_3d_flow_warns(data):
    with pytest.warns(rbfp.TrustWarning, match="out-of-plane"):
        read = rbfp.read(data / "flows/slice_of_3d_flow.dat", length_unit="mm")
    with pytest.warns(rbfp.TrustWarning) as caught:
        rbfp.reconstruct(read.points[::11], read.velocity[::11], density=1.2, viscosity=1.8e-5)
    assert any("momentum equation" in str(warning.message) for warning in caught)


def test_sparse_fluent_cylinder(data):
    flow = flows.Cylinder(fluent_file=str(data / "flows/FluentSol.mat"))
    truth, velocity = measure(flow, 6000, 0.1)
    assert np.less(errors(fit(flow, truth.points, velocity, boundaries=flow.boundaries()), truth), [0.015, 0.025]).all()
