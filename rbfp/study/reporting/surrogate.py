"""Polynomials fitted to the log error of a Sobol design, which has no grid to average over."""

from itertools import combinations

import numpy as np
import xarray as xr
from scipy.special import eval_legendre

from rbfp.arrays import Floats
from rbfp.study.planning.design import AXIS

_LEVELS = 9


def drawn_keys(grid: xr.Dataset | xr.DataArray) -> list[str]:
    """The keys whose values were drawn from intervals."""
    return [str(key) for key, values in grid.coords.items() if AXIS in values.dims and key != AXIS]


def term_variances(logs: xr.DataArray) -> dict[str, float]:
    """The variance of each key's term, and each pair's, in one least-squares fit. Empty if the points are too few."""
    keys = [*drawn_keys(logs), *(str(axis) for axis in logs.dims if axis != AXIS and logs.sizes[axis] > 1)]
    rows = logs.to_dataframe("log").reset_index().dropna(subset="log")
    mains, slopes = {}, {}
    for key in keys:
        if key in logs.dims:
            members = rows[key].to_numpy()[:, None] == logs[key].values[1:]
            mains[key] = slopes[key] = members - members.mean(axis=0)
        else:
            mains[key] = _polynomials(logs[key], rows[key].to_numpy())
            slopes[key] = mains[key][:, :1]
    pairs = {
        f"{a} × {b}": (slopes[a][:, :, None] * slopes[b][:, None]).reshape(len(rows), -1)
        for a, b in combinations(keys, 2)
    }
    for terms in (mains | pairs, mains):
        if (weights := _fit(list(terms.values()), rows["log"].to_numpy())) is not None:
            return {
                name: float(np.var(terms[name] @ coefficients))
                for name, coefficients in zip(terms, weights[1:], strict=True)
            }
    return {}


def on_a_grid(error: xr.DataArray, kept: list[str]) -> xr.DataArray:
    """The fitted error on levels of the `kept` keys, as a geometric mean over the other drawn ones."""
    levels = {key: np.unique(np.quantile(error[key], np.linspace(0, 1, _LEVELS), method="nearest")) for key in kept}
    nodes = [mesh.ravel() for mesh in np.meshgrid(*levels.values(), indexing="ij")]
    others = [_polynomials(error[key], error[key].values) for key in drawn_keys(error) if key not in kept]

    def terms(values: list[Floats]) -> list[Floats]:
        mains = [_polynomials(error[key], settings) for key, settings in zip(kept, values, strict=True)]
        return mains + [a[:, :1] * b[:, :1] for a, b in combinations(mains, 2)]

    measured, wanted = terms([error[key].values for key in kept]), terms(nodes)

    def fitted(errors: Floats) -> Floats:
        valid = np.isfinite(errors) & (errors > 0)
        weights = _fit([term[valid] for term in measured + others], np.log(errors[valid]))
        if weights is None:
            return np.full([len(settings) for settings in levels.values()], np.nan)
        logs = weights[0] + sum(term @ coefficients for term, coefficients in zip(wanted, weights[1:], strict=False))
        return np.exp(logs).reshape([len(settings) for settings in levels.values()])

    plain = error.drop_vars(drawn_keys(error))
    result = xr.apply_ufunc(fitted, plain, input_core_dims=[[AXIS]], output_core_dims=[kept], vectorize=True)
    return result.assign_coords(levels)


def _polynomials(coordinate: xr.DataArray, values: Floats) -> Floats:
    """Legendre's first two, (n, 2), on the scale in which the coordinate was drawn evenly."""
    scale = np.log if coordinate.attrs.get("scale") == "log" else np.asarray
    drawn = scale(coordinate.values)
    return eval_legendre([1, 2], 2 * (scale(values)[:, None] - drawn.min()) / (np.ptp(drawn) or 1) - 1)


def _fit(terms: list[Floats], values: Floats) -> list[Floats] | None:
    """The constant, and then each term's weights. None without two values for each weight."""
    terms = [np.ones((len(values), 1)), *terms]
    matrix = np.hstack(terms)
    if len(values) < 2 * matrix.shape[1]:
        return None
    return np.split(np.linalg.lstsq(matrix, values)[0], np.cumsum([term.shape[1] for term in terms])[:-1])
