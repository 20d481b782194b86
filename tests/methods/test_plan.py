"""The plan follows from what was given, and says why."""

import numpy as np
import pytest

import rbfp
from helpers import grid
from rbfp.geometry.boundaries import WallCondition
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.plan import Clock, Request, make_plan
from rbfp.series.states import FrameState, with_neighbours
from rbfp.settings import CoupledSettings, PoissonSettings


def plan(count=500, dimension=2, tracked=False, walled=False, settings=None, dt=None, window=None, **experiment):
    vectors = np.zeros((count, dimension))
    frames = [Frame(vectors, vectors, acceleration=vectors if tracked else None)] * 3
    request = Request(settings or CoupledSettings(), dt and Clock(dt), window)
    return make_plan(frames, [WallCondition.NO_SLIP] * walled, Experiment(1, 1, **experiment), request)


@pytest.mark.parametrize(
    ("given", "solver", "timing", "words"),
    [
        ({}, "rbf", "independent", "No wall"),
        ({"walled": True}, "bspline", "independent", "A wall"),
        ({"walled": True, "tracked": True}, "bspline", "independent", "A wall"),
        ({"walled": True, "symmetry_axis": [[0, 0], [1, 0]]}, "bspline", "independent", "A wall"),
        ({"walled": True, "dt": 1}, "bspline", "together", "at once"),
        ({"walled": True, "settings": CoupledSettings(thin=False)}, "bspline", "independent", "A wall"),
        ({"walled": True, "settings": CoupledSettings(refine=True), "dt": 1}, "rbf", "differenced", "A setting"),
        ({"walled": True, "dimension": 3, "dt": 1}, "bspline", "together", "at once"),
        ({"tracked": True, "dt": 1, "resolution": 0.1}, "spectral", "together", "No wall"),
        ({"tracked": True, "dt": 1, "rotation": 1}, "rbf", "independent", "fitted alone"),
        ({"settings": PoissonSettings(), "dt": 1}, "poisson", "differenced", "paper"),
        ({"count": 30, "dt": 1}, "spectral", "pool", "too few"),
        ({"count": 30, "dt": 1, "walled": True}, "bspline", "pool", "too few"),
        ({"settings": CoupledSettings(solver="spectral"), "walled": True}, "spectral", "independent", "asked"),
        ({"settings": CoupledSettings(solver="bspline"), "dt": 1}, "bspline", "together", "asked"),
        ({"count": 30, "dt": 1, "window": 3}, "rbf", "differenced", "differenced"),
    ],
)
def test_what_was_given_decides(given, solver, timing, words):
    chosen = plan(**given)
    assert (chosen.solver, chosen.timing) == (solver, timing) and words in chosen.reason


@pytest.mark.parametrize(
    ("solver", "given", "words"),
    [
        ("rbf", {"resolution": 0.1}, "resolution"),
        ("spectral", {"symmetry_axis": [[0, 0], [1, 0]]}, "axis"),
        ("spectral", {"tracked": True, "rotation": 1}, "rotation"),
        ("spectral", {"count": 30, "dt": 1, "walled": True}, "walls"),
    ],
)
def test_a_solver_that_cannot_serve_the_input_is_refused_with_the_reason(solver, given, words):
    with pytest.raises(rbfp.InputError, match=f"solver={solver} cannot.*{words}"):
        plan(settings=CoupledSettings(solver=solver), **given)


@pytest.mark.parametrize(("lines", "solver"), [(8, "bspline"), (50, "rbf")])
def test_profiles_get_b_splines_and_a_grid_gets_rbfs(lines, solver):
    points = grid(np.linspace(0, 1, lines), np.linspace(0, 1, 60))
    request = Request(CoupledSettings())
    assert make_plan([Frame(points, points * [1, -1])], [], Experiment(1, 1), request).solver == solver


def test_a_window_that_cannot_act_is_refused():
    with pytest.raises(rbfp.InputError, match="Drop window"):
        plan(tracked=True, dt=1, window=5, settings=PoissonSettings())


def test_slots_get_their_neighbours_across_gaps_and_no_sooner_than_they_must():
    indices, taken = [0, 1, 2, 6, 7, 8, 9], []
    stream = with_neighbours((taken.append(index) or FrameState(index, None) for index in indices), 2)
    first = next(stream)
    assert taken == [0, 1, 2]
    found = {state.index: [other.index for other in near] for state, near in [first, *stream]}
    assert found == {index: [other for other in indices if abs(other - index) <= 2] for index in indices}
