"""Pressure from image velocimetry. Only the names in `__all__`, `rbfp.flows` and `rbfp.workflow` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbfp._errors import InputError, NumericalError, TrustWarning
from rbfp._version import __version__

if TYPE_CHECKING:
    from rbfp._api.reconstruct import reconstruct, reconstruct_mean
    from rbfp._api.scalar import regress, solve_poisson
    from rbfp._api.series import reconstruct_series
    from rbfp._io.reading import read
    from rbfp._problem.boundaries import Opening, Taps, Wall
    from rbfp._problem.gas import IdealGas
    from rbfp._problem.moving_wall import MovingWall
    from rbfp._result.field import Field, load
    from rbfp._study.point import open_point

# Loaded on first use: a workflow job or a command should not pay for what it does not need.
_MODULES = {
    "Field": "_result.field",
    "IdealGas": "_problem.gas",
    "MovingWall": "_problem.moving_wall",
    "Opening": "_problem.boundaries",
    "Taps": "_problem.boundaries",
    "Wall": "_problem.boundaries",
    "load": "_result.field",
    "open_point": "_study.point",
    "read": "_io.reading",
    "reconstruct": "_api.reconstruct",
    "reconstruct_mean": "_api.reconstruct",
    "reconstruct_series": "_api.series",
    "regress": "_api.scalar",
    "solve_poisson": "_api.scalar",
}

__all__ = [
    "Field",
    "IdealGas",
    "InputError",
    "MovingWall",
    "NumericalError",
    "Opening",
    "Taps",
    "TrustWarning",
    "Wall",
    "__version__",
    "load",
    "open_point",
    "read",
    "reconstruct",
    "reconstruct_mean",
    "reconstruct_series",
    "regress",
    "solve_poisson",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rbfp' has no attribute {name!r}")
    return getattr(import_module(f"rbfp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
