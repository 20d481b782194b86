"""The files between stages: one .npz for each batch, holding a record for each item."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rbfp.atomic import atomic_path

# Arrays and JSON values by name.
Record = dict[str, Any]


def write_archive(path: Path, records: Mapping[str, Record]) -> None:
    """Equal arrays, such as the positions under several noise levels, are stored once."""
    arrays: dict[str, Any] = {}
    index: dict[str, Any] = {}
    for key, record in records.items():
        index[key] = {"values": {}, "arrays": {}}
        for name, value in record.items():
            if isinstance(value, np.ndarray):
                identity = hashlib.sha256(repr((value.shape, value.dtype)).encode() + value.tobytes())
                arrays[identity.hexdigest()] = value
                index[key]["arrays"][name] = identity.hexdigest()
            else:
                index[key]["values"][name] = value
    with atomic_path(path) as temporary:
        np.savez(temporary, index=np.frombuffer(json.dumps(index).encode(), np.uint8), **arrays)


class Archives:
    """The records in some archives, read on demand."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._entries: dict[str, tuple[Path, dict[str, Any]]] = {}
        for path in paths:
            with np.load(path) as archive:
                index = json.loads(archive["index"].tobytes())
            self._entries |= {key: (path, entry) for key, entry in index.items()}

    def values(self, key: str) -> Record:
        """A record without its arrays."""
        return self._entries[key][1]["values"]

    def __getitem__(self, key: str) -> Record:
        path, entry = self._entries[key]
        if not entry["arrays"]:
            return entry["values"]
        with np.load(path) as archive:
            return entry["values"] | {name: archive[member] for name, member in entry["arrays"].items()}
