"""What a user may say about a file."""

from collections.abc import Mapping
from dataclasses import dataclass

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._io.readers.labels import ROLES


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `rbfp.read`."""

    length_unit: str | None = None
    velocity_unit: str | None = None
    pixel_size: float | None = None
    frame_interval: float | None = None
    y_down: bool = False
    columns: Mapping[str, str | int] | None = None
    valid: str | None = None
    decimal: str | None = None
    frame: int | None = None

    def __post_init__(self) -> None:
        for name in ("pixel_size", "frame_interval"):
            if getattr(self, name) is not None:
                check.number(name, getattr(self, name), strict=True)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError("columns must map quantities to column names or numbers, as in {'u': 'Vx', 'v': 4}.")
        for role in self.columns or {}:
            if role not in ROLES:
                raise check.unknown_key("quantity in columns", role, ROLES)
