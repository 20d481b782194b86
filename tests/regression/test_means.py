"""What real tunnels leave unmeasured or spoil: thin layers, gaps between profiles, bad regions and poor means."""

import numpy as np
import pytest

import rbfp
from helpers import grid
from rbfp import flows

pytestmark = pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_layer_that_is_too_thin_to_see_leaves_the_pressure_and_no_friction():
    points, surface = grid(*[np.linspace(-2.5, 2.5, 56)] * 2), flows.ball([0, 0], 1, 120)[0]
    points, rng = points[np.hypot(*points.T) > 1.01], np.random.default_rng(0)
    # A window that straddles the wall reads too little.
    velocity = np.conj(1 - (points @ [1, 1j]) ** -2) * np.clip((np.hypot(*points.T) - 0.95) / 0.12, 0, 1)
    wall = rbfp.Wall(surface, -surface)
    measured = np.c_[velocity.real, velocity.imag] + rng.normal(0, 0.01, points.shape)
    field = rbfp.reconstruct(points, measured, density=1, viscosity=1e-7, boundaries=[wall])
    error = np.std(field.pressure(surface) + 2 * surface[:, 1] ** 2)
    assert error < 0.1 * np.std(2 * surface[:, 1] ** 2) and error < 2 * rms(field.pressure_uncertainty(surface))
    with pytest.warns(rbfp.TrustWarning, match="friction is unknown"):
        assert np.isnan(field.wall_shear(wall)).mean() > 0.8
    assert np.isfinite(field.force(wall).total).all()


@pytest.mark.parametrize("factor", [1.0, 1.12])
def test_profiles_across_a_pipe_are_joined_and_reconciled(factor):
    points, rng = grid(np.linspace(0, 12, 5), np.linspace(-0.97, 0.97, 30)), np.random.default_rng(0)
    velocity = (1 - points[:, 1:] ** 2) * [1, 0] * np.where(points[:, :1] == 3, factor, 1)
    wall = rbfp.Wall(flows.segment([0, 1], [12, 1], 100)[0], [0, 1])
    options = {"density": 1, "viscosity": 0.05, "boundaries": [wall], "symmetry_axis": [[0, 0], [1, 0]]}
    field = rbfp.reconstruct(points, velocity + rng.normal(0, 0.005, points.shape), **options)
    between = grid(np.linspace(0, 12, 23), [0.0, 0.8])
    assert np.std(field.pressure(between) + 0.2 * between[:, 0]) < 0.03 * np.std(0.2 * between[:, 0])
    reported = [text for text in field.diagnostics.warnings if "disagree in flow rate" in text]
    assert len(reported) == (factor > 1) and all("round (3," in text for text in reported)
    assert np.isfinite(field.to_dataset(grid=[20, 5])["p"]).mean() > 0.9


@pytest.mark.parametrize("frames", [1, 5], ids=["gaussians", "lattice"])
def test_a_bad_region_stays_a_local_fault(frames):
    points, rng = grid(*[np.linspace(0, 4, 48)] * 2), np.random.default_rng(0)
    (sx, sy), (cx, cy), offsets = np.sin(points.T), np.cos(points.T), points - [2.6, 1.3]
    velocity, pressure, distance = np.c_[sx * cy, -cx * sy], (cx**2 + cy**2) / 2, np.hypot(*offsets.T)
    noise, inside, outside = rng.normal(0, 0.005, (frames, *points.shape)), distance < 0.4, distance > 0.9

    def solved(spoilt):
        wrong = spoilt * np.maximum(1 - (distance[:, None] / 0.6) ** 2, 0) ** 2 * [0.5, 0.4]
        series = [(points, velocity + wrong + own) for own in noise]
        if frames == 1:
            field = rbfp.reconstruct(*series[0], density=1, viscosity=0)
        else:
            field = list(rbfp.reconstruct_series(series, dt=0.1, density=1, viscosity=0))[2]
        spread = field.pressure_uncertainty(points[inside], relative_to=points[0])
        return np.std((field.pressure(points) - pressure)[outside]) / pressure.std(), rms(spread)

    (clean, small), (spoilt, large) = solved(0), solved(1)
    assert spoilt < clean + 0.015 and large > 2 * small


def test_means_of_few_samples_count_for_less():
    flow, rng = flows.Vortex(), np.random.default_rng(0)
    truth = flow.sample(700, rng)
    samples = np.where(rng.uniform(size=700) < 0.5, 4, 400)
    velocity = truth.velocity + rng.normal(0, 1, (700, 2)) * samples[:, None] ** -0.5
    plain, weighed = (
        rbfp.reconstruct(truth.points, velocity, density=1, viscosity=0, samples=own) for own in (None, samples)
    )
    errors = [np.std(field.pressure(truth.points) - truth.pressure) for field in (plain, weighed)]
    assert errors[1] < 0.7 * errors[0] and errors[1] < 2 * rms(weighed.pressure_uncertainty(truth.points))
