import numpy as np
import pytest

import rbfp
from helpers import Kovasznay, errors, fit, grid, measure
from rbfp import Opening, Taps, Wall, flows

VISCOUS = {"epsilon": 0.94, "ridge": 1e-15}


def test_clean_vortex_meets_its_target():
    flow = flows.Vortex()
    truth, velocity = measure(flow, 5242)
    field = fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson")
    assert np.less(errors(field, truth), [0.001, 0.002]).all()


def test_noisy_vortex_meets_its_target():
    flow, results = flows.Vortex(), []
    for seed in range(5):
        truth, velocity = measure(flow, 3145, 0.3, seed)
        results.append(
            errors(fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson", ridge=2e-8), truth)
        )
    assert (np.median(results, axis=0) < 0.03).all()


def test_viscous_flow_converges():
    flow, results = Kovasznay(viscosity=0.025), []
    for count in (600, 4000):
        truth, velocity = measure(flow, count)
        results.append(
            errors(fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson", **VISCOUS), truth)
        )
    assert results[1][0] < results[0][0] / 10 and results[1][1] < min(results[0][1], 0.01)


def test_three_dimensions():
    flow = flows.ABC(wavenumber=0.5, edge_points=7)
    truth, velocity = measure(flow, 1500)
    field = fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson", ridge=1e-15)
    assert np.less(errors(field, truth), [0.002, 0.02]).all()
    assert field.pressure(truth.points).mean() == pytest.approx(0, abs=1e-9)


def test_hard_constraints_hold_on_noisy_channel_flow():
    def profile(points):
        return np.column_stack([1 - points[:, 1] ** 2, 0 * points[:, 1]])

    rng = np.random.default_rng(0)
    points = rng.uniform([0, -1], [2, 1], (1200, 2))
    inlet, outlet = flows.segment([0, 1], [0, -1], 12), flows.segment([2, -0.9], [2, 0.9], 10)
    walls = [
        Wall(*flows.segment([0, -1], [2, -1], 12)),
        Wall(*flows.segment([2, 1], [0, 1], 12)),
        Wall(*inlet, profile(inlet[0])),
    ]
    boundaries = [*walls, Opening(*outlet, normal_derivative=0), Taps([2, 0], 7.0)]
    velocity = profile(points) + rng.normal(0, 0.002, points.shape)
    field = rbfp.reconstruct(
        points, velocity, density=1, viscosity=1, boundaries=boundaries, method="poisson", ridge=1e-13
    )
    for wall in walls:
        np.testing.assert_allclose(field.velocity(wall.points), wall.velocity, atol=2e-5)
        np.testing.assert_allclose(field.divergence(wall.points), 0, atol=2e-4)
    np.testing.assert_allclose(field.velocity_gradient(outlet[0])[..., 0], 0, atol=2e-4)
    assert field.pressure([2, 0]) == pytest.approx(7.0, abs=1e-6)
    assert field.pressure([0, 0]) == pytest.approx(11.0, abs=0.2)


def test_alpha_lowers_the_divergence():
    flow = flows.Vortex()
    truth, velocity = measure(flow, 1200, 0.05)
    options = {"boundaries": flow.boundaries(), "method": "poisson", "ridge": 1e-9}
    weak, strong = (fit(flow, truth.points, velocity, alpha=alpha, **options) for alpha in (1e-4, 1))
    assert strong.diagnostics.divergence < weak.diagnostics.divergence / 10


def test_gridded_arrays_equal_their_rows():
    flow, points = Kovasznay(viscosity=0.025), grid(np.linspace(-0.2, 0.8, 25), np.linspace(0, 1, 30))
    options, velocity = {"boundaries": flow.boundaries(), "method": "poisson", **VISCOUS}, flow.velocity(points)
    gridded = fit(flow, points.reshape(30, 25, 2), velocity.reshape(30, 25, 2), **options).pressure(
        points.reshape(30, 25, 2)
    )
    np.testing.assert_array_equal(gridded.ravel(), fit(flow, points, velocity, **options).pressure(points))
    np.testing.assert_allclose(gridded.ravel(), flow.pressure(points), atol=0.03)


def test_errors_taken_from_an_open_viscous_edge_warn():
    flow = Kovasznay()
    truth, velocity = measure(flow, 700)
    with pytest.warns(rbfp.TrustWarning, match="in doubt"):
        field = fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson")
    assert errors(field, truth)[1] > 0.1


def test_boundaries_that_do_not_enclose_the_fluid_warn():
    flow = Kovasznay()
    truth, velocity = measure(flow, 800)
    one_side = [Opening(*flows.segment([0.8, 0], [0.8, 1], 20))]
    with pytest.warns(rbfp.TrustWarning, match="enclose"):
        fit(flow, truth.points, velocity, boundaries=one_side, method="poisson")


@pytest.mark.parametrize("choice", [{"kernel": "c4"}, {"collocation": "regular"}, {"collocation": "random"}])
def test_other_kernels_and_placements_solve_the_vortex_and_are_stored(choice, tmp_path):
    flow = flows.Vortex()
    truth, velocity = measure(flow, 3000)
    field = fit(flow, truth.points, velocity, boundaries=flow.boundaries(), method="poisson", **choice)
    assert np.less(errors(field, truth), [0.005, 0.03]).all()
    field.save(tmp_path / "field.nc")
    np.testing.assert_array_equal(errors(rbfp.load(tmp_path / "field.nc"), truth), errors(field, truth))
