"""The typed configuration of one sweep point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, make_dataclass
from typing import Any

from rbfp import settings
from rbfp.keys import key
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.sampling.settings import Sampling
from rbfp.settings import DifferencesSettings

# The configuration with full, dotted keys.
Point = dict[str, Any]


_FLUID_LABELS = {"density": "density [kg/m³]", "viscosity": "dynamic viscosity [Pa s]"}
# The baseline is only for comparison, and so a method of studies alone.
METHODS: dict[str, type] = {**settings.METHODS, "differences": DifferencesSettings}
# Those that plug in as a user's do, and their functions.
BUILT_IN_TARGETS = {
    "coupled": "rbfp.study.methods.coupled.solve",
    "differences": "rbfp.study.methods.differences.solve",
}


@dataclass
class StudyKeys:
    """The keys of a study as a whole, which cannot be swept."""

    sweep: Any = key("", "The axes, in Hydra's syntax or as a mapping. Each key becomes a dimension of the grid.")
    set: Any = key("", "Single values, in the same syntax. They override the files.")
    tuned: list[Any] = key(
        [],
        "Values for some of the points, as a list of `{where: {method: poisson}, set: {epsilon: 0.9}}`. They override "
        "the files, and later entries win.",
    )
    samples: int | None = key(None, "The points to draw from the intervals of a sweep.")
    optimize: str | None = key(None, "A variable of the error grid, or a metric, to minimise over those intervals.")
    confirm: int = key(5, "The new seeds on which an optimum is confirmed.")
    rank_by: str | None = key(None, "The variable or metric that ranks the points. By default, the pressure error.")
    error_map: Any = key(None, "The two axes of the error map, as `[n_k,epsilon]`. By default, the longest.")
    target: float | None = key(None, "An error, such as 0.02. The report names the cheapest set-up that meets it.")
    question: str = key("", "What the report is to answer. It is dropped if a command changes the sweep's axes.")
    note: str = key("", "A remark under the answer.")
    swept_method: str | None = key(None, "The one method that the settings in the study's own sweep apply to.")
    metrics: dict[str, Any] = key({}, "Your own measures, each with a `_target_`, and any `_label_` and `_units_`.")
    figures: dict[str, Any] = key({}, "Further figures, by name.")


def _configurable(kind: type, *more: Any) -> type:
    """Settings as Hydra takes them: changeable, unchecked, and with lists for tuples."""
    lists: dict[Any, Any] = {tuple[int, ...]: list[int], tuple[int, ...] | None: list[int] | None}

    def default(value: Any) -> Any:
        return field(default_factory=lambda: list(value)) if isinstance(value, tuple) else value

    keys = [(own.name, lists.get(own.type, own.type), default(own.default)) for own in fields(kind)]
    return make_dataclass(kind.__name__, [*keys, *more])


_SECTIONS = {name: _configurable(kind) for name, kind in METHODS.items()}
_SECTIONS["camera"] = _configurable(CameraSettings, ("_target_", str, ""))
Config = make_dataclass(
    "Config",
    [
        ("defaults", list[Any], field(default_factory=lambda: ["_self_", {"noise_model": "uniform"}])),
        ("flow", dict[str, Any], field(default_factory=dict)),
        ("method", str, "poisson"),
        *((name, kind, field(default_factory=kind)) for name, kind in _SECTIONS.items()),
    ],
    bases=(StudyKeys, Sampling),
)


def with_sections(names: Iterable[str]) -> type:
    """`Config`, with a section of free keys for each method or noise model that a file adds."""
    sections: list[Any] = [(name, dict[str, Any], field(default_factory=dict)) for name in names]
    return make_dataclass("Config", sections, bases=(Config,))


def key_label(full_key: str) -> str:
    """What a key is called in a table or on an axis, with its unit."""
    owner, _, name = full_key.rpartition(".")
    kind = {"": Sampling, "camera": CameraSettings, **METHODS}.get(owner)
    labels = {own.name: own.metadata["label"] for own in fields(kind)} if kind else {}
    return (labels | _FLUID_LABELS if owner == "flow" else labels).get(name, full_key)


def section(point: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys under `name`, without that prefix."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): value for key, value in point.items() if key.startswith(prefix)}
