"""Flows with a known pressure. Start at `Flow`, and subclass it to add one."""

from importlib import import_module
from typing import Any

from rbfp.flows.flow import Flow, Truth
from rbfp.geometry.shapes import ball, box, segment

# Loaded on first use, so that a study depends on the code of its own flow only.
_MODULES = {
    "ABC": "abc",
    "ConvectionRolls": "rolls",
    "ConvectedVortex": "vortex",
    "Cylinder": "cylinder",
    "File": "file",
    "Flapping": "bodies",
    "Hiemenz": "hiemenz",
    "Plate": "plate",
    "Shedding": "bodies",
    "Sphere": "sphere",
    "SurgingSphere": "surging",
    "Turbulence": "turbulence",
    "Vortex": "vortex",
    "WanderingVortex": "vortex",
}

__all__ = ["Flow", "Truth", "ball", "box", "segment", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'rbfp.flows' has no attribute {name!r}")
    return getattr(import_module(f"rbfp.flows.{_MODULES[name]}"), name)
