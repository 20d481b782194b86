"""Keys of a configuration that carry their own description. The manual's reference pages are made from those."""

from dataclasses import field
from typing import Any


def key(default: Any, description: str, label: str = "") -> Any:
    """A field of a dataclass. `label` names it on an axis or in a table, with its unit in brackets."""
    metadata = {"description": description, "label": label}
    if isinstance(default, dict | list):
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)
