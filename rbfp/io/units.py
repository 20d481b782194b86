"""Unit names, by way of Pint."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from rbfp.errors import InputError

_WORDS = {
    **dict.fromkeys(("px", "pix", "pixel", "pixels"), "image_pixel"),
    **dict.fromkeys(("frame", "frames", "dt", "deltat"), "image_frame"),
    **{"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "n": "N", "per": "/", "mps": "(m/s)"},
    **{"mmhg": "mmHg", "inhg": "inHg", "megapascal": "MPa", "mpa": "mPa", "gpa": "GPa", "microns": "um"},
}


@dataclass(frozen=True)
class Unit:
    """`factor` times these powers of the metre, second, kilogram, pixel and frame."""

    factor: float = 1.0
    length: int = 0
    time: int = 0
    mass: int = 0
    pixel: int = 0
    frame: int = 0


@cache
def parse_unit(text: str) -> Unit:
    """Letter case is ignored, since nobody measures a flow in megametres. Only MPa differs from mPa."""
    plain = re.sub("[µμ]", "u", text.replace("MPa", "megapascal").lower()).translate(str.maketrans("²³¹⁻·_", "231-* "))
    plain = re.sub(r"^([a-z]+) (s|ms|frame)(\d?)$", r"\1/\2\3", plain) if "_" in text else plain
    plain = re.sub(r"(?<=[a-z)])\s*(?:\^|\*\*)?\s*(-?\d)", r"**\1", plain)
    # Nobody writes ms⁻¹ for a rate, so there the m is a length.
    plain = re.sub(r"^([mcuk]?m|px)\.?(?=s\*\*-[12]$)", r"\1 ", plain)
    plain = re.sub(r"[a-z]+", lambda word: _WORDS.get(word[0], word[0]), plain)
    try:
        # Only letters, brackets and single small powers reach the parser, which evaluates expressions.
        if len(plain) > 60 or not re.fullmatch(
            r"(?:[A-Za-z_ /().]|\*(?!\*)|(?<=[A-Za-z)])\*\*-?[1-3](?![\d*]))+", plain
        ):
            raise ValueError(plain)
        quantity = _registry().Quantity(1.0, _registry().parse_units(plain)).to_base_units()
        powers = {name.strip("[]"): int(power) for name, power in quantity.dimensionality.items()}
        return Unit(float(quantity.magnitude), **powers)
    except Exception:  # Pint raises many kinds, down to the tokenizer's.
        raise InputError(f"{text[:30]!r} is not a known unit") from None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("image_pixel = [pixel]")
    registry.define("image_frame = [frame]")
    return registry
