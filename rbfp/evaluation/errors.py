"""Relative errors against the truth."""

import math

import numpy as np

from rbfp.arrays import Floats


def velocity_error(result: Floats, truth: Floats) -> float:
    """E_U: the sum of the components' error norms over the sum of their norms. Both are (n, d)."""
    return _fraction(np.linalg.norm(result - truth, axis=0).sum(), np.linalg.norm(truth, axis=0).sum())


def pressure_error(result: Floats, truth: Floats, remove_means: bool = False) -> float:
    """E_P, or E_P° with `remove_means`. Both are (n,)."""
    if remove_means:
        result, truth = result - result.mean(), truth - truth.mean()
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def _relative(result: Floats, truth: Floats) -> float:
    return _fraction(np.linalg.norm(result - truth), np.linalg.norm(truth))


def _fraction(part: np.floating, whole: np.floating) -> float:
    return float(part / whole) if whole else math.nan
