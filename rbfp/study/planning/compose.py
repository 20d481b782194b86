"""Composing conf/ with Hydra, and expanding a study into its points."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from keyword import iskeyword
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, IntegerNode, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.study.flow_loader import flow_class
from rbfp.study.planning import design, overrides
from rbfp.study.schema import METHODS, Config, Point, section, with_methods

_GROUPS = ("flow", "method")
_NOT_SWEPT = ("sweep", "question", "note", "metrics", "target", "samples", "swept_method", "figures", "flow._target_")


@dataclass(frozen=True)
class Study:
    """A sweep: its axes, and the full configuration of every point in row-major order.

    `drawn` has the scale and the values of each key that varies along a Sobol design's axis.
    """

    name: str
    axes: dict[str, list[Any]]
    points: list[Point]
    figures: dict[str, Any]
    drawn: dict[str, tuple[str, list[Any]]]
    question: str
    target: float | None
    note: str
    metrics: dict[str, Any]


def load_study(conf: Path, name: str, sweep: str | None = None, fixed: str = "", samples: Any = None) -> Study:
    """The study `conf/study/<name>.yaml`. `sweep` replaces its axes, and `fixed` sets single values."""
    _require_option(conf, "study", name)
    pinned = overrides.parse(fixed, "set")
    for key, values in pinned.items():
        if len(values) > 1 or isinstance(values[0], design.Interval):
            raise InputError(f"set gives '{key}' several values. Put it in sweep instead.")
    plain = _compose(conf, name, {})
    axes = overrides.parse(plain.sweep if sweep is None else sweep, "sweep")
    if sweep is not None and (both := axes.keys() & pinned.keys()):
        raise InputError(f"'{both.pop()}' is in both sweep and set. Give it once.")
    axes = {key: values for key, values in axes.items() if key not in pinned}
    counts = pinned.pop("samples", []) + axes.pop("samples", []) + [samples] * (samples is not None)
    intervals = {key: axes.pop(key)[0] for key in list(axes) if isinstance(axes[key][0], design.Interval)}
    drawn = _draw(intervals, counts, plain.samples)
    given: dict[str, list[Any]] = pinned | axes | drawn
    # A study's own axes may be meant for one method, so that the other keeps its defaults.
    owners = dict.fromkeys(axes | drawn, plain.swept_method) if sweep is None and plain.swept_method else {}
    if drawn:
        axes[design.AXIS] = list(range(len(next(iter(drawn.values())))))
    if {"particles", "ppp"} <= given.keys():
        raise InputError("particles and ppp both set the seeding. Give one of them.")
    if math.prod(map(len, axes.values())) > overrides.MOST_POINTS:
        raise InputError(f"sweep has more than {overrides.MOST_POINTS} points. Split it into several studies.")

    groups = [key for key in given if key in _GROUPS]
    variants = {
        choice: _Variant(conf, name, dict(zip(groups, choice, strict=True)), given, owners)
        for choice in itertools.product(*([str(value) for value in given[key]] for key in groups))
    }
    for key in given.keys() - set(groups):
        if not any(key in variant.values for variant in variants.values()):
            for method, settings in METHODS.items():
                if key in vars(settings()):
                    raise InputError(f"'{key}' is a setting of method={method}, which this study does not use.")
            if key.removeprefix("camera.") in vars(CameraSettings()):
                raise InputError(f"'{key}' is a setting of noise_model=camera, which this study does not use.")
            known = {short for variant in variants.values() for short in variant.known_keys()}
            raise check.unknown_key("configuration key", key, known)

    points = []
    for indices in itertools.product(*(range(len(values)) for values in axes.values())):
        position = dict.fromkeys(pinned, 0) | dict(zip(axes, indices, strict=True))
        position |= dict.fromkeys(drawn, position.get(design.AXIS, 0))
        points.append(variants[tuple(str(given[key][position[key]]) for key in groups)].point(position))
    typed = {key: values for variant in reversed(variants.values()) for key, values in variant.values.items()}
    for key in axes:
        axes[key] = typed.get(key, axes[key])
        if len({overrides.label(value) for value in axes[key]}) < len(axes[key]):
            raise InputError(f"sweep repeats a value of '{key}'. List each value once.")
    scales = {key: "log" if interval.logarithmic else "linear" for key, interval in intervals.items()}
    along = {key: (scale, typed.get(key, drawn[key])) for key, scale in scales.items()}
    figures, metrics = _container(plain.figures), _container(plain.metrics)
    return Study(name, axes, points, figures, along, plain.question, plain.target, plain.note, metrics)


def _draw(intervals: Mapping[str, design.Interval], counts: list[Any], default: int | None) -> dict[str, list[Any]]:
    if not intervals:
        if counts:
            raise InputError("samples needs a sweep with an interval, as in noise=interval(0,0.1).")
        return {}
    counts = counts or [default]
    if len(counts) > 1 or type(counts[0]) is not int or not 1 <= counts[0] <= overrides.MOST_POINTS:
        raise InputError("A sweep with an interval needs one whole number of points to draw: add samples=32.")
    return design.draw(intervals, counts[0])


class _Variant:
    """The configuration for one choice of flow and method.

    Each value of an axis passes Hydra's type check once. Points are then plain dictionaries,
    which is a hundred times faster than composing each.
    """

    def __init__(
        self, conf: Path, study: str, groups: dict[str, str], given: Mapping[str, list[Any]], owners: Mapping[str, str]
    ) -> None:
        for group, option in groups.items():
            _require_option(conf, group, option)
        config = _compose(conf, study, groups)
        with _explained("flow"):
            raw = _container(config, resolve=False)
            target = raw["flow"].pop("_target_", None)
            typed_flow = OmegaConf.merge(OmegaConf.structured(flow_class(target)), raw["flow"])
        self._config = OmegaConf.create({key: config._get_node(key) for key in raw} | {"flow": typed_flow})
        added = [name for name in _added_methods(conf) if "_target_" in raw[name]]
        if groups.get("method") in (*METHODS, *added):
            self._config.method = groups["method"]
        elif added and "method" not in groups and self._config.method not in added:
            raise InputError(
                f"The keys of {added[0]} are set, but method is not. Add 'method: {added[0]}' to its file."
            )
        if "particles" in given:
            self._config.ppp = None
        # A value that the files leave open, such as a path, may come from the command line.
        for key in given:
            if key.startswith("flow.") and OmegaConf.is_missing(self._config.flow, key.removeprefix("flow.")):
                with _explained(key):
                    self._update(key, given[key][0])
        with _explained("configuration"):
            self._base = _flatten(_container(self._config)) | {"flow._target_": target}
        if "camera" not in given.get("noise_model", [self._base["noise_model"]]):
            self._base = {key: value for key, value in self._base.items() if not key.startswith("camera.")}
        self._linked = [key for key, value in _flatten(raw).items() if "${" in str(value)]

        self._full_keys = {key: full for key in given if (full := self._full_key(key, owners.get(key)))}
        if len(set(self._full_keys.values())) < len(self._full_keys):
            raise InputError(f"Two of the keys {', '.join(self._full_keys)} name the same setting.")
        self._linked = [key for key in self._linked if key not in self._full_keys.values()]
        self.values = {key: [self._set(key, value) for value in given[key]] for key in self._full_keys}

    def known_keys(self) -> list[str]:
        short = [*section(self._base, self._base["method"]), *section(self._base, "camera")]
        return [key for key in (*self._base, *short, *_GROUPS) if key not in _NOT_SWEPT]

    def point(self, position: Mapping[str, int]) -> Point:
        point = dict(self._base)
        for key, values in self.values.items():
            point[self._full_keys[key]] = values[position[key]]
            if self._linked:
                self._set(key, values[position[key]])
        for key in self._linked:
            point[key] = _container(OmegaConf.select(self._config, key))
        return point

    def _full_key(self, key: str, owner: str | None) -> str | None:
        """The prefix may be left out: of the camera's keys, and of the `owner`'s or else `method`'s settings."""
        if key in _GROUPS or key in _NOT_SWEPT:
            return None
        renamed = f"{owner or self._base['method']}.{key.removeprefix('method.')}"
        return next((name for name in (f"camera.{key}", key, renamed) if name in self._base), None)

    def _set(self, key: str, value: Any) -> Any:
        with _explained(f"{key}={overrides.label(value)}"):
            self._update(self._full_keys[key], value)
            return _container(OmegaConf.select(self._config, self._full_keys[key]))

    def _update(self, key: str, value: Any) -> None:
        parent, _, name = key.rpartition(".")
        whole = isinstance(OmegaConf.select(self._config, parent)._get_node(name), IntegerNode)
        if isinstance(value, design.Drawn):
            value = round(value) if whole else float(value)
        elif whole and isinstance(value, float) and value.is_integer():
            value = int(value)
        OmegaConf.update(self._config, key, value, merge=False)


def _require_option(conf: Path, group: str, option: str) -> None:
    options = [path.stem for path in (conf / group).glob("*.yaml")]
    if option not in options:
        raise check.unknown_key(group, option, options)


def _added_methods(conf: Path) -> list[str]:
    """The sections that the files in conf/method/ add to the schema."""
    names = set()
    for path in (conf / "method").glob("*.yaml"):
        # Hydra reports a broken file, if the study uses it.
        with suppress(yaml.YAMLError, AttributeError, UnicodeError):
            keys = yaml.safe_load(path.read_text(encoding="utf-8")).items()
            names |= {str(key) for key, value in keys if isinstance(value, dict)}
    names -= {key.name for key in fields(Config)} | {"hydra"}
    return sorted(name for name in names if name.isidentifier() and not iskeyword(name))


def _compose(conf: Path, study: str, groups: Mapping[str, str]) -> DictConfig:
    ConfigStore.instance().store("schema", with_methods(_added_methods(conf)))
    choices = [f"{group}='{option}'" for group, option in {"study": study, **groups}.items()]
    with _explained(f"study {study}"), initialize_config_dir(str(conf.resolve()), version_base="1.3"):
        return compose("config", choices)


@contextmanager
def _explained(subject: str) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else error
        reason = " ".join(str(cause).split("full_key:")[0].split("Available options")[0].split())
        key = getattr(cause, "full_key", None)
        raise InputError(f"Invalid {subject}{f' (key {key})' if key else ''}: {reason}") from None


def _container(node: Any, resolve: bool = True) -> Any:
    if OmegaConf.is_config(node):
        return OmegaConf.to_container(node, resolve=resolve, throw_on_missing=resolve)
    return node


def _flatten(config: Mapping[str, Any]) -> Point:
    flat: Point = {}
    for key, value in config.items():
        if key not in _NOT_SWEPT:
            flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat
