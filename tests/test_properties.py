"""What every solver must keep, whatever the flow: symmetries, and polynomials that its basis holds."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rbfp
from helpers import Kovasznay, measure
from rbfp import flows

pytestmark = pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")

FLOW = Kovasznay(viscosity=0.025)
# The options that lead to each solver. The wall is an inlet with the exact velocity.
INLET = flows.segment([-0.2, 1], [-0.2, 0], 30)
SOLVERS = ["poisson", "rbf", "bspline", "spectral"]


def reconstruct(solver, points, velocity, exact=FLOW.velocity, turn=None, length=1.0, speed=1.0):
    """The pressure at the points in the flow's own units, from data that were turned and scaled."""
    turn = np.eye(2) if turn is None else turn
    edge, outward = flows.box(*FLOW.bounds(), 25)
    options = {
        "poisson": {
            "method": "poisson",
            "epsilon": 0.93,
            "boundaries": [rbfp.Opening(length * edge @ turn, outward @ turn)],
        },
        "rbf": {"solver": "rbf"},
        "bspline": {
            "boundaries": [rbfp.Wall(length * INLET[0] @ turn, INLET[1] @ turn, speed * exact(INLET[0]) @ turn)]
        },
        "spectral": {"solver": "spectral"},
    }[solver]
    points = length * points @ turn
    field = rbfp.reconstruct(
        points, speed * velocity @ turn, density=1, viscosity=FLOW.viscosity * length * speed, **options
    )
    return field.pressure(points) / speed**2


@pytest.fixture(scope="module", params=SOLVERS)
def case(request):
    truth, velocity = measure(FLOW, 600, 0.002)
    pressure = reconstruct(request.param, truth.points, velocity)
    return request.param, truth.points, velocity, pressure, np.std(pressure - truth.pressure)


@pytest.mark.parametrize("seed", range(2))
def test_units_do_not_matter(case, seed):
    solver, points, velocity, pressure, _ = case
    length, speed = 10 ** np.random.default_rng(seed).uniform(-3, 3, 2)
    assert np.std(reconstruct(solver, points, velocity, length=length, speed=speed) - pressure) < 1e-4 * pressure.std()


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_the_vectors_matters_no_more_than_their_noise(case, seed):
    solver, points, velocity, pressure, error = case
    order = np.random.default_rng(seed).permutation(len(points))
    assert np.std(reconstruct(solver, points[order], velocity[order]) - pressure[order]) < 2 * error


@pytest.mark.parametrize("seed", range(2))
def test_a_rotation_matters_no_more_than_the_noise(case, seed):
    """Clusters and cells follow the axes, so two fits are alike only as two estimates of one truth are."""
    solver, points, velocity, pressure, error = case
    turn = Rotation.from_euler("z", np.random.default_rng(seed).uniform(0, 2 * np.pi)).as_matrix()[:2, :2]
    assert np.std(reconstruct(solver, points, velocity, turn=turn) - pressure) < 3 * error


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("solver", "tolerance"), [("rbf", 1e-4), ("bspline", 1e-3)])
def test_a_linear_flow_gives_its_quadratic_pressure(solver, tolerance, seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.normal(size=3)
    gradient = np.array([[a, b], [c, -a]])
    points = FLOW.sample(400, rng).points
    exact = -(a**2 + b * c) * np.sum(points**2, axis=1) / 2
    pressure = reconstruct(solver, points, points @ gradient.T, exact=lambda x: x @ gradient.T)
    assert np.std(pressure - exact) < tolerance * np.sum(gradient**2)
