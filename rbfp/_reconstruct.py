"""The entry point: measurements in, a field out."""

import warnings
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from rbfp._boundaries import Boundary
from rbfp._errors import TrustWarning
from rbfp._methods import poisson
from rbfp._methods.field import Field
from rbfp._methods.problem import make_problem
from rbfp._methods.reference import make_field
from rbfp._methods.settings import make_settings


def reconstruct(
    points: ArrayLike,
    velocity: ArrayLike,
    *,
    density: float,
    viscosity: float,
    boundaries: Iterable[Boundary] | None = None,
    method: str = "poisson",
    gravity: ArrayLike | None = None,
    **settings: Any,
) -> Field:
    """Smooth velocity and pressure fields from measured vectors."""
    chosen = make_settings(method, settings)
    problem = make_problem(points, velocity, density, viscosity, boundaries, gravity)
    field = make_field(problem, poisson.solve(problem, chosen))
    for message in field.diagnostics.warnings:
        warnings.warn(message, TrustWarning, stacklevel=2)
    return field
