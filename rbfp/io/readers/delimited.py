"""Tables as people save them: any separator, decimal commas, title lines and blank rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rbfp.arrays import Indices
from rbfp.errors import InputError
from rbfp.io.readers.labels import role_of, split_label
from rbfp.io.readers.table import Column
from rbfp.io.readers.text import clip

_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d.,' ]*\d|\d)[.,]?|[.,]\d+)(?:[ed][-+]?\d+)?|[-+]?(?:nan|inf(?:inity)?)", re.I)
_MISSING = (
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
    "-",
    "--",
    "#num!",
    "#div/0!",
    "#value!",
    "-nan(ind)",
    "1.#qnan",
    "-1.#ind",
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENTS = ("#", "%", "//", "!")
_SUMMARY = re.compile(
    r"(?i)(?:grand |overall )?(?:average|avg|mean|median|sum|total|min(?:imum)?|max(?:imum)?|rms|count|variance|"
    r"st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?)?|stdev|mittelwert|summe|moyenne)\.?(?: values?)?:?"
)
_HEAD_LINES, _END_ROWS = 2000, 12


@dataclass(frozen=True)
class Subject:
    """What a table is about: it `knows` the names of its columns, and has the `fewest` of them or more."""

    knows: Callable[[str], object]
    fewest: int
    advice: str


VECTORS = Subject(role_of, 3, "Export the vectors with one row each: x, y, u, v.")


@dataclass(frozen=True, eq=False)
class Delimited:
    """The lines above the numbers, and the columns. Without a header, they are named 1, 2, 3 …

    positions: (rows,), counted from 0. A row without any value leaves a gap in them.
    """

    preamble: list[str]
    columns: list[Column]
    has_header: bool
    separator: str
    summaries: list[str]
    positions: Indices


def parse_delimited(text: str, decimal: str | None, subject: Subject = VECTORS) -> Delimited:
    """Find the separator, the decimal mark and the header of a table, and parse its columns."""
    *head, rest = [*text.split("\n", _HEAD_LINES), ""][: _HEAD_LINES + 1]
    head = [line[:20_000] for line in head]
    separator, width = _dialect(head, subject)
    start = next(index for index, line in enumerate(head) if _is_data(_split(line, separator), width))
    labels, header_line = _header(head[:start], separator, width, subject)
    for index in range(header_line + 1 if labels else start, start):
        numbers = list(map(_is_number, _split(head[index], separator)))
        is_half_a_row = bool(labels) and len(numbers) == width and 2 * sum(numbers) >= width
        if any(numbers[:1]) or is_half_a_row:
            start = index  # A damaged first row is data to complain about, and not a title.
            break
    body = "\n".join([*head[start:], rest])
    decimal = decimal or _decimal_mark(body, separator)
    frame, summaries = _without_summaries(_read_body(body, separator, width, decimal, start))
    names = labels or [(str(index + 1), None) for index in range(width)]
    columns = [_column(name, unit, frame[index], decimal) for index, (name, unit) in enumerate(names)]
    if labels is None and np.isnan(columns[-1].values).all():
        columns.pop()  # Rows that end with the separator.
    return Delimited(head[:start], columns, labels is not None, separator, summaries, frame.index.to_numpy())


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _is_number(cell: str) -> bool:
    return len(cell) < 60 and _NUMBER.fullmatch(cell) is not None


def _is_data(cells: list[str], width: int) -> bool:
    numbers = sum(map(_is_number, cells))
    words = sum(not _is_number(cell) and cell.lower() not in _MISSING for cell in cells)
    return len(cells) == width and numbers >= 2 and numbers > words and not cells[0].startswith(_COMMENTS)


def _dialect(lines: list[str], subject: Subject) -> tuple[str, int]:
    """The separator that makes the most rows of numbers, and their usual number of cells."""
    sample = [line for line in lines if line.strip()][-100:]
    best, most = None, 0.0
    for separator in _SEPARATORS:
        rows = [cells for line in sample if len(cells := _split(line, separator)) >= subject.fewest]
        rows = [cells for cells in rows if _is_data(cells, len(cells))]
        if rows:
            width, count = Counter(map(len, rows)).most_common(1)[0]
            # `1,5 2,5 3,5` splits at commas too, but leaves spaces inside its cells.
            plain = np.mean([(_is_number(cell) and " " not in cell) or not cell for cells in rows for cell in cells])
            if count * plain > 1.02 * most:
                best, most = (separator, width), float(count * plain)
    if best is None:
        raise InputError(f"it holds no table of numbers. {subject.advice}")
    return best


def _header(
    lines: list[str], separator: str, width: int, subject: Subject
) -> tuple[list[tuple[str, str | None]] | None, int]:
    """The labels and their line: the nearest that names known columns, or else the nearest that fits."""
    fallback: tuple[list[tuple[str, str | None]] | None, int] = None, 0
    below: list[str] = []
    for index in reversed(range(len(lines))):
        for cells in _label_splits(lines[index].lstrip("#%/! "), separator, width):
            labels = [split_label(cell) for cell in cells]
            if sum(bool(subject.knows(name)) for name, _ in labels) >= 2:
                if below and not any(unit for _, unit in labels):  # A second header row holds the units.
                    labels = [
                        split_label(f"{name} [{unit.strip('[]()')}]")
                        for (name, _), unit in zip(labels, below, strict=True)
                    ]
                return labels, index
            if sum(cell[:1] in ("(", "[") for cell in cells) >= 2 and all(cell[:1] in "([" for cell in cells):
                below = cells
            elif sum(map(bool, cells)) > width / 2 and not any(map(_is_number, cells)):
                below = cells
                fallback = (
                    (labels, index) if fallback[0] is None and not lines[index].startswith(_COMMENTS) else fallback
                )
    return fallback


def _label_splits(line: str, separator: str, width: int) -> list[list[str]]:
    """The ways in which a line could hold `width` labels. Between spaces, a bracket joins the word before it."""
    spaced = re.findall(r'"[^"]*"|[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))*|\[[^\]]*\]|\([^)]*\)', line)
    row = _split(line, separator)
    if separator != " " and len(row) == width - 1:
        row = [*row, ""]  # Rows that end with the separator.
    bracketed = [label.strip() for label in re.findall(r"[^\[\]]+(?:\[[^\]]*\]|$)", line.strip())]
    options = [row, line.split("\t"), spaced, bracketed, re.split(r"\s{2,}", line.strip()), _split(line, ",")]
    return [cells for cells in options if len(cells) == width]


def _decimal_mark(body: str, separator: str) -> str:
    sample = [cell for line in body[:200_000].split("\n")[:-1] or [body] for cell in _split(line[:20_000], separator)]
    numbers = [cell for cell in sample if _is_number(cell)]
    commas, points = ([cell for cell in numbers if mark in cell] for mark in ",.")
    if commas and (points or all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", cell) for cell in commas)):
        raise InputError(
            f"the comma in {clip(commas[0])} could be a decimal mark or a thousands separator. "
            "Pass --decimal , or --decimal . to say which mark is the decimal one."
        )
    return "," if commas else "."


def _read_body(body: str, separator: str, width: int, decimal: str, offset: int) -> pd.DataFrame:
    if re.search(r"\d[dD][-+]\d", body[:5000]):
        body = re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", body)
    if any(mark in body for mark in _COMMENTS):
        body = re.sub(r"(?m)^[ \t]*(?:#(?![A-Z/0]+[!A])|%|//|!).*$", "", body)
    # An exponent that overflows an integer crashes the parser of pandas 2.2.
    for letter in filter(body.__contains__, "eE"):
        body = re.sub(letter + r"(?<=[\d.,].)([-+]?)0*[1-9]\d{8,}", r"e\g<1>999", body)
    try:
        frame = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            decimal=decimal,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        frame = None
    # A short row is padded without complaint, so a gap in the last column calls for a count.
    if frame is None or frame.shape[1] != width or frame[width - 1].isna().any():
        for number, line in enumerate(body.split("\n"), offset + 1):
            if line.strip(f' \t"{separator}') and (found := len(_split(line, separator))) != width:
                raise InputError(
                    f"line {number} has {found} values instead of {width}: {clip(line)}. "
                    "It is truncated or damaged: remove the line, or export the file again."
                )
    if frame is None or frame.shape[1] != width:
        raise InputError("its rows cannot be split alike. Check its quotes and separators.")
    return frame.dropna(how="all")


def _without_summaries(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows of data, and the labels of those at either end that only sum them up."""
    ends = frame if len(frame) <= 2 * _END_ROWS else pd.concat([frame.head(_END_ROWS), frame.tail(_END_ROWS)])
    found: dict[object, str] = {}
    for _, cells in ends.select_dtypes(exclude=["number", "bool"]).items():
        labels = {
            row: cell for row, cell in cells.items() if isinstance(cell, str) and _SUMMARY.fullmatch(cell.strip())
        }
        # A word that repeats is a category.
        found |= labels if len(set(labels.values())) == len(labels) else {}
    return frame.drop(list(found)) if found else frame, [label.strip() for label in found.values()]


def _column(name: str, unit: str | None, cells: pd.Series, decimal: str) -> Column:
    if cells.dtype.kind in "fiub":
        return Column(name, unit, cells.to_numpy(dtype=float))
    text = cells.fillna("").astype(str).str.strip().str.lower()
    # A separator of thousands counts as one only between groups of three digits.
    grouping = rf"(?<=\d)[{'.' if decimal == ',' else ','}' ](?=\d{{3}}(?:\D|$))"
    plain = text.str.replace(grouping, "", regex=True).replace({"true": "1", "false": "0"})
    if decimal == ",":
        plain = plain.str.replace(".", "?").str.replace(",", ".")
    values = pd.to_numeric(plain, errors="coerce").to_numpy(dtype=float)
    bad = np.flatnonzero(np.isnan(values) & ~text.isin(_MISSING).to_numpy())
    if not len(bad):
        return Column(name, unit, values)
    fault = f"column {clip(name)} holds {clip(text.iloc[bad[0]])} in data row {bad[0] + 1}, which is not a number"
    return Column(name, unit, values, f"{fault}. Correct or remove that row.", text.to_numpy(dtype=object))
