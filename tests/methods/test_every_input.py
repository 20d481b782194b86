"""Every kind of input, with every basis, either acts on the result or is refused in words."""

import warnings
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import rbfp
from rbfp import flows
from rbfp.numerics.threads import serial

POINTS = np.random.default_rng(0).uniform([0, 0.05], 1, (150, 2))
NOISE = np.random.default_rng(1).normal(0, 0.01, (6, *POINTS.shape))
PROFILE = (POINTS[:, 1:] * (2 - POINTS[:, 1:])) * [1, 0]
LEFT = POINTS[:, 0] < 0.5
FLOOR = flows.segment([0, 0], [1, 0], 20)[0]
# What a frame may have for each vector, and what holds for all frames.
COLUMNS = {
    "uncertainties, one of them 0": {"uncertainty": np.where(LEFT, 0.003, 0.1) * (np.arange(len(LEFT)) > 0)},
    "samples": {"samples": np.where(LEFT, 1000, 1)},
    "stresses": {"reynolds_stress": POINTS[:, :1, None] * np.eye(2)},
    "a body force": {"body_force": POINTS[:, ::-1]},
    "accelerations": {"acceleration": 1.5 * PROFILE + [0.3, 0] + 10 * NOISE[5]},
}
OPTIONS = {
    "a wall": {"boundaries": [rbfp.Wall(FLOOR[::-1] * [1, 0] + [0, 1.03], [0, 1], [3.0, 0])]},
    "taps": {"boundaries": [rbfp.Taps([[0.2, 0.5], [0.8, 0.5]], [0.0, 2.0])]},
    "an axis": {"symmetry_axis": [[0, -0.1], [1, -0.1]]},
    "gravity": {"gravity": [0, -1]},
    "rotation": {"rotation": 0.5},
    "depth": {"depth": 0.5},
    "a resolution": {"resolution": 0.9},
}
INPUTS = COLUMNS | OPTIONS | {"a window": {"window": 2}}
# The inputs that a basis refuses, and those that lead to another one.
REFUSED = {("poisson", "an axis"): "cannot serve a symmetry_axis"}
REFUSED |= {(basis, "a resolution"): "cannot serve a resolution" for basis in ("poisson", "gaussians")}
MOVED = {("lattice", "a wall"): "nested", ("lattice", "an axis"): "gaussians"}
# A single mean, and a single field with a resolution, get a solver that has the equations in its fit.
MOVED_ALONE = {("lattice", "stresses"): "gaussians", ("lattice", "a resolution"): "nested"}


def solve(basis, series, boundaries=(), **inputs):
    """Flow along a wall. In a `series`, it is the middle one of three frames, which speed up."""
    edges = [rbfp.Wall(FLOOR, [0, -1]), *boundaries] if basis != "lattice" else list(boundaries)
    edges += [rbfp.Opening(*flows.box([0, 0], [1, 1], 20))] * (basis == "poisson")
    options = {"density": 1, "viscosity": 0.1, "boundaries": edges}
    options |= {"gaussians": {"n_k": [8], "momentum_weight": 1.0}, "poisson": {"method": "poisson"}}.get(basis, {})
    if not series:
        return rbfp.reconstruct(POINTS, PROFILE + NOISE[1], **options, **inputs)
    columns = {name: inputs.pop(name) for given in COLUMNS.values() for name in given if name in inputs}
    growths = (0.9, 1.0, 1.2)
    frames = [SimpleNamespace(points=POINTS, velocity=PROFILE * g + NOISE[n], **columns) for n, g in enumerate(growths)]
    return list(rbfp.reconstruct_series(frames, dt=0.1, **options, **inputs))[1]


@cache
def result(basis, series, kind=None):
    with (
        warnings.catch_warnings(),
        patch("rbfp.methods.solver_choice._EVEN", 0 if basis == "lattice" else 1),
        patch("rbfp.methods.solver_choice._is_too_detailed", lambda _: basis == "lattice"),
        # Whether an input acts does not depend on the finest cells, which would take most of the time.
        patch.multiple("rbfp.regression.bspline.domain", _FINEST={2: 1.9}, _AFFORDABLE=1),
        serial(),
    ):
        warnings.simplefilter("ignore", rbfp.TrustWarning)
        return solve(basis, series, **INPUTS.get(kind, {}))


@pytest.mark.parametrize("series", [False, True], ids=["alone", "series"])
@pytest.mark.parametrize("basis", ["gaussians", "lattice", "nested", "poisson"])
def test_an_input_acts_or_is_refused(basis, series):
    plain = result(basis, series).pressure(POINTS)
    moved = MOVED if series else MOVED | MOVED_ALONE
    for kind in INPUTS if series else COLUMNS | OPTIONS:
        if (basis, kind) in REFUSED:
            with pytest.raises(rbfp.InputError, match=REFUSED[basis, kind]):
                result(basis, series, kind)
            continue
        field = result(basis, series, kind)
        assert field.diagnostics.settings.get("basis", "poisson") == moved.get((basis, kind), basis), kind
        assert np.std(field.pressure(POINTS) - plain) > 2e-3 * plain.std(), kind


@pytest.mark.parametrize(("settings", "most"), [({}, 0.02), ({"refine": True}, 0.1)], ids=["nested", "gaussians"])
def test_a_recording_on_a_grid_keeps_its_wall_layer(settings, most):
    flow, rng = flows.Hiemenz(viscosity=1e-3, angle=0), np.random.default_rng(0)
    (wall,), (low, high) = flow.boundaries(), flow.bounds()
    points = np.stack(np.meshgrid(np.linspace(low[0], high[0], 30), np.linspace(0.01, high[1], 70)), -1).reshape(-1, 2)
    frames = [(points, flow.velocity(points) + rng.normal(0, 0.003, points.shape)) for _ in range(2)]
    fluid = {"density": flow.density, "viscosity": flow.viscosity}
    field = next(rbfp.reconstruct_series(frames, dt=0.05, boundaries=[wall], **fluid, **settings))
    exact = flow.wall_shear(wall.points)
    assert np.linalg.norm(field.wall_shear(wall) - exact) < most * np.linalg.norm(exact)
