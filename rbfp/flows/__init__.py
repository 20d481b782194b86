"""Flows with a known answer. Subclass `Flow` to add one; see docs/flows.md."""

from importlib import import_module
from typing import Any

from rbfp._problem.shapes import ball, box, segment
from rbfp.flows._flow import Flow, Truth

# Loaded on first use, so that a study depends on the code of its own flow only.
_MODULES = {
    "ABC": "_abc",
    "ConvectionRolls": "_rolls",
    "ConvectedVortex": "_vortex",
    "Cylinder": "_cylinder",
    "File": "_file",
    "Flapping": "_bodies",
    "Hiemenz": "_hiemenz",
    "Shedding": "_bodies",
    "Sphere": "_sphere",
    "SurgingSphere": "_surging",
    "Turbulence": "_turbulence",
    "Vortex": "_vortex",
    "WanderingVortex": "_vortex",
}

__all__ = ["Flow", "Truth", "ball", "box", "segment", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rbfp.flows' has no attribute {name!r}")
    return getattr(import_module(f"rbfp.flows.{_MODULES[name]}"), name)
