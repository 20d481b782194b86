"""Sweeps and overrides in Hydra's syntax."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import OverrideType, QuotedString, ValueType
from hydra.errors import HydraException

from rbfp.errors import InputError
from rbfp.study.planning.design import Interval

MOST_POINTS = 1_000_000
# A new override starts at a key and its equals sign, outside quotes and the arguments of a function.
_TOKENS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\((?:[^()]|\([^()]*\))*\)|(?P<gap>\s+(?=[+~]*[\w.]+=))""")


class Added(str):
    """A key that was written with a plus sign, and so may be new to its section."""


def parse(given: Any, source: str) -> dict[str, list[Any]]:
    """The values of each key in a string such as `noise=0,0.1 seed=range(3)`, or in a mapping.

    An interval is one value. In a mapping, a list holds the values of an axis, unless the `source` is "set".
    """
    if isinstance(given, Mapping):
        pairs = [_entry(key, value, source) for key, value in _dotted(given)]
    else:
        text = " ".join(map(str, given)) if isinstance(given, list) else str(given or "")
        gaps = [match.end() for match in _TOKENS.finditer(text) if match["gap"]]
        words = [text[start:stop].strip() for start, stop in zip([0, *gaps], [*gaps, None], strict=True)]
        pairs = [_override(word, source) for word in words if word]
    result: dict[str, list[Any]] = {}
    for key, values in pairs:
        if key in result:
            raise InputError(f"{source} gives '{key}' twice. List its values once.")
        if not values:
            raise InputError(f"{source}: '{key}' has no values.")
        result[key] = values
    return result


def _override(word: str, source: str) -> tuple[str, list[Any]]:
    try:
        override = OverridesParser.create().parse_overrides([word])[0]
        if override.is_delete():
            raise HydraException("a key cannot be removed. Write key=null")
        if override.value_type == ValueType.GLOB_CHOICE_SWEEP:
            raise HydraException("only key=value, key=a,b, key=range(...) and key=interval(...) can be used")
        if override.is_range_sweep() and not override.value().step:  # type: ignore[union-attr]
            raise HydraException("the step of a range must not be 0")
        if override.is_interval_sweep():
            values: Iterable[Any] = [_interval(override.value())]
        else:
            values = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
        plain = [_plain(value) for value in islice(values, MOST_POINTS + 1)]
    except HydraException as error:
        raise InputError(f"{source}: cannot read '{word}': {str(error).splitlines()[0]}") from None
    return (str if override.type == OverrideType.CHANGE else Added)(override.key_or_group), plain


def _dotted(given: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """A section's own keys may be nested under its name."""
    for key, value in given.items():
        if isinstance(value, Mapping) and "." not in str(key):
            yield from ((f"{key}.{name}", own) for name, own in value.items())
        else:
            yield str(key), value


def _entry(key: str, value: Any, source: str) -> tuple[str, list[Any]]:
    if source == "sweep" and isinstance(value, str) and re.search("[,(]", value) and not Path(value).exists():
        return _override(f"{key}={value}", source)
    value = _typed(value)
    values = value if source == "sweep" and isinstance(value, list) else [value]
    return Added(key.lstrip("+")) if key.startswith("+") else key, values


def _typed(value: Any) -> Any:
    """YAML takes 1e-8 for text, and Snakemake's `--config` does so with every value within brackets."""
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?|true|false|null", value, re.I):
        return _override(f"value={value}", "set")[1][0]
    return value


def label(value: Any) -> str:
    """A value as it would be written in a sweep."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _interval(sweep: Any) -> Interval:
    if sweep.tags - {"log"}:
        raise HydraException("the only tag of an interval is log")
    if not (0 if sweep.tags else -math.inf) < sweep.start < sweep.end < math.inf:
        raise HydraException("an interval must rise, and a logarithmic one must be above 0")
    return Interval(sweep.start, sweep.end, bool(sweep.tags), isinstance(sweep.start, int))


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    # A value of a range must equal the one that the user would type.
    return float(f"{value:.14g}") if isinstance(value, float) else value
