"""The finite-difference script as a method of studies."""

import numpy as np
import pytest

from helpers import grid
from rbfp import flows
from rbfp.measurement.experiment import Experiment
from rbfp.measurement.frame import Frame
from rbfp.methods.differences import solve_problem
from rbfp.numerics import finite_differences as differences
from rbfp.sampling.instrument import Instrument
from rbfp.sampling.settings import Sampling
from rbfp.settings import DifferencesSettings
from rbfp.study.plugins import Plugin
from rbfp.study.schema import BUILT_IN_TARGETS
from rbfp.study.stages import evaluate as evaluation
from rbfp.study.stages import sample as sampling
from rbfp.study.stages.pressure import by_plugin
from rbfp.study.stages.records import unpack_field


class Given:
    """A task whose parents are at hand."""

    def __init__(self, settings, **records):
        self.settings, self.read = settings, records.__getitem__


def errors(flow, smoothing=0.0, spline=None, **keys):
    own = Sampling(**keys)
    sample = sampling.measure(Instrument(flow, own), sampling.draw(flow, own))
    method = Plugin(
        "differences", BUILT_IN_TARGETS["differences"], {"smoothing": smoothing, "spline_smoothing": spline}
    )
    (result,) = by_plugin([Given(vars(method), sample=sample)])
    assert unpack_field(result).diagnostics.method == "differences"
    return evaluation.evaluate([Given({}, sample=sample, pressure=result)])[0]


@pytest.mark.parametrize("masked", [False, True])
def test_the_script_is_of_second_order_but_of_first_next_to_a_mask(masked):
    misses = []
    for count in (21, 41):
        x, y = np.meshgrid(*[np.linspace(0, 2, count)] * 2, indexing="ij")
        velocity = np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
        fluid = ~(masked & (np.abs(x - 1) < 0.29) & (np.abs(y - 1) < 0.29))
        frames = [np.where(fluid, velocity * np.exp(-0.2 * time), np.nan) for time in (-0.01, 0, 0.01)]
        found = differences.from_frames(frames, [-0.01, 0, 0.01], 2 / (count - 1), 0.1)
        misses.append(np.std((found - (np.cos(2 * x) + np.cos(2 * y)) / 4)[fluid]))
    assert misses[1] < min(misses[0] / (1.8 if masked else 3.5), 0.003)


@pytest.mark.parametrize("model", ["frames", "taylor", "acceleration"])
def test_each_model_brings_its_terms(model):
    flow, keys = flows.ConvectedVortex(core_radius=0.3, stream=10.0), {"particles": 800, "frame_interval": 0.002}
    assert errors(flow, model=model, **keys)["pressure_error_mean_removed"] < 0.1
    assert errors(flow, model="steady", **keys)["pressure_error_mean_removed"] > 0.5


def test_a_smoothing_spline_takes_the_noise_out_of_scattered_vectors():
    flow, keys = flows.Vortex(core_radius=0.3), {"particles": 800, "noise": 0.2}
    assert errors(flow, **keys)["velocity_error"] < 0.3 * errors(flow, spline=0.0, **keys)["velocity_error"]


def test_a_filter_takes_the_noise_out_of_a_grid():
    points = grid(*[np.linspace(-0.5, 0.5, 28)] * 2)
    exact = flows.Vortex(core_radius=0.3).velocity(points)
    problem = Experiment(1, 0).problem(Frame.checked(points, np.random.default_rng(0).normal(exact, 0.4)))
    raw, filtered = (solve_problem(problem, DifferencesSettings(width)).velocity(points) for width in (0.0, 1.0))
    assert np.std(filtered - exact) < 0.5 * np.std(raw - exact)
