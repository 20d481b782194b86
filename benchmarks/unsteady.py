"""Exact flows round moving walls, measured with 2 % of noise. The tests use smaller versions of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import rbfp
from rbfp import flows


@dataclass(frozen=True)
class Recording:
    """`pressure` takes points and a frame's number."""

    frames: list[tuple[np.ndarray, np.ndarray]]
    wall: rbfp.MovingWall
    pressure: Callable[[np.ndarray, int], np.ndarray]
    options: dict

    def fields(self, **others) -> list[rbfp.Field]:
        return list(rbfp.reconstruct_series(self.frames, **{"boundaries": [self.wall], **self.options, **others}))

    def wall_error(self, fields: list[rbfp.Field]) -> float:
        """In per cent, over all frames, with the mean over the vectors as the level."""
        errors, exact = [], []
        for frame, field in enumerate(fields):
            points = self.wall[frame].points
            exact.append(self.pressure(points, frame) - self.pressure(self.frames[frame][0], frame).mean())
            errors.append(field.pressure(points) - exact[-1])
        return 100 * np.linalg.norm(errors) / np.linalg.norm(exact)


def measured(clouds: list[np.ndarray], velocity: Callable[[np.ndarray, int], np.ndarray]) -> list[tuple]:
    exact, rng = [velocity(points, frame) for frame, points in enumerate(clouds)], np.random.default_rng(1)
    noise = 0.02 * np.sqrt(np.mean(np.vstack(exact) ** 2))
    return [(points, own + rng.normal(0, noise, own.shape)) for points, own in zip(clouds, exact, strict=True)]


def pulsating_cylinder(count: int = 2000, frames: int = 11) -> Recording:
    times, rng = 0.15 * np.arange(frames), np.random.default_rng(0)
    radius, rate = 0.5 + 0.08 * np.sin(times + 0.4), 0.08 * np.cos(times + 0.4)
    source, growth = radius * rate, rate**2 - radius * (radius - 0.5)

    def pressure(points: np.ndarray, frame: int) -> np.ndarray:
        squares = np.sum(points**2, axis=1)
        return -growth[frame] * np.log(squares) / 2 - source[frame] ** 2 / (2 * squares)

    clouds = [x[np.hypot(*x.T) > own + 0.05] for own in radius for x in [rng.uniform(-1.5, 1.5, (count, 2))]]
    return Recording(
        measured(clouds, lambda x, frame: source[frame] * x / np.sum(x**2, axis=1, keepdims=True)),
        rbfp.MovingWall(radius[:, None, None] * flows.ball([0, 0], 1, 96)[0]),
        pressure,
        {"dt": 0.15, "density": 1.0, "viscosity": 0.001},
    )


def waving_sheet(count: int = 2000, frames: int = 11, height: float = 0.15) -> Recording:
    """Taylor's (1951), in creeping flow, with its higher harmonics. The wavenumber and the frequency are 1."""
    times, rng, along, n = 0.2 * np.arange(frames), np.random.default_rng(0), np.linspace(0, 7, 120), np.arange(1, 13)

    def harmonics(points: np.ndarray, time: float) -> np.ndarray:
        """u, v and p (3, m, 25) of a uniform stream, and of the stream functions (1 and y) · exp(−ny) of each wave."""
        y, waves = points[:, 1:], np.exp(n * (1j * (points[:, :1] - time) - points[:, 1:])) * 1j ** (n - 1)
        plain = [-n * waves.imag, -n * waves.real, 0 * waves.real]
        growing = [(1 - n * y) * waves.imag, -n * y * waves.real, -2 * n * waves.real]
        return np.dstack([[1 + 0 * y, 0 * y, 0 * y], plain, growing])

    sheets = np.array([np.column_stack([along, height * np.sin(along - time)]) for time in times])
    weights = np.linalg.lstsq(np.vstack(harmonics(sheets[0], 0)[:2]), np.r_[0 * along, -height * np.cos(along)])[0]
    clouds = rng.uniform([0, -height], [7, 3], (frames, count, 2))
    clouds = [x[x[:, 1] > height * np.sin(x[:, 0] - time) + 0.08] for x, time in zip(clouds, times, strict=True)]
    return Recording(
        measured(clouds, lambda x, frame: (harmonics(x, times[frame])[:2] @ weights).T),
        rbfp.MovingWall(sheets),
        lambda x, frame: harmonics(x, times[frame])[2] @ weights,
        {"dt": 0.2, "density": 0.0, "viscosity": 1.0},
    )


def oscillating_sphere(count: int = 6000, frames: int = 9, stroke: float = 0.005) -> Recording:
    """Stokes's (1851), to first order in its stroke. The radius and the frequency are 1, and the layer is 0.5 thick."""
    times, rng, k = 0.2 * np.arange(frames), np.random.default_rng(0), 2 + 2j
    phases, axis = stroke * np.exp(-1j * (times + 0.3)), np.array([1.0, 0, 0])
    centres, dipole = np.outer((1j * phases).real, axis), -(1 + 3j / k - 3 / k**2) / 2

    def velocity(points: np.ndarray, frame: int) -> np.ndarray:
        r = np.linalg.norm(offsets := points - centres[frame], axis=1, keepdims=True)
        wave, radial = 1.5j / k * np.exp(1j * k * (r - 1)), offsets * offsets[:, :1] / r**2
        slope = (wave * (r + 1j / k) + dipole) / r**2
        bend = 1j * k * wave / r - 2 * slope / r
        return (phases[frame] * (-bend * (axis - radial) - slope / r * (axis + radial))).real

    def pressure(points: np.ndarray, frame: int) -> np.ndarray:
        offsets = points - centres[frame]
        return (1j * dipole * phases[frame]).real * offsets[:, 0] / np.linalg.norm(offsets, axis=1) ** 3

    clouds = [x[np.linalg.norm(x, axis=1) > 1.05] for x in rng.uniform(-2.2, 2.2, (frames, count, 3))]
    surface = flows.ball([0, 0, 0], 1, 500)[0]
    return Recording(
        measured(clouds, velocity),
        rbfp.MovingWall(centres[:, None] + surface, -surface),
        pressure,
        {"dt": 0.2, "density": 1.0, "viscosity": 0.125},
    )
