"""The configuration for one choice of flow, method and noise model."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import fields
from typing import Any

from omegaconf import IntegerNode, OmegaConf

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.study.flow_loader import flow_class
from rbfp.study.planning import design, overrides
from rbfp.study.planning.composition import GROUPS, StudyFiles, explained, plain
from rbfp.study.schema import METHODS, Point, StudyKeys, section

_NOT_SWEPT = (*(key.name for key in fields(StudyKeys)), "flow._target_")


class Variant:
    """Each value of an axis passes Hydra's type check once, and points are plain dictionaries.

    That is a hundred times faster than composing each. `given` has a value of each key that the sweep or `set` names,
    and `full_keys` the full names of those that this variant has. `owners` name the method of a short key.
    """

    def __init__(
        self, files: StudyFiles, groups: dict[str, str], given: Mapping[str, Any], owners: Mapping[str, str]
    ) -> None:
        config, self._choices = files.composed(groups)
        with explained("flow"):
            raw = plain(config, resolve=False)
            target = raw["flow"].pop("_target_", None)
            typed_flow = OmegaConf.merge(OmegaConf.structured(flow_class(target)), raw["flow"])
        self._config = OmegaConf.create({key: config._get_node(key) for key in raw} | {"flow": typed_flow})
        self._choose_method(
            groups.get("method"), [name for name in files.sections("method") if "_target_" in raw[name]]
        )
        self._open_keys(given, owners)
        with explained("configuration"):
            self._base = _flatten(plain(self._config)) | {"flow._target_": target}
        unused = {"camera", *files.sections("noise_model")} - {self._base["noise_model"]}
        self._base = {key: value for key, value in self._base.items() if key.partition(".")[0] not in unused}

        self.full_keys = {key: full for key in given if (full := self._full_key(key, owners.get(key)))}
        if len(set(self.full_keys.values())) < len(self.full_keys):
            raise InputError(f"Two of the keys {', '.join(self.full_keys)} name the same setting.")
        self._linked = [key for key, value in _flatten(raw).items() if "${" in str(value) and key in self._base]
        self._tuned = self._tuned_entries(raw["tuned"])
        self._typed: dict[tuple[str, str], Any] = {}

    def known_keys(self) -> list[str]:
        short = [key for owner in ("method", "noise_model") for key in section(self._base, self._base[owner])]
        return [key for key in (*self._base, *short, *GROUPS) if key not in _NOT_SWEPT]

    def typed(self, full_key: str, value: Any) -> Any:
        """A value as its key's type holds it."""
        if (name := (full_key, f"{type(value)} {value}")) not in self._typed:
            self._typed[name] = self._set(full_key, value)
        return self._typed[name]

    def point(self, values: Mapping[str, Any]) -> Point:
        """The full configuration, with these values of the given keys."""
        changes = {full: self.typed(full, values[key]) for key, full in self.full_keys.items()}
        state = self._base | changes | {"flow": self._choices["flow"]}
        for where, settings in reversed(self._tuned):
            if all(state.get(key) == value for key, value in where.items()):
                changes = {key: self.typed(key, value) for key, value in settings.items()} | changes
        return self._base | changes | self._interpolated(changes)

    def _interpolated(self, changes: Mapping[str, Any]) -> Point:
        """The keys that a file defines by others, as in `${noise}`."""
        if not (linked := [key for key in self._linked if key not in changes]):
            return {}
        tuned = {key: self._base[key] for _, settings in self._tuned for key in settings if key not in self._linked}
        for key, value in (tuned | dict(changes)).items():
            if key not in self._linked:
                self._update(key, value)
        return {key: plain(OmegaConf.select(self._config, key)) for key in linked}

    def _choose_method(self, chosen: str | None, added: Sequence[str]) -> None:
        if chosen in (*METHODS, *added):
            self._config.method = chosen
        elif added and chosen is None and self._config.method not in added:
            raise InputError(
                f"The keys of {added[0]} are set, but method is not. Add 'method: {added[0]}' to its file."
            )

    def _open_keys(self, given: Mapping[str, Any], owners: Mapping[str, str]) -> None:
        """Make room for values that the files leave open, such as a path, or that a plus sign adds to a plug-in."""
        if given.get("particles") is not None:
            self._config.ppp = None
        for key, value in given.items():
            owner, _, name = key.rpartition(".")
            if owner == "flow" and OmegaConf.is_missing(self._config.flow, name):
                with explained(key):
                    self._update(key, value)
            elif isinstance(key, overrides.Added) and key not in self._config:
                owner = owner if owner not in ("", "method") else owners.get(key) or self._config.method
                if owner in (self._config.method, self._config.noise_model) and owner not in (*METHODS, "camera"):
                    OmegaConf.update(self._config, f"{owner}.{name}", plain_number(value), force_add=True)

    def _tuned_entries(self, entries: Sequence[Any]) -> list[tuple[Point, Point]]:
        """Those for this variant, with full keys: where each applies, and what it sets."""
        chosen = {"flow": self._choices["flow"], **{group: self._base[group] for group in GROUPS[1:]}}
        kept = []
        for entry in entries:
            if not isinstance(entry, dict) or entry.keys() != {"where", "set"}:
                raise InputError("Each entry of tuned needs where and set, as in {where: {noise: 0}, set: {alpha: 2}}.")
            where, settings = (overrides.parse(entry[part], "set") for part in ("where", "set"))
            if all(where.pop(group, [option]) == [option] for group, option in chosen.items()):
                kept.append((self._with_full_keys(where), self._with_full_keys(settings)))
        return kept

    def _with_full_keys(self, given: Mapping[str, list[Any]]) -> Point:
        point = {}
        for key, (value, *_) in given.items():
            if (full := self._full_key(key, None)) is None:
                raise check.unknown_key("key in tuned", key, self.known_keys())
            point[full] = value
        return point

    def _full_key(self, key: str, owner: str | None) -> str | None:
        """The prefix may be left out: of the noise model's keys, and of the `owner`'s or else `method`'s settings."""
        if key in GROUPS or key in _NOT_SWEPT:
            return None
        of_method = f"{owner or self._base['method']}.{key.removeprefix('method.')}"
        of_noise = f"{self._base['noise_model']}.{key.removeprefix('noise_model.')}"
        return next((str(name) for name in (of_noise, key, of_method) if name in self._base), None)

    def _set(self, full_key: str, value: Any) -> Any:
        with explained(f"{full_key}={overrides.label(value)}"):
            # Only the type is asked for, so an interpolation that stands here must stay.
            config = deepcopy(self._config) if full_key in self._linked else self._config
            self._update(full_key, value, config)
            return plain(OmegaConf.select(config, full_key))

    def _update(self, key: str, value: Any, config: Any = None) -> None:
        config = self._config if config is None else config
        parent, _, name = key.rpartition(".")
        is_whole = isinstance(OmegaConf.select(config, parent)._get_node(name), IntegerNode)
        if is_whole and isinstance(value, float) and (isinstance(value, design.Drawn) or value.is_integer()):
            value = round(value)
        OmegaConf.update(config, key, plain_number(value), merge=False)


def plain_number(value: Any) -> Any:
    """A drawn value as a plain float, and any other as it is."""
    return float(value) if isinstance(value, design.Drawn) else value


def _flatten(config: Mapping[str, Any]) -> Point:
    flat: Point = {}
    for key, value in config.items():
        if key not in _NOT_SWEPT:
            flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
    return flat
