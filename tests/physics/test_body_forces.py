"""A frame that turns, and two plates, on exact solutions."""

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import grid, noisy
from rbfp import flows
from rbfp.cli.main import main

POINTS = np.random.default_rng(0).uniform(-1, 1, (500, 2))
RATE, CENTRE = 3.0, np.array([0.4, -0.2])


def cells(points):
    """Taylor and Green's cells. Coriolis's force on any planar flow is the gradient of its stream function."""
    (sx, sy), (cx, cy) = np.sin(points.T), np.cos(points.T)
    turning = RATE**2 * np.sum((points - CENTRE) ** 2, axis=1) / 2 - 2 * RATE * sx * sy
    return np.c_[sx * cy, -cx * sy], 2 * ((cx**2 + cy**2) / 2 + turning), np.c_[sx * cx, sy * cy]


def assert_close(found, exact, fraction=0.01):
    assert np.std(found - exact) < fraction * exact.std()


@pytest.mark.parametrize("kind", ["steady", "tracks", "poisson", "frames"])
def test_a_turning_frame(kind):
    points = grid(*[np.linspace(-1, 1, 46)] * 2) if kind == "frames" else POINTS
    (velocity, pressure, acceleration), rng = cells(points), np.random.default_rng(1)
    options = {"density": 2, "viscosity": 0, "rotation": RATE, "rotation_centre": CENTRE}
    if kind == "frames":
        field = next(
            rbfp.reconstruct_series([(points, noisy(velocity, 0.003, rng)) for _ in range(5)], dt=0.1, **options)
        )
    else:
        edge = rbfp.Opening(*flows.box([-1, -1], [1, 1], 30))
        options |= {
            "tracks": {"acceleration": acceleration},
            "poisson": {"method": "poisson", "boundaries": [edge], "epsilon": 0.94},
        }.get(kind, {})
        field = rbfp.reconstruct(points, noisy(velocity, 0.01 * (kind != "poisson"), rng), **options)
    assert_close(field.pressure(points), pressure)


def test_fluid_at_rest_seen_from_a_frame_that_turns_in_3d():
    points, rate = np.random.default_rng(0).uniform(-1, 1, (400, 3)), np.array([1.0, -2.0, 0.5])
    field = rbfp.reconstruct(points, -np.cross(rate, points), density=1, viscosity=0.1, rotation=rate)
    assert np.abs(field.pressure(points)).max() < 0.01


def test_a_hele_shaw_cell_by_the_command(folder):
    z = 1e-3 * (POINTS[np.hypot(*POINTS.T) > 0.3] @ [1, 1j])
    velocity = 1e-4 * np.conj(1 - 9e-8 / z**2)
    rows = np.c_[z.real, z.imag, noisy(np.c_[velocity.real, velocity.imag], 0.02, np.random.default_rng(0))]
    np.savetxt("cell.csv", rows, delimiter=",", header="x [m],y [m],u [m/s],v [m/s]", comments="")
    assert main(["pressure", "cell.csv", "--density", "998", "--viscosity", "1e-3", "--depth", "5e-5"]) == 0
    found = xr.load_dataset("pressure.nc")
    assert not found.attrs["warnings"]
    assert_close(found["p"].values, -8e-3 / 5e-5**2 * 1e-4 * (z + 9e-8 / z).real)


@pytest.mark.parametrize(
    "options",
    [
        {"rotation_centre": [0, 0]},
        {"rotation": [1, 0, 0]},
        {"depth": 0},
        {"depth": 1, "symmetry_axis": [[0, -2], [1, -2]]},
    ],
)
def test_what_cannot_act_is_refused(options):
    with pytest.raises(rbfp.InputError, match=next(iter(options))):
        rbfp.reconstruct(POINTS, POINTS, density=1, viscosity=1, **options)
