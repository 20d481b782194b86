"""What is known at the edge of the fluid. Normals point out of the fluid."""

from copy import copy
from dataclasses import dataclass
from enum import Enum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rbfp import checks as check
from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError


class WallCondition(Enum):
    """Whether a wall holds the fluid's velocity across it, and along it."""

    NO_SLIP = (True, True)
    SLIP = (True, False)
    CUTOUT = (False, False)


class WallBase:
    """What fixed and moving walls share."""

    _condition = WallCondition.NO_SLIP

    @property
    def slip(self) -> bool:
        return self._condition is not WallCondition.NO_SLIP

    def _set_slip(self, slip: Any) -> None:
        if not isinstance(slip, bool | np.bool_):
            raise InputError(f"slip must be True or False, but is {slip!r}.")
        vars(self)["_condition"] = WallCondition.SLIP if slip else WallCondition.NO_SLIP

    def _with_both_faces(self) -> Self:
        """A plate: each point twice, with opposite normals."""
        axis = vars(self)["points"].ndim - 2
        arrays = {name: values for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        backs = arrays | {"normals": -arrays["normals"]}
        both = {name: np.concatenate([values, backs[name]], axis=axis) for name, values in arrays.items()}
        return self._with(**both, _two_sided=False)

    def _with(self, **changes: Any) -> Self:
        """A copy with other values, which are not checked."""
        changed = copy(self)
        vars(changed).update(changes)
        return changed


@dataclass(frozen=True, eq=False, init=False)
class Wall(WallBase):
    """Points of known velocity: a wall or an inlet.

    Parameters
    ----------
    points : array_like, shape (n, d)
        m.
    normals : array_like, shape (n, d) or (d,)
        They point out of the fluid.
    velocity : array_like, shape (n, d) or (d,), or 0
        m/s.
    areas : array_like, shape (n,), optional
        The surface that each point stands for, m² (m in 2D). Only loads use it. By default it is estimated from the
        points.
    slip : bool
        Impose only the velocity along the normal, as suits an outline that is too rough for the boundary layer.

    Examples
    --------
    >>> points, outward = rbfp.flows.ball([0, 0], 0.01, 64)
    >>> rbfp.Wall(points, -outward).velocity.shape  # A cylinder at rest.
    (64, 2)
    """

    points: Floats
    normals: Floats
    velocity: Floats
    areas: Floats | None
    # Whether its velocity is the one that a fit was given. That of another wall may be just the default.
    _was_fitted = False
    # Whether it is a line whose normals were not given, so that it stands for both faces if it was fitted as a plate.
    _two_sided = False

    def __init__(
        self,
        points: ArrayLike,
        normals: ArrayLike,
        velocity: ArrayLike = 0.0,
        areas: ArrayLike | None = None,
        slip: bool = False,
    ) -> None:
        points = check.point_array("Wall points", points)
        self._set_slip(slip)
        vars(self).update(
            points=points,
            normals=check.unit_vectors("Wall normals", normals, points.shape),
            velocity=check.broadcast("Wall velocity", velocity, points.shape),
            areas=None if areas is None else check.broadcast("Wall areas", areas, points.shape[:1]),
        )
        if self.areas is not None:
            vars(self)["areas"] = _counted_once(self.areas, np.hstack([points, self.normals]))

    def _part(self, rows: Mask) -> "Wall":
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return self._with(**arrays)


def _counted_once(areas: Floats, elements: Floats) -> Floats:
    """The areas (n,) of a surface whose `elements` (n, 2d) may all be listed twice."""
    if areas.min(initial=0) < 0:
        raise InputError("Wall areas must not be negative. Only the normals say which side the fluid is on.")
    counts = np.unique(elements, axis=0, return_counts=True)[1]
    return areas / counts.min() if len(counts) else areas


@dataclass(frozen=True, eq=False, init=False)
class Opening:
    """An open edge of the measured region.

    Parameters
    ----------
    points : array_like, shape (n, d)
        m.
    normals : array_like, shape (n, d) or (d,)
        They point out of the fluid.
    normal_derivative : array_like, shape (n, d) or (d,), or 0, optional
        The derivative of the velocity along the normal, 1/s, where it is known. It is 0 at a developed outlet.

    Examples
    --------
    >>> rbfp.Opening(*rbfp.flows.segment([1, 0], [1, 1], 20), normal_derivative=0).normals[0] + 0
    array([1., 0.])
    """

    points: Floats
    normals: Floats
    normal_derivative: Floats | None

    def __init__(self, points: ArrayLike, normals: ArrayLike, normal_derivative: ArrayLike | None = None) -> None:
        points = check.point_array("Opening points", points)
        if normal_derivative is not None:
            normal_derivative = check.broadcast("Opening normal_derivative", normal_derivative, points.shape)
        vars(self).update(
            points=points,
            normals=check.unit_vectors("Opening normals", normals, points.shape),
            normal_derivative=normal_derivative,
        )


@dataclass(frozen=True, eq=False, init=False)
class Taps:
    """Points of known pressure.

    Parameters
    ----------
    points : array_like, shape (n, d)
        m.
    pressure : array_like, shape (n,), or float
        Pa.

    Examples
    --------
    >>> rbfp.Taps([[0, 0], [0.1, 0]], [101300, 101250]).points.shape
    (2, 2)
    """

    points: Floats
    pressure: Floats

    def __init__(self, points: ArrayLike, pressure: ArrayLike) -> None:
        points = check.point_array("Taps points", points)
        vars(self).update(points=points, pressure=check.broadcast("Taps pressure", pressure, points.shape[:1]))


Boundary = Wall | Opening | Taps
