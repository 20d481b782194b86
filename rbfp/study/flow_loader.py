"""Finding a flow's class from its configuration."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from rbfp.errors import InputError
from rbfp.flows import Flow
from rbfp.study.plugins import imported


def flow_class(target: object) -> type[Flow]:
    """Import `package.module.Class`, from the installed packages or the user's project."""
    found = imported(target, "flow", "workflow.flows.mine.Mine")
    if not (isinstance(found, type) and issubclass(found, Flow)):
        raise InputError(f"flow._target_: {target} must be a subclass of rbfp.flows.Flow.")
    return found


def make_flow(config: Mapping[str, Any]) -> Flow:
    """The flow for the keys under `flow`. Recent ones are kept, since they may have read a file."""
    return _cached_flow(json.dumps(config, sort_keys=True))


@lru_cache(maxsize=8)
def _cached_flow(text: str) -> Flow:
    config = json.loads(text)
    return flow_class(config.pop("_target_"))(**config)
