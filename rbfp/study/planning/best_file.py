"""best.yaml: the study that a search has run, at its optima."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra.core.override_parser.types import Quote, QuotedString

from rbfp.study.planning.compose import Study
from rbfp.study.planning.composition import GROUPS
from rbfp.study.planning.overrides import Added, label
from rbfp.study.planning.show import nested

_HEAD = """# @package _global_
# The settings with the lowest {objective}. This is a study: pass its path as study=, or copy it to conf/study/.
"""


def best_text(study: Study, optima: Sequence[dict[str, Any]]) -> str:
    """A study file that builds on the searched one. Each optimum has its place `at`, and its `settings`."""
    content: dict[str, Any] = {"defaults": [study.name, "_self_"]}
    if study.files.is_elsewhere:
        content = yaml.safe_load(Path(study.files.study).read_text(encoding="utf-8"))
    # A mapping would be merged with the sweep of the study that it builds on.
    sweep = " ".join(f"{_written(key)}={','.join(map(_quoted, values))}" for key, values in study.listed.items())
    content |= {"question": "", "note": "", "optimize": None, "samples": None, "swept_method": None, "sweep": sweep}
    content |= {"rank_by": study.keys.optimize}
    entries = []
    for optimum in optima:
        full_keys = study.variant(optimum["at"]).full_keys
        where = {
            full_keys.get(key, str(key)): value for key, value in optimum["at"].items() if key in (*full_keys, *GROUPS)
        }
        entries.append({"where": where, "set": {full_keys[key]: value for key, value in optimum["settings"].items()}})
    content["set"] = " ".join(f"{_written(key)}={_quoted(value)}" for key, value in study.pinned.items())
    if len(entries) > 1 or study.keys.tuned:
        content["tuned"] = [*study.keys.tuned, *(entry for entry in entries if entry["set"])]
    else:
        for name, value in nested(entries[0]["set"]).items():
            content[name] = content.get(name, {}) | value if isinstance(value, dict) else value
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    return _HEAD.format(objective=study.keys.optimize) + text


def _written(key: str) -> str:
    return f"+{key}" if isinstance(key, Added) else key


def _quoted(value: Any) -> str:
    """A value in Hydra's syntax."""
    if isinstance(value, str):
        return value if value.isidentifier() else QuotedString(value, Quote.single).with_quotes()
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_quoted(item)}" for key, item in value.items()) + "}"
    return f"[{','.join(map(_quoted, value))}]" if isinstance(value, list) else label(value)
