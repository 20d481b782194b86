"""What both methods share: units, gravity, derived quantities, files and bad input."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import rbfp
from helpers import ROOT, Kovasznay, difference, fit, grid, measure
from rbfp import InputError, Opening, Taps, Wall, flows
from rbfp.geometry.quadrature import point_areas

FLOW = Kovasznay(viscosity=0.025)
TRUTH, VELOCITY = measure(FLOW, 700, 0.001)
EDGE, TAP = FLOW.boundaries()
OPTIONS = {"poisson": {"method": "poisson", "epsilon": 0.93}, "coupled": {}}


@pytest.fixture(scope="module", params=list(OPTIONS))
def field(request):
    return fit(FLOW, TRUTH.points, VELOCITY, boundaries=[EDGE, TAP], **OPTIONS[request.param])


@pytest.mark.parametrize(("length", "origin", "speed", "density"), [(1e3, 0, 1e3, 1e-9), (1e-3, 250.0, 0.02, 998.0)])
def test_units_origin_and_ambient_pressure_do_not_matter(field, length, origin, speed, density):
    scale, ambient = density * speed**2, 1e4 * density * speed**2
    boundaries = [
        Opening(length * EDGE.points + origin, EDGE.normals),
        Taps(length * TAP.points + origin, scale * TAP.pressure + ambient),
    ]
    points, viscosity = length * TRUTH.points + origin, FLOW.viscosity * density * speed * length
    scaled = rbfp.reconstruct(
        points,
        speed * VELOCITY,
        density=density,
        viscosity=viscosity,
        boundaries=boundaries,
        **OPTIONS[field.diagnostics.method],
    )
    np.testing.assert_allclose(scaled.velocity(points) / speed, field.velocity(TRUTH.points), atol=2e-5)
    np.testing.assert_allclose((scaled.pressure(points) - ambient) / scale, field.pressure(TRUTH.points), atol=2e-4)


def test_gravity_adds_the_hydrostatic_pressure(field):
    heavy = fit(
        FLOW, TRUTH.points, VELOCITY, boundaries=[EDGE, TAP], **OPTIONS[field.diagnostics.method], gravity=[0, -981]
    )
    added = heavy.pressure(TRUTH.points) - field.pressure(TRUTH.points)
    np.testing.assert_allclose(added, 981 * (1 - TRUTH.points[:, 1]), atol=1e-4)


def test_derived_quantities(field):
    points = grid(np.linspace(0, 0.6, 5), np.linspace(0.2, 0.8, 5))
    exact = difference(FLOW.velocity, points)
    np.testing.assert_allclose(field.velocity_gradient(points), exact, atol=0.1)
    np.testing.assert_allclose(field.vorticity(points), exact[:, 1, 0] - exact[:, 0, 1], atol=0.1)
    np.testing.assert_allclose(field.q_criterion(points), np.linalg.det(exact), atol=0.4)
    np.testing.assert_allclose(field.pressure_gradient(points), difference(field.pressure, points, 1e-4), atol=1e-4)
    assert field.pressure(np.empty((0, 2))).shape == (0,)


def test_saved_field_comes_back_whole(field, tmp_path):
    field.save(tmp_path / "field.nc")
    loaded = rbfp.load(tmp_path / "field.nc")
    np.testing.assert_array_equal(loaded.pressure(TRUTH.points), field.pressure(TRUTH.points))
    assert (loaded.diagnostics, loaded.viscosity) == (field.diagnostics, field.viscosity)
    xr.load_dataset(tmp_path / "field.nc").assign_attrs(format_version=99).to_netcdf(tmp_path / "future.nc")
    with pytest.raises(InputError, match="Upgrade"):
        rbfp.load(tmp_path / "future.nc")


def test_field_of_format_version_1_still_opens():
    stored = rbfp.load(ROOT / "tests/stored/field_v1.nc")
    assert stored.diagnostics.patches == 2
    np.testing.assert_allclose(stored.pressure(TRUTH.points), Kovasznay().pressure(TRUTH.points), atol=0.02)


@pytest.mark.parametrize(
    ("surface", "area"),
    [
        (flows.ball([0, 0], 2, 80), 4 * np.pi),
        (flows.segment([0, 0], [3, 4], 11), 5),
        (flows.ball([0, 0, 0], 2, 500), 16 * np.pi),
        (
            (
                np.pad(grid(np.linspace(0, 2, 21), np.linspace(0, 1, 16)), ((0, 0), (0, 1))),
                np.tile([0, 0, 1.0], (336, 1)),
            ),
            2,
        ),
    ],
)
def test_areas_from_points_alone(surface, area):
    assert point_areas(*surface).sum() == pytest.approx(area, rel=0.025)


def with_nan(array):
    return np.where(np.arange(len(array))[:, None] == 3, np.nan, array)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": with_nan(VELOCITY)}, "velocity holds 2 NaN.*row 3"),
        ({"velocity": np.ma.masked_greater(VELOCITY, 2)}, "velocity holds .* masked"),
        ({"velocity": VELOCITY[:-1]}, r"velocity must have shape \(700, 2\)"),
        ({"points": TRUTH.points.T}, "points must have shape"),
        ({"points": TRUTH.points[:5], "velocity": VELOCITY[:5]}, "too few particles"),
        ({"points": TRUTH.points[:, [0, 0]]}, "one line"),
        ({"density": -1}, "density must be"),
        ({"density": 0, "viscosity": 0}, "both 0"),
        ({"method": "poison"}, "Did you mean 'poisson'"),
        ({"epsilon": 1.2}, "epsilon must be"),
        ({"epsilom": 0.5}, "Did you mean 'epsilon'"),
        ({"n_k": [6, 1]}, "n_k must"),
        ({"n_k": [60, 60]}, "Too few particles for n_k"),
        ({"method": "poisson"}, "needs boundaries"),
        ({"boundaries": [Taps([0, 0, 0], 1)]}, r"boundaries\[0\] has 3D points"),
        ({"boundaries": [Wall(1000 * EDGE.points, EDGE.normals)]}, "same units"),
        ({"uncertainty": -np.ones(700)}, "uncertainty must"),
        ({"acceleration": VELOCITY[:, :1]}, "acceleration must have shape"),
        ({"reynolds_stress": -np.tile(np.eye(2), (700, 1, 1))}, "negative trace"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        rbfp.reconstruct(**{"points": TRUTH.points, "velocity": VELOCITY, "density": 1, "viscosity": 0.1, **changes})


def test_too_large_a_problem_says_what_it_needs():
    points = np.random.default_rng(0).uniform(size=(3_000_000, 2))
    with pytest.raises(InputError, match=r"needs about \d+\.\d GiB"):
        rbfp.reconstruct(points, points, density=1, viscosity=0, boundaries=[EDGE], method="poisson")


def test_the_flows_are_reached_from_the_package_alone():
    subprocess.run([sys.executable, "-c", "import rbfp; rbfp.flows.box([0, 0], [1, 1], 3)"], check=True)
