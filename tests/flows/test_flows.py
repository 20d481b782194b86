from functools import partial

import numpy as np
import pytest

from helpers import ROOT, Kovasznay, difference
from rbfp import Taps, Wall, flows
from rbfp.evaluation.errors import pressure_error, velocity_error
from rbfp.flows.cylinder import interpolate_quadratic, write_truth
from rbfp.flows.navier_stokes import solve_channel
from rbfp.study.flow_loader import make_flow


@pytest.fixture(params=["Vortex", "ConvectedVortex", "Sphere", "ABC", "Kovasznay", "TaylorCouette"])
def flow(request, monkeypatch):
    monkeypatch.chdir(ROOT)
    if request.param == "TaylorCouette":
        return make_flow(
            {"_target_": "workflow.flows.taylor_couette.TaylorCouette", "viscosity": 0.3, "outer_radius": 1.2}
        )
    return Kovasznay() if request.param == "Kovasznay" else getattr(flows, request.param)()


def test_analytic_flows_obey_the_equations_and_their_own_boundaries(flow):
    points = flow.sample(200, np.random.default_rng(0)).points
    gradient = difference(flow.velocity, points)
    laplacian = np.einsum("nijj->ni", difference(partial(difference, flow.velocity, step=1e-4), points, 1e-4))
    rate = (flow.velocity_at(points, 1e-6) - flow.velocity_at(points, -1e-6)) / 2e-6
    acceleration = rate + np.einsum("nij,nj->ni", gradient, flow.velocity(points))
    expected = flow.viscosity * laplacian - flow.density * acceleration
    np.testing.assert_allclose(difference(flow.pressure, points), expected, atol=1e-5 * np.abs(expected).max())
    assert np.abs(np.einsum("nii->n", gradient)).max() < 1e-6 * np.abs(gradient).max()
    if flow.acceleration(points) is not None:
        np.testing.assert_allclose(flow.acceleration(points), acceleration, atol=1e-3)
    for boundary in flow.boundaries():
        if isinstance(boundary, Taps):
            np.testing.assert_allclose(boundary.pressure, flow.pressure(boundary.points), atol=1e-12)
        elif isinstance(boundary, Wall):
            np.testing.assert_allclose(boundary.velocity, flow.velocity(boundary.points), atol=1e-12)
            assert not flow.contains(boundary.points + 1e-3 * boundary.normals).any()


def test_sphere_has_a_pressure_of_three_at_its_upstream_pole():
    assert flows.Sphere().pressure(np.array([[0, 0, -0.5]])) == pytest.approx(3)


def test_solver_reproduces_schaefer_turek_2d1():
    solution = solve_channel(length=2.2, peak=0.3, density=1.0, viscosity=1e-3, cells=16)
    front, back = interpolate_quadratic(
        solution.nodes, solution.triangles, solution.values, np.array([[0.15, 0.2], [0.25, 0.2]])
    )
    assert 2 * solution.force[0] / (0.2**2 * 0.1) == pytest.approx(5.579535, rel=0.005)
    assert front[2] - back[2] == pytest.approx(0.117520, rel=0.005)


def test_own_truth_is_close_to_fluents(data, folder):
    fluent, own = flows.Cylinder(fluent_file=str(data / "flows/FluentSol.mat")), flows.Cylinder(cells=14)
    write_truth(own.inputs()[0], "1", "0.02", "14")
    assert fluent.capacity() == 18755
    truth = fluent.sample(18755, np.random.default_rng(0))
    assert velocity_error(own.velocity(truth.points), truth.velocity) < 0.03
    assert pressure_error(own.pressure(truth.points), truth.pressure) < 0.03


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_plate_obeys_the_stokes_equations_and_has_its_stated_drag(dimensions):
    plate = flows.Plate(dimensions=dimensions, wall_points=20_000)
    points = plate.sample(300, np.random.default_rng(0)).points
    points = points[np.abs(points[:, -1]) > 0.05]
    laplacian = np.einsum("nijj->ni", difference(partial(difference, plate.velocity, step=1e-4), points, 1e-4))
    np.testing.assert_allclose(difference(plate.pressure, points), laplacian, atol=1e-4 * np.abs(laplacian).max())
    assert np.abs(np.einsum("nii->n", difference(plate.velocity, points))).max() < 1e-5
    (wall,) = plate.boundaries()
    assert np.abs(plate.velocity(wall.points)).max() < 1e-5
    force = (plate.pressure(wall.points) * wall.areas) @ wall.normals
    np.testing.assert_allclose(force, plate.force_at(0), rtol=0.01)
