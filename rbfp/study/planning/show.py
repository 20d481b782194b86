"""The composed configuration of a study, as a user reads it."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.study.options import OPTIONS
from rbfp.study.planning.compose import load_study
from rbfp.study.schema import Point


def configuration(points: Iterable[Point]) -> dict[str, Any]:
    """Every key of the flows, methods and noise models in use. One that varies has its values under "values"."""
    seen: dict[str, dict[str, Any]] = {}
    for point in points:
        for key, value in point.items():
            if key.rpartition(".")[0] in ("", "flow", point["method"], point["noise_model"]):
                seen.setdefault(key, {}).setdefault(repr(value), value)
    listed = {key: list(values.values()) for key, values in seen.items()}
    return {key: values[0] if len(values) == 1 else {"values": values} for key, values in listed.items()}


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """With each dotted key under its section."""
    result: dict[str, Any] = {}
    for key, value in flat.items():
        owner, _, name = key.rpartition(".")
        (result.setdefault(owner, {}) if owner else result)[name] = value
    return result


def composed_text(conf: Path, words: Sequence[str]) -> str:
    """As YAML, for the words that would follow Snakemake's `--config`. A bare word names the study."""
    options = dict((word if "=" in word else f"study={word}").split("=", 1) for word in words)
    for key in options.keys() - (known := {"study", "sweep", "set", *OPTIONS}):
        raise check.unknown_key("key", key, known)
    if "study" not in options:
        raise InputError("Name the study, as in study=vortex.")
    study = load_study(conf, options.pop("study"), options.pop("sweep", None), options.pop("set", ""), **options)
    intervals = {key: {"interval": [own.low, own.high], "scale": own.scale} for key, own in study.intervals.items()}
    sweep = {str(key): values for key, values in (study.listed | intervals).items()}
    about = {key: value for key, value in vars(study.keys).items() if value and key != "set"} | {"sweep": sweep}
    return yaml.safe_dump(about | nested(configuration(study.points)), sort_keys=False, allow_unicode=True, width=120)
