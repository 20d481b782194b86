"""Synthetic particle tracking, which sees only noisy positions."""

import numpy as np

from rbfp.arrays import Floats, Indices
from rbfp.flows.flow import Flow, follow
from rbfp.io.tracks import Motion, differentiate
from rbfp.sampling.noise import axis_factors, normal_field
from rbfp.sampling.settings import Sampling


def track_particles(flow: Flow, points: Floats, sampling: Sampling, rng: np.random.Generator) -> tuple[Indices, Motion]:
    """Follow the particles that pass these points (n, d) in the middle frame, and differentiate their noisy paths.

    Returns the frame of each row, and the rows' motion, in which time is counted in frames.
    """
    paths = follow(flow, points, sampling.frame_interval or 1.0, sampling.frames)
    deviation = sampling.position_noise * axis_factors(points, sampling.depth_noise)
    paths += deviation * np.array([normal_field(frame, sampling.noise_correlation, rng) for frame in paths])
    frames, tracks = np.indices(paths.shape[:2]).reshape(2, -1)
    return frames, differentiate(paths.reshape(len(frames), -1), frames, tracks, sampling.window)
