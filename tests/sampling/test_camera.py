"""Particle images, their correlation."""

from dataclasses import dataclass

import numpy as np
import pytest

from rbfp import flows
from rbfp.sampling.camera.correlation import correlate
from rbfp.sampling.camera.images import Sensor, expose, render
from rbfp.sampling.camera.settings import CameraSettings


@dataclass
class Wave(flows.Flow):
    """On pixels of 1 m, with pulses 1 s apart."""

    length: float = 100.0
    amplitude: float = 1.0
    stream: float = 3.3

    def bounds(self):
        return [0, 0], [384, 384]

    def velocity(self, points):
        wave = self.amplitude * np.sin(2 * np.pi * points[:, 1] / self.length)
        return np.column_stack([self.stream + wave, 0 * wave])

    def pressure(self, points):
        return np.zeros(len(points))


def film(flow, ppp=0.08, **keys):
    camera, sensor = CameraSettings(pulse_separation=1.0, **keys), Sensor.over(flow, 384**2)
    rng = np.random.default_rng(0)
    images = expose(flow, sensor, camera, flow.truth_at(int(ppp * 384**2), rng, 0.0).points, 0.0, rng)
    centres, shifts, valid = correlate(images, camera.window, camera.step)
    return sensor.origin + centres[valid], shifts[valid]


def test_a_spot_keeps_its_light_its_position_and_its_size():
    image = render(np.array([[10.3, 7.8]]), np.ones(1), 4.0, (20, 16))
    x, y = np.indices(image.shape)
    assert image.sum() == pytest.approx(np.pi * 4.0**2 / 8, rel=1e-3)
    assert [np.average(own, weights=image) for own in (x, y)] == pytest.approx([10.3, 7.8], abs=1e-3)
    assert np.average((x - 10.3) ** 2, weights=image) == pytest.approx(1 + 1 / 12, rel=0.01)


@pytest.mark.parametrize("length", [128, 64, 43, 32, 23])
def test_a_sine_wave_is_damped_as_by_a_top_hat_window(length):
    points, shifts = film(Wave(length=length, amplitude=0.5), window=32)
    terms = np.column_stack([0.5 * np.sin(2 * np.pi * points[:, 1] / length), np.ones(len(points))])
    response, stream = np.linalg.lstsq(terms, shifts[:, 0])[0]
    assert response == pytest.approx(np.sinc(32 / length), abs=0.06) and stream == pytest.approx(3.3, abs=0.02)


def test_deformation_follows_a_shear_that_smears_a_plain_peak():
    flow = Wave(length=300, amplitude=9.0, stream=0.0)
    points, shifts = film(flow, window=24)
    assert np.sqrt(np.mean((shifts - flow.velocity(points)) ** 2)) < 0.15


@pytest.mark.parametrize(
    "keys", [{"ppp": 0.015}, {"image_noise": 0.15}, {"loss": 0.5}, {"diameter": 0.8}, {"window": 16}]
)
def test_each_key_costs_accuracy(keys):
    flow = Wave(amplitude=0.0)
    assert np.std(film(flow, **keys)[1], axis=0).sum() > 1.3 * np.std(film(flow)[1], axis=0).sum()
