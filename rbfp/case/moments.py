"""The mean and the rms pressure of a series, gathered frame by frame."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from rbfp.arrays import Floats
from rbfp.fields.coverage import covered
from rbfp.fields.dataset import axes_of, position_attributes
from rbfp.numerics.neighbours import interpolate

NAMES = ["p_mean", "p_rms", "mean_x", "mean_y", "mean_z"]


class Moments:
    """On the grid, or else at the points of the first frame, to which the others are interpolated."""

    def __init__(self) -> None:
        self._first: xr.Dataset | None = None

    def add(self, frame: xr.Dataset) -> None:
        if self._first is None:
            self._first, (self._count, self._mean, self._squares) = frame, np.zeros((3, *frame["p"].shape))
        pressure = self._at_the_first_points(self._first, frame) if "point" in frame.dims else frame["p"].values
        known = np.isfinite(pressure)
        # Welford's update, which an ambient pressure does not swamp.
        change = np.where(known, pressure - self._mean, 0.0)
        self._count += known
        self._mean += change / np.maximum(self._count, 1)
        self._squares += change**2 * (1 - 1 / np.maximum(self._count, 1))

    def variables(self) -> dict[str, xr.Variable]:
        if self._first is None:
            return {}
        dimensions, count = self._first["p"].dims, np.where(self._count, self._count, np.nan)
        values = {
            "p_mean": (self._mean * count / count, "mean pressure", "time: mean"),
            "p_rms": (np.sqrt(self._squares / count), "rms of the pressure about its mean", "time: standard_deviation"),
        }
        result = {
            name: xr.Variable(dimensions, array, {"long_name": meaning, "units": "Pa", "cell_methods": method})
            for name, (array, meaning, method) in values.items()
        }
        for axis in axes_of(self._first) if "point" in dimensions else []:
            result[f"mean_{axis}"] = xr.Variable(dimensions, self._first[axis].values, position_attributes(axis))
        return result

    @staticmethod
    def _at_the_first_points(first: xr.Dataset, frame: xr.Dataset) -> Floats:
        sites, points = (np.column_stack([part[axis].values for axis in axes_of(part)]) for part in (first, frame))
        if np.array_equal(sites, points):
            return frame["p"].values
        distance, nearest = KDTree(points, balanced_tree=False).query(sites)
        pressure, between = np.where(distance == 0, frame["p"].values[nearest], np.nan), np.flatnonzero(distance)
        # On a grid nearly all points are met exactly, and a vector that is missing is just left out.
        if len(between) > len(sites) / 2 and len(between := between[covered(points, sites[between])]):
            pressure[between] = interpolate(points, frame["p"].values[:, None], sites[between])[:, 0]
        return pressure
