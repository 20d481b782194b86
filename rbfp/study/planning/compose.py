"""Expanding a study into its points."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.sampling.camera.settings import CameraSettings
from rbfp.study.options import OPTIONS
from rbfp.study.planning import design, overrides
from rbfp.study.planning.composition import GROUPS, StudyFiles, explained, plain
from rbfp.study.planning.variant import Variant
from rbfp.study.schema import METHODS, Point, StudyKeys

Values = dict[str, Any]


@dataclass(frozen=True)
class Study:
    """A sweep over the `listed` values of some keys and the `intervals` of others, with the `pinned` ones fixed."""

    files: StudyFiles
    keys: StudyKeys
    listed: dict[str, list[Any]]
    intervals: dict[str, design.Interval]
    pinned: Values
    variants: dict[tuple[str, ...], Variant]

    @property
    def name(self) -> str:
        return self.files.name

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The dimensions of its grid. The intervals share one."""
        return self.listed | ({design.AXIS: list(range(self.keys.samples or 0))} if self.intervals else {})

    @cached_property
    def drawn(self) -> list[Values]:
        """The values of the intervals' keys along that dimension, in a Sobol design."""
        if not self.intervals:
            return [{}]
        return [
            design.values_at(self.intervals, row) for row in design.sobol(len(self.intervals), self.keys.samples or 0)
        ]

    @cached_property
    def points(self) -> list[Point]:
        """The full configuration of every point, in row-major order."""
        return [self.point(values | drawn) for values in crossed(self.listed) for drawn in self.drawn]

    def point(self, values: Values) -> Point:
        """The full configuration at these values of the listed keys and of the intervals."""
        return self.variant(values).point(self.pinned | values)

    def variant(self, values: Values) -> Variant:
        given = self.pinned | values
        return self.variants[tuple(str(given[group]) for group in GROUPS if group in given)]

    def full_key(self, key: str) -> str:
        """With its prefix, in the first variant that has it."""
        return next((own.full_keys[key] for own in self.variants.values() if key in own.full_keys), key)

    def typed(self, key: str, value: Any) -> Any:
        """A value as its key's type holds it."""
        owners = (variant for variant in self.variants.values() if key in variant.full_keys)
        return next((variant.typed(variant.full_keys[key], value) for variant in owners), value)


def crossed(axes: Mapping[str, list[Any]]) -> list[Values]:
    """Every combination of the axes' values, in row-major order."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def load_study(conf: Path, name: str, sweep: Any = None, fixed: Any = "", **options: Any) -> Study:
    """The study `conf/study/<name>.yaml`. `sweep` replaces its axes, and `fixed` sets single values."""
    files = StudyFiles(conf, name)
    config = files.composed({})[0]
    with explained(f"study {name}"):
        own = {key.name: plain(config[key.name]) for key in fields(StudyKeys)}
    own_axes, pinned = overrides.parse(own["sweep"], "sweep"), _single_values(fixed)
    axes = own_axes if sweep is None else overrides.parse(sweep, "sweep")
    if sweep is not None and (both := axes.keys() & pinned.keys()):
        raise InputError(f"'{both.pop()}' is in both sweep and set. Give it once.")
    changed = pinned.keys() & set(GROUPS)
    pinned = {key: value for key, value in _single_values(own["set"]).items() if key not in axes} | pinned
    axes = {key: values for key, values in axes.items() if key not in pinned}
    options = _with_options(options, pinned, axes)
    if changed or options.get("optimize") or not _varying(own_axes) <= _varying(axes):
        own |= {"question": "", "note": "", "error_map": None}
    with explained("option"):
        keys = StudyKeys(**plain(OmegaConf.merge(OmegaConf.structured(StudyKeys), own, options), resolve=False))

    intervals = {key: values[0] for key, values in axes.items() if isinstance(values[0], design.Interval)}
    listed = {key: values for key, values in axes.items() if key not in intervals}
    _check_design(listed, intervals, keys, options)
    # A study's own axes may be meant for one method, so that the other keeps its defaults.
    owners = dict.fromkeys(axes, keys.swept_method) if sweep is None and keys.swept_method else {}
    given = {key: [value] for key, value in pinned.items()} | listed
    given |= {key: [interval.at(0.5)] for key, interval in intervals.items()}
    study = Study(files, keys, listed, intervals, pinned, _variants(files, given, owners))
    for key, values in listed.items():
        listed[key] = [study.typed(key, value) for value in values]
        if len(set(map(overrides.label, listed[key]))) < len(values):
            raise InputError(f"sweep repeats a value of '{key}'. List each value once.")
    return study


def _single_values(given: Any) -> Values:
    parsed = overrides.parse(given, "set")
    for key, values in parsed.items():
        if len(values) > 1 or isinstance(values[0], design.Interval):
            raise InputError(f"set gives '{key}' several values. Put it in sweep instead.")
    return {key: values[0] for key, values in parsed.items()}


def _with_options(options: Values, pinned: Values, axes: dict[str, list[Any]]) -> Values:
    """With those that `set` or the sweep holds, which are taken out of there."""
    options = {key: None if value == "null" else value for key, value in options.items()}
    for key in OPTIONS:
        values = [source.pop(key) for source in (options, pinned) if key in source] + axes.pop(key, [])
        if len(values) > 1:
            raise InputError(f"{key} belongs to the study as a whole. Give it one value, once.")
        options |= {key: values[0]} if values else {}
    return options


def _varying(axes: Mapping[str, list[Any]]) -> set[str]:
    return {key for key, values in axes.items() if len(values) > 1 or isinstance(values[0], design.Interval)} - {"seed"}


def _check_design(
    listed: Mapping[str, list[Any]], intervals: Mapping[str, design.Interval], keys: StudyKeys, options: Values
) -> None:
    for key in ("samples", "optimize"):
        if options.get(key) and not intervals:
            raise InputError(f"{key} needs a sweep with an interval, as in epsilon=interval(0.7,0.95).")
    if not intervals:
        keys.samples = keys.optimize = None
    elif not 1 <= (keys.samples or 0) <= overrides.MOST_POINTS:
        raise InputError("A sweep with an interval needs one whole number of points to draw: add samples=32.")
    if "confirm" in options and not keys.optimize:
        raise InputError("confirm counts the new seeds of an optimum. Add optimize, or drop it.")
    if math.prod(map(len, listed.values())) * (keys.samples or 1) > overrides.MOST_POINTS:
        raise InputError(f"sweep has more than {overrides.MOST_POINTS} points. Split it into several studies.")


def _variants(
    files: StudyFiles, given: Mapping[str, list[Any]], owners: Mapping[str, str]
) -> dict[tuple[str, ...], Variant]:
    """One for each choice of the groups. Every other key must belong to one of them."""
    if all(any(value is not None for value in given.get(key, [])) for key in ("particles", "ppp")):
        raise InputError("particles and ppp both set the seeding. Give one of them.")
    first = {key: values[0] for key, values in given.items()}
    choices = crossed({group: list(map(str, given[group])) for group in GROUPS if group in given})
    variants = {tuple(choice.values()): Variant(files, choice, first, owners) for choice in choices}
    for key in given:
        if key not in GROUPS and not any(key in variant.full_keys for variant in variants.values()):
            raise _stray_key(key, files, variants.values())
    return variants


def _stray_key(key: str, files: StudyFiles, variants: Iterable[Variant]) -> InputError:
    homes = [f"method={method}" for method, settings in METHODS.items() if key in vars(settings())]
    homes += ["noise_model=camera"] * (key.removeprefix("camera.") in vars(CameraSettings()))
    known = {short for variant in variants for short in variant.known_keys()}
    owner = key.partition(".")[0]
    if not any(name.startswith(f"{owner}.") for name in known):
        homes += [f"{group}={owner}" for group in GROUPS[1:] if owner in files.sections(group)]
    if homes:
        return InputError(f"'{key}' is a setting of {homes[0]}, which this study does not use.")
    return check.unknown_key("configuration key", key, known)
