"""Pressure from image velocimetry. Only the names in `__all__`, `rbfp.flows` and `rbfp.workflow` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rbfp._version import __version__
from rbfp.errors import InputError, NumericalError, TrustWarning

if TYPE_CHECKING:
    from rbfp.fields.field import Field, load
    from rbfp.geometry.boundaries import Opening, Taps, Wall
    from rbfp.geometry.moving_wall import MovingWall
    from rbfp.io.reading import read
    from rbfp.methods.reconstruct import reconstruct, reconstruct_mean
    from rbfp.methods.scalar import regress, solve_poisson
    from rbfp.physics.gas import IdealGas
    from rbfp.series.reconstruct import reconstruct_series
    from rbfp.study.point import open_point

# Loaded on first use: a workflow job or a command should not pay for what it does not need.
_MODULES = {
    "Field": "fields.field",
    "IdealGas": "physics.gas",
    "MovingWall": "geometry.moving_wall",
    "Opening": "geometry.boundaries",
    "Taps": "geometry.boundaries",
    "Wall": "geometry.boundaries",
    "load": "fields.field",
    "open_point": "study.point",
    "read": "io.reading",
    "reconstruct": "methods.reconstruct",
    "reconstruct_mean": "methods.reconstruct",
    "reconstruct_series": "series.reconstruct",
    "regress": "methods.scalar",
    "solve_poisson": "methods.scalar",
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
    if name in ("flows", "workflow"):
        return import_module(f"rbfp.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'rbfp' has no attribute {name!r}")
    return getattr(import_module(f"rbfp.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
