"""Measurement noise and outliers."""

import numpy as np

from rbfp.arrays import Floats
from rbfp.sampling.settings import Sampling


def corrupt(vectors: Floats, sampling: Sampling, rng: np.random.Generator) -> Floats:
    """Add noise to vectors (n, d), and replace some by random ones as large as the largest."""
    sizes = np.linalg.norm(vectors, axis=1)
    if sampling.noise_model == "uniform":
        noisy = vectors * (1 + sampling.noise * rng.uniform(-1, 1, vectors.shape))
    else:
        noisy = vectors + sampling.noise * np.sqrt(np.mean(sizes**2)) * rng.standard_normal(vectors.shape)
    spurious = rng.permutation(len(vectors))[: round(sampling.outliers * len(vectors))]
    noisy[spurious] = sizes.max() * rng.uniform(-1, 1, noisy[spurious].shape)
    return noisy
