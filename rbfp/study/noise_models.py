"""The noise model that a point's configuration names."""

import inspect
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from rbfp.sampling.instrument import NoiseModel
from rbfp.sampling.settings import Sampling
from rbfp.study.plugins import Plugin, imported

# What a noise model's function may ask for, by naming it as an argument.
_OFFERED = ("flow", "time", *(key.name for key in fields(Sampling)))


def noise_model(name: str, keys: Mapping[str, Any]) -> NoiseModel:
    """From the keys of its section. Its function must take those, and anything else that it names."""
    own = {key: value for key, value in keys.items() if key != "_keeps_points_"}
    function = imported(own.get("_target_"), name, "workflow.noise.mine.measure")
    parameters = list(inspect.signature(function).parameters)[3:]
    asks = tuple(key for key in parameters if key in _OFFERED and key not in own)
    plugin = Plugin.checked(name, own, ("points", "velocity", "rng"), asks)
    return NoiseModel(plugin, asks, bool(keys.get("_keeps_points_")))
