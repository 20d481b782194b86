"""The noise model `camera`: PIV vectors from images of a flow."""

from typing import Any

import numpy as np

from rbfp.arrays import Floats
from rbfp.flows import Flow
from rbfp.sampling.camera.correlation import correlate
from rbfp.sampling.camera.images import Sensor, expose, pulse_separation
from rbfp.sampling.camera.settings import CameraSettings


def measure(
    points: Floats, velocity: Floats, rng: np.random.Generator, flow: Flow, time: float, pixels: int, **keys: Any
) -> tuple[Floats, Floats]:
    """Render two images of the particles at points (n, 2), and correlate them. `keys` are those of `CameraSettings`.

    The particles follow their curved paths between the pulses, so their `velocity` at one instant is not enough.
    """
    camera = CameraSettings(**keys)
    sensor = Sensor.over(flow, pixels)
    images = expose(flow, sensor, camera, points, time, rng)
    centres, shifts, valid = correlate(images, camera.window, camera.step)
    positions = sensor.origin + sensor.pitch * centres[valid]
    in_fluid = flow.contains_at(positions, time)
    return positions[in_fluid], sensor.pitch / pulse_separation(flow, sensor, camera) * shifts[valid][in_fluid]
