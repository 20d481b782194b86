"""The plan follows from what was given, and says why."""

import numpy as np
import pytest

import rbfp
from rbfp.geometry.boundaries import Grip
from rbfp.measurement.experiment import Apparatus
from rbfp.measurement.frame import Frame
from rbfp.methods.plan import Clock, Request, make_plan
from rbfp.series.states import Slot, with_neighbours
from rbfp.settings import CoupledSettings, PoissonSettings


def plan(count=500, dimension=2, tracked=False, walled=False, settings=None, dt=None, window=None, **apparatus):
    vectors = np.zeros((count, dimension))
    frames = [Frame(vectors, vectors, acceleration=vectors if tracked else None)] * 3
    request = Request(settings or CoupledSettings(), dt and Clock(dt), window)
    return make_plan(frames, [Grip.NO_SLIP] * walled, Apparatus(1, 1, **apparatus), request)


@pytest.mark.parametrize(
    ("given", "basis", "timing", "words"),
    [
        ({}, "surveyed", "alone", "No wall"),
        ({"walled": True}, "nested", "alone", "A wall"),
        ({"walled": True, "tracked": True}, "nested", "alone", "A wall"),
        ({"walled": True, "symmetry_axis": [[0, 0], [1, 0]]}, "nested", "alone", "A wall"),
        ({"walled": True, "dt": 1}, "nested", "span", "at once"),
        ({"walled": True, "settings": CoupledSettings(thin=False)}, "nested", "alone", "A wall"),
        ({"walled": True, "settings": CoupledSettings(refine=True), "dt": 1}, "gaussians", "window", "A setting"),
        ({"walled": True, "dimension": 3, "dt": 1}, "nested", "span", "at once"),
        ({"tracked": True, "dt": 1}, "surveyed", "span", "No wall"),
        ({"tracked": True, "dt": 1, "rotation": 1}, "gaussians", "alone", "rotation"),
        ({"settings": PoissonSettings(), "dt": 1}, "paper", "window", "paper"),
        ({"count": 30, "dt": 1}, "nested", "pool", "too few"),
        ({"count": 30, "dt": 1, "window": 3}, "surveyed", "window", "differenced"),
    ],
)
def test_what_was_given_decides(given, basis, timing, words):
    chosen = plan(**given)
    assert (chosen.basis, chosen.timing) == (basis, timing) and words in chosen.reason


def test_a_window_that_cannot_act_is_refused():
    with pytest.raises(rbfp.InputError, match="Drop window"):
        plan(tracked=True, dt=1, window=5, settings=PoissonSettings())


def test_slots_get_their_neighbours_across_gaps_and_no_sooner_than_they_must():
    indices, taken = [0, 1, 2, 6, 7, 8, 9], []
    stream = with_neighbours((taken.append(index) or Slot(index, None) for index in indices), 2)
    first = next(stream)
    assert taken == [0, 1, 2]
    found = {slot.index: [other.index for other in near] for slot, near in [first, *stream]}
    assert found == {index: [other for other in indices if abs(other - index) <= 2] for index in indices}
