"""Methods compared in pairs, on the same samples. What makes a sample hard for both then cancels."""

from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from rbfp.study.reporting.summary import at_best, criterion

CONFIDENCE = 0.95


def paired(grid: xr.Dataset) -> list[dict[str, Any]]:
    """Each pair of methods at their best settings, the better one first. docs/files.md describes the entries."""
    errors = {method: part[criterion(grid)] for method, part in at_best(grid).items()}
    logs = {method: xr.apply_ufunc(np.log, error.where(error > 0)) for method, error in errors.items()}
    pairs = []
    for first, second in combinations(logs, 2):
        if not (difference := logs[first] - logs[second]).count():
            continue
        if difference.mean() > 0:
            first, second, difference = second, first, -difference
        pairs.append({"first": first, "second": second, **_compared(difference)})
    return pairs


def _compared(log_ratios: xr.DataArray) -> dict[str, Any]:
    """The samples of one seed share their particles, so only the seeds are independent."""
    by_seed = log_ratios.mean([axis for axis in log_ratios.dims if axis != "seed"]).values.ravel()
    by_seed = by_seed[np.isfinite(by_seed)]
    count, mean, interval = len(by_seed), by_seed.mean(), None
    if count > 1:
        reach = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * by_seed.std(ddof=1) / np.sqrt(count)
        interval = np.exp([mean - reach, mean + reach]).tolist()
    return {
        "ratio": float(np.exp(mean)),
        "interval": interval,
        "seeds": count,
        "samples": int(log_ratios.count()),
        "wins": int((log_ratios < 0).sum()),
    }
