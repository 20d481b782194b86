"""Sweeps and overrides in Hydra's syntax."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import OverrideType, QuotedString, ValueType
from hydra.errors import HydraException

from rbfp.errors import InputError
from rbfp.study.planning.design import Interval

MOST_POINTS = 1_000_000
# A new override starts at a key and its equals sign, outside quotes and the arguments of a function.
_TOKENS = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\((?:[^()]|\([^()]*\))*\)|(?P<gap>\s+(?=[+~]*[\w.]+=))""")


def parse(text: str, source: str) -> dict[str, list[Any]]:
    """The values of each key in a string such as `noise=0,0.1 seed=range(3)`. An interval is one value."""
    gaps = [match.end() for match in _TOKENS.finditer(text) if match["gap"]]
    words = [text[start:stop].strip() for start, stop in zip([0, *gaps], [*gaps, None], strict=True)]
    result: dict[str, list[Any]] = {}
    for word in filter(None, words):
        try:
            override = OverridesParser.create().parse_overrides([word])[0]
            if override.type != OverrideType.CHANGE or override.value_type == ValueType.GLOB_CHOICE_SWEEP:
                raise HydraException("only key=value, key=a,b, key=range(...) and key=interval(...) can be used")
            if override.is_range_sweep() and not override.value().step:  # type: ignore[union-attr]
                raise HydraException("the step of a range must not be 0")
            if override.is_interval_sweep():
                values: Iterable[Any] = [_interval(override.value())]
            else:
                values = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
            plain = [_plain(value) for value, _ in zip(values, range(MOST_POINTS + 1), strict=False)]
        except HydraException as error:
            raise InputError(f"{source}: cannot read '{word}': {str(error).splitlines()[0]}") from None
        if override.key_or_group in result:
            raise InputError(f"{source} gives '{override.key_or_group}' twice. List its values once.")
        if not plain:
            raise InputError(f"{source}: '{word}' has no values.")
        result[override.key_or_group] = plain
    return result


def label(value: Any) -> str:
    """A value as it would be written in a sweep."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _interval(sweep: Any) -> Interval:
    if sweep.tags - {"log"}:
        raise HydraException("the only tag of an interval is log")
    if not (0 if sweep.tags else -math.inf) < sweep.start < sweep.end < math.inf:
        raise HydraException("an interval must rise, and a logarithmic one must be above 0")
    return Interval(sweep.start, sweep.end, bool(sweep.tags))


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    # A value of a range must equal the one that the user would type.
    return float(f"{value:.14g}") if isinstance(value, float) else value
