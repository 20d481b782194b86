"""Pairs of particle images. An image's first index runs along x, and pixel i covers i − ½ to i + ½."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from rbfp.arrays import Floats
from rbfp.flows import Flow
from rbfp.flows.flow import follow
from rbfp.sampling.camera.settings import CameraSettings

# The displacement of the fastest particles, in pixels, if no pulse separation is given.
_USUAL_SHIFT = 8.0


@dataclass(frozen=True, eq=False)
class Sensor:
    """origin: (2,), m, the centre of the first pixel. pitch: the side of a pixel in the flow, m."""

    origin: Floats
    pitch: float
    shape: tuple[int, ...]

    @classmethod
    def over(cls, flow: Flow, pixels: int) -> "Sensor":
        """About this many square pixels, which fill the flow's bounds."""
        low, high = np.asarray(flow.bounds(), dtype=float)
        pitch = float(np.sqrt(np.prod(high - low) / pixels))
        shape = ((high - low) / pitch + 1e-6).astype(int)
        return cls((low + high - pitch * (shape - 1)) / 2, pitch, tuple(shape.tolist()))


def pulse_separation(flow: Flow, sensor: Sensor, settings: CameraSettings) -> float:
    """Seconds."""
    if settings.pulse_separation is not None:
        return settings.pulse_separation
    speeds = np.linalg.norm(flow.velocity(flow.points_at(2000, np.random.default_rng(0), 0.0)), axis=1)
    return _USUAL_SHIFT * sensor.pitch / (speeds.max() or 1.0)


def expose(
    flow: Flow, sensor: Sensor, settings: CameraSettings, particles: Floats, time: float, rng: np.random.Generator
) -> Floats:
    """Two images (2, *shape) of the particles (n, 2) at this time, s. One in mid-sheet peaks at about 1."""
    lost = round(settings.loss * len(particles))
    points = np.vstack([particles, flow.points_at(lost, rng, time)]) if lost else particles
    first, _, second = follow(flow, points, pulse_separation(flow, sensor, settings) / 2, 3, time, substeps=1)
    # The sheet is Gaussian, and is cut off at 1/e².
    brightness = np.exp(-2 * rng.uniform(-1, 1, len(points)) ** 2)
    images = [
        render((positions[rows] - sensor.origin) / sensor.pitch, brightness[rows], settings.diameter, sensor.shape)
        for positions, rows in ((first, slice(len(particles))), (second, slice(lost, None)))
    ]
    return np.array(images) + settings.image_noise * rng.standard_normal((2, *sensor.shape))


def render(positions: Floats, brightness: Floats, diameter: float, shape: tuple[int, ...]) -> Floats:
    """Gaussian spots at positions (n, 2), integrated over each pixel. They fall to 1/e² at `diameter`, in pixels."""
    reach, width = int(np.ceil(0.8 * diameter)), diameter / np.sqrt(8)
    indices = np.round(positions).astype(int).T[..., None] + np.arange(-reach, reach + 1)
    offsets = indices - positions.T[..., None]
    fractions = np.sqrt(np.pi) / 2 * width * (erf((offsets + 0.5) / width) - erf((offsets - 0.5) / width))
    along, across = fractions * ((indices >= 0) & (indices < np.reshape(shape, (2, 1, 1))))
    pixels = np.ravel_multi_index((indices[0][:, :, None], indices[1][:, None]), shape, mode="clip")
    spots = (brightness[:, None] * along)[:, :, None] * across[:, None]
    return np.bincount(pixels.ravel(), spots.ravel(), shape[0] * shape[1]).astype(float).reshape(shape)
