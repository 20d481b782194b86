"""From a shape's own coordinates to those of the vectors."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from rbfp.arrays import Floats
from rbfp.case.model import Case
from rbfp.case.shapes import Shape, Tap
from rbfp.errors import InputError
from rbfp.io.auxiliary.tables import Conventions


def conventions_of(case: Case, owner: Shape | Tap | None = None) -> Conventions:
    """With the choice of columns that a shape or a tap makes."""
    conventions = Conventions(case.metres_per_unit, case.pixel_size, case.y_down, case.decimal)
    return replace(conventions, columns=owner.columns) if owner else conventions


def vector(name: str, values: list[float], dimension: int) -> Floats:
    """The values as an array (d,), which must have the dimension of the data."""
    if len(values) != dimension:
        raise InputError(f"{name} has {len(values)} components, but the data are {dimension}D")
    return np.array(values)


def placed(points: Floats, shape: Shape, case: Case) -> Floats:
    """Points (…, d), m, after the shape's scale, turn and shift."""
    dimension = points.shape[-1]
    scale = vector("scale", shape.scale, dimension) if isinstance(shape.scale, list) else shape.scale or 1.0
    shift = 0.0 if shape.shift is None else case.metres_per_unit * vector("shift", shape.shift, dimension)
    turned = Rotation.from_euler("z", -shape.turn, degrees=True).as_matrix()[:dimension, :dimension]
    return (scale * points) @ turned + shift


def placed_pixels(pixels: Floats, shape: Shape, case: Case) -> Floats:
    """The same for an image's columns and rows (…, 2). With a `scale`, a pixel is so many of the geometry's units."""
    if shape.columns and shape.motion is None:
        raise InputError("an image has no columns to choose")
    if shape.scale is not None:
        return placed(case.metres_per_unit * pixels, shape, case)
    if case.pixel_size is None:
        raise InputError("an image needs pixel_size, or a scale of its own such as [0.1, -0.1] for rows that go down")
    return placed(case.pixel_size * pixels * [1, -1 if case.y_down else 1], shape, case)
