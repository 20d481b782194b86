"""What a file may ask of a reader. docs/formats.md states the same limits."""

from rbfp.errors import InputError

MOST_BYTES = 2 * 2**30
DEEPEST, MOST_PARTS, MOST_CELLS = 32, 50_000, 20_000_000
# Compressed arrays, repeats, shared variables and implied grids may fill this much, and so many times the size of the
# file.
_FREE_BYTES, _MOST_GROWTH = 200 * 2**20, 30


def require_size(size: float) -> None:
    """Refuse data of more bytes than the limit."""
    if size > MOST_BYTES:
        raise InputError(
            f"it holds {size / 2**30:.1f} GiB, above the limit of {MOST_BYTES // 2**30} GiB. Split it into frames."
        )


def require_count(count: float, most: int, kind: str) -> None:
    """Refuse a file with more than the `most` of this kind of part."""
    if count > most:
        raise InputError(f"it has more than {most} {kind}, which is the limit. Split it, or save plain arrays.")


def require_depth(depth: int) -> None:
    """Refuse groups that are nested too deeply."""
    require_count(depth, DEEPEST, "levels of nesting")


class Growth:
    """The bytes that a file of this size has expanded to so far."""

    def __init__(self, size: int) -> None:
        self._most, self._total = _FREE_BYTES + _MOST_GROWTH * size, 0.0

    def add(self, size: float) -> None:
        self._total += max(size, 0)
        require_size(self._total)
        if self._total > self._most:
            raise InputError(
                f"it would expand to over {self._most / 2**20:.0f} MiB, the limit for a file of its size. Split it, "
                "or export it with all its values."
            )


def require_declared(values: float, file_size: int) -> None:
    """Refuse, before they are read, more values than a file of this size may expand to in double precision."""
    Growth(file_size).add(8 * values)
