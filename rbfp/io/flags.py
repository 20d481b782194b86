"""What the flag columns of a table mean, by the format, the file's own words, or the user's rule."""

import operator
import re
from collections.abc import Callable, Mapping

import numpy as np

from rbfp.arrays import Floats, Mask
from rbfp.errors import InputError
from rbfp.io.marked_vectors import differ, is_an_island
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column, Table
from rbfp.io.readers.text import clip
from rbfp.io.roles import find_column, handle_of

_FLUID = ("segmentation", "seg", "segmask", "lumen", "lumenmask", "vesselmask", "fluidmask", "roi", "roimask", "inside")
# Names that say which way they go.
_MARKS: dict[str, Callable[[Floats], Mask]] = {
    **dict.fromkeys(
        ("isvalid", "valid", "chc", "vtkvalidpointmask", "validflag", "good", *_FLUID), lambda mark: mark > 0
    ),
    **dict.fromkeys(
        (
            "invalid",
            "isinvalid",
            "ismasked",
            "masked",
            "outlier",
            "isoutlier",
            "isnan",
            "rejected",
            "ff",
            "vtkghosttype",
        ),
        lambda mark: mark == 0,
    ),
    # PIVlab: 0 is masked, and 2 was rejected and then interpolated.
    **dict.fromkeys(("vectortype", "typevector"), lambda mark: (mark != 0) & (mark != 2)),
    # PIVview's bits: 1 is active, 2 masked, 4 without a result, 8 disabled and 32 interpolated.
    "pivflags": lambda mark: _bits(mark) & 47 == 1,
}
_FLAG_NAME = re.compile(r"flag|mask|status|valid|choice|outlier|reject|blank|spurious|^(?:quality|type|qc|state|ok)$")
_BAD_WORD = re.compile(
    r"invalid|not|^no$|^non|noresult|nodata|reject|bad|outlier|mask|disable|false|interpol|substit|replac|outside|"
    r"inactive|spurious|fail|missing|error|suspect"
)
_GOOD_WORD = re.compile(r"valid|^ok|good|true|^yes$|active|original|measured|accept|pass")
_CONDITION = re.compile(
    r"\s*(.+?)\s*(?:&\s*(0x[0-9a-f]{1,12}|\d{1,15})\s*)?(?:(==?|!=|<=?|>=?)\s*([^=<>]+?))?\s*", re.I
)
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MOST_CODES = 8
_GOOD_NAMES = {"ok", "good", "valid", "accepted", "accept", "passed", "keep", "usable", "reliable"}
_BAD_NAMES = {"bad", "invalid", "outlier", "outliers", "rejected", "reject", "spurious", "failed", "discard"}
# Vectors that differ from the rest are taken for the bad ones only up to this fraction.
_MINORITY = 0.35


def flagged_valid(table: Table, used: Mapping[str, Column], empty: Mask, rule: str | None) -> tuple[Mask, list[Column]]:
    """The verdict (rows,) of the flags, and the columns that gave it. Notes and warnings go to the table.

    The `used` columns are by their roles. `empty` (rows,) marks the rows without a vector. `rule` is the user's, and
    replaces the columns that it names.
    """
    valid = np.ones(table.rows, dtype=bool)
    flags: list[Column] = []
    for condition in re.split(r",|\s+and\s+", rule) if rule else []:
        column, good = _tested(table, condition)
        valid, flags = valid & good, [*flags, column]
    others = [
        c for c in table.columns if c not in flags and not c.aside and (c.good is not None or c not in used.values())
    ]
    # What is understood comes first, so that its bad vectors do not make another column look like a flag.
    for column in sorted(others, key=lambda other: _understood(other) is None):
        verdict = _understood(column)
        if verdict is None and not rule:
            verdict = _without_a_meaning(table, column, used, empty, valid)
        if verdict is not None:
            valid, flags = valid & verdict, [*flags, column]
    return valid, flags


def _bits(values: Floats) -> np.ndarray:
    return np.clip(np.nan_to_num(values), -(2**62), 2**62).astype(np.int64)


def _meaning(word: str) -> bool | None:
    key = key_of(word)
    return False if _BAD_WORD.search(key) else True if _GOOD_WORD.search(key) else None


def _understood(column: Column) -> Mask | None:
    key = key_of(column.name)
    if column.good is not None:
        return column.good
    if column.words is not None:
        return _by_words(key, column.words) if _FLAG_NAME.search(key) else None
    if column.bits:
        return _bits(column.values) & sum(bit for bit, word in column.bits.items() if _meaning(word) is False) == 0
    codes = {code: _meaning(word) for code, word in column.codes.items()}
    if True in codes.values() and all(codes.get(code) is not None for code in np.unique(_bits(column.values)).tolist()):
        return np.isin(column.values, [code for code, good in codes.items() if good])
    return _MARKS[key](column.values) if key in _MARKS else _by_its_name(column)


def _by_its_name(column: Column) -> Mask | None:
    """A column of 0 and 1 answers a name such as vector_ok or isBad."""
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower()))
    is_good, is_bad = bool(words & _GOOD_NAMES), bool(words & _BAD_NAMES)
    if is_good == is_bad or not np.isin(column.values, (0, 1)).all():
        return None
    return column.values == (is_good != bool(words & {"not", "non", "no"}))


def _without_a_meaning(
    table: Table, column: Column, used: Mapping[str, Column], empty: Mask, valid: Mask
) -> Mask | None:
    """The verdict of a column whose name tells too little, from those that it marks of the vectors `valid` so far."""
    is_flag = _looks_like_a_flag(column)
    verdict = _among_noise(table, column, used) if is_flag else None
    verdict = _as_a_mask(table, column, empty) if is_flag and verdict is None else verdict
    verdict = _by_its_vectors(table, column, used, empty | ~valid) if verdict is None else verdict
    if is_flag and verdict is None:
        _report_unused(table, column)
    return verdict


def _by_its_vectors(table: Table, column: Column, used: Mapping[str, Column], empty: Mask) -> Mask | None:
    """Of a few distinct values, those are bad whose vectors differ from their neighbours of the commonest value."""
    cells = _cells(column)
    roles = {role: other.values for role, other in used.items()}
    if role_of(column.name) or not {"x", "y", "u", "v"} <= roles.keys() or len(np.unique(cells[:10_000])) > _MOST_CODES:
        return None
    spanned = [roles[axis] for axis in "xyz" if axis in roles and np.nanstd(roles[axis])]
    points = np.column_stack(spanned or [roles["x"]])
    velocity = np.column_stack([roles[name] for name in "uvw" if name in roles])
    rows = ~empty & np.isfinite(points).all(axis=1) & np.isfinite(velocity).all(axis=1)
    kinds, counts = np.unique(cells[rows], return_counts=True)
    if not 1 < len(kinds) <= _MOST_CODES or points.shape[1] < 2:
        return None
    usual = cells == kinds[counts.argmax()]

    def differs(kind: object, others: Mask) -> bool:
        marked = rows & (cells == kind)
        frames = np.nan_to_num(roles.get("frame", np.zeros(table.rows)))
        numbers, sizes = np.unique(frames[marked], return_counts=True)
        in_frame = frames == numbers[sizes.argmax()]
        marked, others = marked & in_frame, rows & others & in_frame
        # Vectors that go bad gradually, as in a vortex's core, show no jump. No zone or camera is an island.
        return differ(points, velocity, marked, others) or (len(kinds) == 2 and is_an_island(points, marked, others))

    bad = [kind for kind in np.delete(kinds, counts.argmax()) if differs(kind, usual)]
    if np.mean(np.isin(cells[rows], bad)) > _MINORITY or (not bad and differs(kinds[counts.argmax()], ~usual)):
        raise InputError(
            f"its column {clip(column.name)} parts the vectors into kinds that do not fit each other, and either may "
            f"be the good one. {_remedy(table, column)}"
        )
    if not bad:
        return None
    listed = " or ".join(_spelt(kind) for kind in bad)
    table.notes.append(
        f"Where {clip(column.name)} is {listed}, the vectors are unlike those round them, and are left out "
        "(see --valid)."
    )
    return ~np.isin(cells, bad)


def _cells(column: Column) -> np.ndarray:
    return np.nan_to_num(column.values, nan=-np.inf, neginf=-np.inf) if column.words is None else column.words


def _spelt(kind: object) -> str:
    return str(kind)[:20] if isinstance(kind, str) else "empty" if kind == -np.inf else f"{kind:.12g}"


def _by_words(key: str, cells: np.ndarray) -> Mask | None:
    words, positions = np.unique(cells, return_inverse=True)
    meanings = [_meaning(word) for word in words]
    if None in meanings:
        return None
    good = np.array(meanings)[positions]
    if {*words} <= {"yes", "no"}:  # These answer the column's name, which may be "masked".
        return _MARKS[key](good.astype(float)) if key in _MARKS else None
    return good


def _looks_like_a_flag(column: Column) -> bool:
    if column.codes or _FLAG_NAME.search(key_of(column.name)):
        # A column of many fractions is a score.
        head = column.values[:10_000][np.isfinite(column.values[:10_000])]
        is_score = np.any(head % 1) and len(np.unique(head)) > _MOST_CODES
        return not is_score and not key_of(column.name).startswith("typevector")
    head = column.values[:10_000]
    return column.name.isdecimal() and not np.any(head % 1) and len(np.unique(head)) <= 3


def _among_noise(table: Table, column: Column, used: Mapping[str, Column]) -> Mask | None:
    """The side of a mask that holds a flow, if the other holds only noise, as outside a vessel in MRI."""
    speed = used["u"].values if "u" in used else None
    if speed is None or "mask" not in key_of(column.name) or not np.isin(column.values, (0, 1)).all():
        return None
    likeness = []
    for side in (0, 1):
        pairs = (column.values[1:] == side) & (column.values[:-1] == side) & (np.abs(speed[1:] + speed[:-1]) < 1e9)
        one, other = speed[1:][pairs], speed[:-1][pairs]
        likeness.append(np.corrcoef(one, other)[0, 1] if len(one) > 100 and np.ptp(one) * np.ptp(other) else np.nan)
    if not (np.min(likeness) < 0.2 and np.max(likeness) > 0.6):
        return None
    table.notes.append(f"Where {clip(column.name)} is {np.argmin(likeness)}, the vectors are noise, and are left out.")
    return column.values == np.argmax(likeness)


def _as_a_mask(table: Table, column: Column, empty: Mask) -> Mask | None:
    """The same flag means good in one format and bad in another. That is settled if one side lacks vectors."""
    cells = _cells(column)
    kinds = np.unique(cells)
    for kind in kinds if len(kinds) == 2 or (len(kinds) > 2 and len(np.unique(cells[~empty])) == 1) else ():
        good = cells == kind
        if empty[~good].mean() > 0.9 and empty[good].mean() < 0.1:
            table.notes.append(f"Column {clip(column.name)} marks the missing vectors, and was taken as a mask.")
            return good
    return None


def _report_unused(table: Table, column: Column) -> None:
    if len(np.unique(_cells(column))) == 1:
        table.notes.append(f"Column {clip(column.name)} does not tell the rows apart, and was ignored.")
    else:
        table.warnings.append(
            f"Column {clip(column.name)} may mark bad vectors, but its meaning is not known, so all were kept. "
            f"{_remedy(table, column)}"
        )


def _remedy(table: Table, column: Column) -> str:
    kinds, counts = np.unique(_cells(column), return_counts=True)
    order = np.argsort(-counts)[:_MOST_CODES]
    listed = ", ".join(f"{_spelt(kinds[row])} in {counts[row]} rows" for row in order)
    example = f"{handle_of(table, column)}={_spelt(kinds[order[0]])}"
    return f"It is {listed}. Pass the good ones, as in --valid {example}, or --valid all."


def _tested(table: Table, condition: str) -> tuple[Column, Mask]:
    """A comparison, a choice of numbers or words, or a test of bits."""
    parts = _CONDITION.fullmatch(condition[:300])
    if parts is None or not (parts[2] or parts[3]):
        raise InputError(
            f"--valid must be like flag=1, status=valid, snr>1.2, flag&4=0 or all, but is {clip(condition)}."
        )
    column, sign, wanted = (
        find_column(table, parts[1], "--valid"),
        parts[3] or "!=",
        (parts[4] or "0").lower().split("|"),
    )
    meanings = {key_of(word): code for code, word in column.codes.items()} | {"true": 1, "false": 0}
    if column.words is not None and sign not in _COMPARISONS and not parts[2]:
        return column, np.isin(column.words, [word.strip("'\" ") for word in wanted]) != (sign == "!=")
    values = (
        _bits(column.numbers()) & int(parts[2], 16 if "x" in parts[2].lower() else 10) if parts[2] else column.numbers()
    )
    try:
        numbers = [float(meanings.get(key_of(word), word)) for word in wanted]
    except ValueError:
        raise InputError(f"--valid compares {clip(column.name)} with {clip(parts[4])}, but it holds numbers.") from None
    if sign in _COMPARISONS:
        return column, _COMPARISONS[sign](values, numbers[0])
    return column, np.isin(values, numbers) != (sign == "!=")
