"""What a file says in words, outside its labels: units, and the meanings of flags."""

import re
from collections.abc import Iterable
from dataclasses import replace

from rbfp.errors import InputError
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column
from rbfp.io.units import parse_unit

_BRACKETS = r"[\[(]\s*([^\[\]()]{1,20}?)\s*[\])]"
_LABEL = re.compile(rf"([A-Za-z]\w{{0,20}})\s*{_BRACKETS}")
_QUOTED = re.compile(r"""['"]([^'"]{1,30})['"]""")
_ABOUT_UNITS = re.compile(
    r"(?i)units?(?![a-z])|\b(?:positions?|coordinates|lengths?|velocit(?:y|ies))\b[^:=]{0,12} in "
)
_PLAIN_UNIT = re.compile(r"(?i)(?<![\w/.])(?:[mcuµμ]?m|px|pixels?)(?:\s?/\s?(?:m?s|frame|dt)|\s?s\^?-1)?(?![\w/^])")
_CODE = re.compile(r"(?<![\w.])(-?\d{1,10})\s*[=:]\s*([A-Za-z][A-Za-z _-]{0,30})")
_KIND = {**dict.fromkeys("xyz", "length"), **dict.fromkeys("uvw", "speed")}
_MOST_LINES, _LONGEST = 200, 2000


def with_statements(columns: list[Column], lines: Iterable[str]) -> list[Column]:
    """The columns, with the units that they lack and the codes that these lines of text give them."""
    lines = [line[:_LONGEST] for line, _ in zip(lines, range(_MOST_LINES), strict=False)]
    lacking = any(not column.unit and role_of(column.name) in _KIND for column in columns)
    units = _units(lines) if lacking else {}
    result = []
    for column in columns:
        role = role_of(column.name) or ""
        unit = column.unit or units.get(role) or units.get(_KIND.get(role, ""))
        result.append(replace(column, unit=unit, codes=column.codes or ({} if role else _codes(column.name, lines))))
    return result


def kind_of(unit: str) -> str | None:
    """Whether this is a unit of length, of speed, or of neither."""
    try:
        parsed = parse_unit(unit)
    except InputError:
        return None
    powers = parsed.length + parsed.pixel, parsed.time + parsed.frame, parsed.mass
    return {(1, 0, 0): "length", (1, -1, 0): "speed"}.get(powers) if parsed.length * parsed.pixel == 0 else None


def _units(lines: list[str]) -> dict[str, str]:
    """The units of roles, and of the kinds "length" and "speed". The first statement counts."""
    units: dict[str, str] = {}
    for line in lines:
        labelled = _LABEL.findall(line)
        if len(bracketed := re.findall(_BRACKETS, line)) == 1:
            labelled += [(name, bracketed[0]) for name in _QUOTED.findall(line)]
        for name, unit in labelled:
            if (role := role_of(name)) in _KIND and kind_of(unit) in ("length", _KIND[role]):
                units.setdefault(role, unit)
                units.setdefault(_KIND[role], unit)
        if about := _ABOUT_UNITS.search(line):
            found = {kind_of(unit): unit for unit in reversed(_PLAIN_UNIT.findall(line, about.end()))}
            if re.search(r"(?i)veloc|speed|displacement", line[: about.end()]) and found.keys() == {"length"}:
                found = {"speed": found["length"]}
            units = {kind: unit for kind, unit in found.items() if kind} | units
    return units


def _codes(name: str, lines: list[str]) -> dict[int, str]:
    for line in lines:
        if (
            len(key_of(name)) > 1
            and len(pairs := _CODE.findall(line)) > 1
            and key_of(name) in key_of(_CODE.split(line)[0])
        ):
            return {int(code): meaning.strip() for code, meaning in pairs}
    return {}
