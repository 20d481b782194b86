"""Every kind of input, with every basis, either acts on the result or is refused in words."""

import warnings
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import rbfp
from rbfp import flows

POINTS = np.random.default_rng(0).uniform([0, 0.05], 1, (260, 2))
NOISE = np.random.default_rng(1).normal(0, 0.01, (4, *POINTS.shape))
FLOOR = flows.segment([0, 0], [1, 0], 20)[0]
BASES = ("gaussians", "lattice", "nested", "poisson")
INPUTS = {
    "walls": {"boundaries": [rbfp.Wall(FLOOR[::-1] * [1, 0] + [0, 1.03], [0, 1], [3.0, 0])]},
    "taps": {"boundaries": [rbfp.Taps([[0.2, 0.5], [0.8, 0.5]], [0.0, 2.0])]},
    "uncertainties": {"uncertainty": np.where(POINTS[:, 0] < 0.5, 0.003, 0.1)},
    "stresses": {"reynolds_stress": POINTS[:, :1, None] * np.eye(2)},
    "accelerations": {"acceleration": np.array([2.0, 0]) + NOISE[3]},
    "an axis": {"symmetry_axis": [[0, -0.1], [1, -0.1]]},
    "a series": {"growth": 0.1},
}


def solve(basis, boundaries=(), growth=None, **inputs):
    """Flow along a wall. With a `growth`, or the nested basis, it is the middle one of three frames."""
    edges = [rbfp.Wall(FLOOR, [0, -1]), *boundaries] if basis != "lattice" else list(boundaries)
    edges += [rbfp.Opening(*flows.box([0, 0], [1, 1], 20))] * (basis == "poisson")
    options = {"density": 1, "viscosity": 0.1, "boundaries": edges}
    options |= {"gaussians": {"n_k": [8], "momentum_weight": 1.0}, "poisson": {"method": "poisson"}}.get(basis, {})
    profile = (POINTS[:, 1:] * (2 - POINTS[:, 1:])) * [1, 0]
    if growth is None and basis != "nested":
        return rbfp.reconstruct(POINTS, profile + NOISE[1], **options, **inputs)
    own = {name: inputs.pop(name, None) for name in ("uncertainty", "acceleration")}
    frames = [
        SimpleNamespace(points=POINTS, velocity=profile * (1 + (growth or 0) * (n - 1)) + NOISE[n], **own)
        for n in range(3)
    ]
    return list(rbfp.reconstruct_series(frames, dt=0.1, **options, **inputs))[1]


@cache
def result(basis, kind=None):
    with warnings.catch_warnings(), patch("rbfp._solvers.choice.fills_the_field", lambda _: basis == "lattice"):
        warnings.simplefilter("ignore", rbfp.TrustWarning)
        return solve(basis, **INPUTS.get(kind, {}))


@pytest.mark.parametrize("basis", BASES)
def test_an_input_acts_or_is_refused(basis):
    plain, refused = result(basis), {}
    assert plain.diagnostics.settings.get("basis", "poisson") == basis
    for kind in INPUTS:
        try:
            change = result(basis, kind).pressure(POINTS) - plain.pressure(POINTS)
        except rbfp.InputError as error:
            refused[kind] = str(error)
        else:
            assert change.std() > 2e-3 * plain.pressure(POINTS).std(), kind
    expected = {
        "nested": {"stresses": "reynolds_stress"},
        "poisson": {"uncertainties": "Drop uncertainty", "an axis": "Drop symmetry_axis"},
    }.get(basis, {})
    assert refused.keys() == expected.keys()
    assert all(words in refused[kind] for kind, words in expected.items())


@pytest.mark.parametrize("settings", [{}, {"refine": True}], ids=["nested", "gaussians"])
def test_a_recording_on_a_grid_keeps_its_wall_layer(settings):
    flow, rng = flows.Hiemenz(viscosity=1e-3, angle=0), np.random.default_rng(0)
    (wall,), (low, high) = flow.boundaries(), flow.bounds()
    points = np.stack(np.meshgrid(np.linspace(low[0], high[0], 30), np.linspace(0.01, high[1], 70)), -1).reshape(-1, 2)
    frames = [(points, flow.velocity(points) + rng.normal(0, 0.003, points.shape)) for _ in range(2)]
    fluid = {"density": flow.density, "viscosity": flow.viscosity}
    field = next(rbfp.reconstruct_series(frames, dt=0.05, boundaries=[wall], **fluid, **settings))
    exact = flow.wall_shear(wall.points)
    assert np.linalg.norm(field.wall_shear(wall) - exact) < 0.1 * np.linalg.norm(exact)
