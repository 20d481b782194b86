"""Small measures of arrays."""

from collections.abc import Callable

import numpy as np

from rbfp.arrays import Floats, Indices


def ratio(part: Floats, whole: Floats) -> float:
    """‖part‖ / ‖whole‖, and 0 if the whole is zero."""
    size = np.linalg.norm(whole)
    return float(np.linalg.norm(part) / size) if size else 0.0


def rms(values: Floats) -> float:
    """The root mean square of all entries."""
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


def median_around(values: Floats, neighbours: Indices) -> Floats:
    """Of values (n, …), over each one's few `neighbours` (n, k). Sorting so few is quicker than `np.median`."""
    count = neighbours.shape[1]

    def median(gathered: Floats) -> Floats:
        gathered.sort()
        return (gathered[:, (count - 1) // 2] + gathered[:, count // 2]) / 2

    return _around(median, values, neighbours)


def mean_around(values: Floats, neighbours: Indices) -> Floats:
    """The same for the mean."""
    return _around(lambda gathered: np.einsum("nk->n", gathered) / neighbours.shape[1], values, neighbours)


def _around(measure: Callable[[Floats], Floats], values: Floats, neighbours: Indices) -> Floats:
    """One column at a time, which is three times as quick as gathering whole rows."""
    columns = np.ascontiguousarray(values.reshape(len(values), -1).T)
    return np.column_stack([measure(column.take(neighbours)) for column in columns]).reshape(values.shape)
