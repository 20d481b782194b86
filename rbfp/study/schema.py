"""The typed configuration of one sweep point. docs/configuration.md explains every key."""

from collections.abc import Iterable, Mapping
from dataclasses import field, fields, make_dataclass
from typing import Any

from rbfp import settings
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.settings import Sampling
from rbfp.settings import DifferencesSettings

# The configuration with full, dotted keys.
Point = dict[str, Any]


# The baseline is a yardstick, and so a method of studies alone.
METHODS: dict[str, type] = {**settings.METHODS, "differences": DifferencesSettings}
# Those that plug in as a user's do, and their functions.
BUILT_IN_TARGETS = {
    "coupled": "rbfp.study.methods.coupled.solve",
    "differences": "rbfp.study.methods.differences.solve",
}


def _configurable(kind: type) -> type:
    """A method's settings as Hydra takes them: changeable, unchecked, and with lists for tuples."""
    lists: dict[Any, Any] = {tuple[int, ...]: list[int], tuple[int, ...] | None: list[int] | None}

    def default(value: Any) -> Any:
        return field(default_factory=lambda: list(value)) if isinstance(value, tuple) else value

    keys = [(key.name, lists.get(key.type, key.type), default(key.default)) for key in fields(kind)]
    return make_dataclass(kind.__name__, keys)


Config = make_dataclass(
    "Config",
    [
        ("flow", dict[str, Any], field(default_factory=dict)),
        ("method", str, "poisson"),
        *(
            (name, own := _configurable(kind), field(default_factory=own))
            for name, kind in (METHODS | {"camera": CameraSettings}).items()
        ),
        ("sweep", str, ""),
        ("question", str, ""),
        ("note", str, ""),
        ("metrics", dict[str, Any], field(default_factory=dict)),
        ("target", float | None, None),
        ("samples", int | None, None),
        ("swept_method", str | None, None),
        ("figures", dict[str, Any], field(default_factory=dict)),
    ],
    bases=(Sampling,),
)


def with_methods(names: Iterable[str]) -> type:
    """`Config`, with a section of free keys for each of a user's methods."""
    sections: list[Any] = [(name, dict[str, Any], field(default_factory=dict)) for name in names]
    return make_dataclass("Config", sections, bases=(Config,))


def section(point: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys under `name`, without that prefix."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): value for key, value in point.items() if key.startswith(prefix)}
