"""Finding a flow's class from its configuration."""

import json
from collections.abc import Mapping
from functools import lru_cache
from importlib import import_module
from typing import Any

from rbfp._errors import InputError
from rbfp._runtime.project import make_importable
from rbfp.flows import Flow


def flow_class(target: object) -> type[Flow]:
    """Import `package.module.Class`, from the installed packages or the user's project."""
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"flow._target_ must name a class, as in workflow.flows.mine.Mine, not {target!r}.")
    make_importable()
    module, _, name = target.rpartition(".")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise InputError(f"flow._target_: cannot import {target}: {error}.") from None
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
