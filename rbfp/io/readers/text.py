"""From bytes to text with plain line ends, spaces and minus signs."""

import re
from collections.abc import Sequence

import numpy as np
from charset_normalizer import from_bytes

from rbfp.arrays import Floats
from rbfp.errors import InputError

# Left to choose among all encodings, the detector takes cp1252 for Big5.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_PLAIN = {"\r\n": "\n", "\r": "\n", "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}


# As C and Fortran write them.
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"


def decode(content: bytes) -> str | None:
    """The text, or None if the content is binary."""
    # The detector's score is made for prose. On it, a lone θ in a table of UTF-8 loses to the "Î¸" of cp1252.
    matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=1)
    text = str(max(matches, key=lambda match: match.encoding == "utf_8" and b"\0" not in content, default="\0"))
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
    """With a space for each control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def to_number(word: str) -> float:
    """Of a word that matches NUMBER."""
    return float(word.lower().replace("d", "e"))


def parse_numbers(words: Sequence[str]) -> Floats:
    """The numbers (n,) that these words spell."""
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
