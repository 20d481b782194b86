"""Vectors with three components that lie on one plane."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import OutOfPlane
from rbfp.io.measurement import Measurement
from rbfp.numerics.statistics import sample_rows

# As a fraction of its width: the thickness that rounding may give a plane.
_FLAT = 3e-4


def spanned_axes(values: Mapping[str, Floats]) -> list[str]:
    """x, y, z for a volume; for a plane, the two axes in it."""
    if "z" not in values:
        return ["x", "y"]
    finite = {axis: values[axis][np.isfinite(values[axis])] for axis in "xyz"}
    extents = {axis: np.ptp(column) if len(column) else 0.0 for axis, column in finite.items()}
    thinnest = min("zyx", key=extents.__getitem__)
    return [axis for axis in "xyz" if axis != thinnest or extents[axis] > 1e-6 * max(extents.values())]


def tilted_axes(points: Floats) -> Floats | None:
    """If points (n, 3) lie on a plane: its two axes, as near to x and y as may be, and its normal, as rows (3, 3)."""
    if points.shape[1] != 3 or len(points) < 6 or np.abs(points).max() > 1e100:
        return None
    sample = points[sample_rows(len(points), 5000)]
    _, sizes, directions = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    if not sizes[2] < _FLAT * sizes[1] or np.ptp(points @ directions[2]) > 10 * _FLAT * np.ptp(points @ directions[1]):
        return None
    within = np.delete(np.eye(3) - np.outer(directions[2], directions[2]), 2 - np.abs(directions[2, ::-1]).argmax(), 0)
    columns, triangle = np.linalg.qr(within.T)
    axes = (columns * np.sign(triangle.diagonal())).T
    return np.vstack([axes, np.cross(*axes)])


def in_the_plane(data: Measurement, axes: Floats) -> Measurement:
    """With all its vectors along these axes (2, 3)."""

    def turned(values: Floats | None) -> Floats | None:
        return None if values is None else values @ axes.T

    def spread(values: Floats | None) -> Floats | None:
        return None if values is None else np.sqrt(values**2 @ axes.T**2)

    return replace(
        data,
        points=data.points @ axes.T,
        velocity=data.velocity @ axes.T,
        acceleration=turned(data.acceleration),
        body_force=turned(data.body_force),
        reynolds_stress=None if data.reynolds_stress is None else axes @ data.reynolds_stress @ axes.T,
        uncertainty=spread(data.uncertainty),
        acceleration_uncertainty=spread(data.acceleration_uncertainty),
        _rejected={reason: points @ axes.T for reason, points in data._rejected.items()},
    )


def out_of_plane(normal: Floats, in_plane: Floats) -> list[str]:
    """A warning if the velocity normal to the plane is large beside that within it."""
    normal, speed = normal[np.isfinite(normal)], np.sqrt(np.mean(np.sum(in_plane**2, axis=1)))
    size = np.sqrt(np.mean(normal**2)) if len(normal) else 0.0
    if not size or (size <= 0.2 * speed and normal.std() <= 0.05 * speed):
        return []
    return [
        OutOfPlane(
            f"The out-of-plane velocity is {size / (speed or size):.0%} of the in-plane one (rms). Its transport of "
            "momentum cannot be measured in one plane, so the planar pressure may be wrong. Round an axis it is swirl: "
            "pass --symmetry-axis."
        )
    ]
