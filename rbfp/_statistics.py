"""Small measures of arrays."""

import numpy as np

from rbfp._types import Floats, Indices


def ratio(part: Floats, whole: Floats) -> float:
    """‖part‖ / ‖whole‖, and 0 if the whole is zero."""
    size = np.linalg.norm(whole)
    return float(np.linalg.norm(part) / size) if size else 0.0


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def typical_size(vectors: Floats, quantile: float) -> float:
    """The rms length of vectors (n, d), or 1 if it is 0. No wild one counts for more than this quantile."""
    squares = np.sum(vectors**2, axis=1)
    return float(np.sqrt(np.minimum(squares, np.quantile(squares, quantile)).mean())) or 1.0


def relative_spread(uncertainty: Floats) -> Floats:
    """Standard deviations over their median. None is taken as far smaller than that, since the model has errors too."""
    return np.maximum(uncertainty / np.median(uncertainty), 0.2)


def sample_rows(count: int, most: int) -> Indices:
    """A repeatable random subset of rows."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def middle(values: Floats) -> Floats:
    """The median along the second axis, which is short: sorting it is quicker than `np.median`."""
    ordered, count = np.moveaxis(values, 1, -1).copy(), values.shape[1]
    ordered.sort(axis=-1)
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
