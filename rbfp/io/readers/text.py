"""From bytes to text with plain line ends, spaces and minus signs."""

import codecs
import re
from collections.abc import Sequence

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}


# As C and Fortran write them.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"


def decode(content: bytes) -> str | None:
    """The text, or None if the content is binary."""
    head = content[:4096]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and zeros.count(0) > 0.8 * len(zeros) > head.count(0) - zeros.count(0):
            encoding = name
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None and b"\0\0\0\0" not in head:
            raise InputError(f"it is not valid {encoding}, and may be truncated. Export it again.") from None
        # Digits and unit letters are the same in every legacy code page; an unknown unit is refused later.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:4096]):
        return None
    for odd, plain in _PLAIN.items():
        if odd in text:
            text = text.replace(odd, plain)
    return text


def clip(text: str) -> str:
    """A piece of a file, made safe and short for a message."""
    return repr(text.strip()[:40])


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def to_number(word: str) -> float:
    """Of a word that matches NUMBER."""
    return float(word.lower().replace("d", "e"))


def parse_numbers(words: Sequence[str]) -> Floats:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        word = next(word for word in words if not _is_float(word))
        raise InputError(f"its data hold {clip(word)}, which is not a number. Export it again.") from None


def _is_float(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True
