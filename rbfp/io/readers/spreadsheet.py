"""Excel and OpenDocument workbooks. Formulas give their stored values, and macros are never run."""

import csv
import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.arrays import array_table
from rbfp.io.readers.groups import Variable, choose_group
from rbfp.io.readers.labels import role_of, split_label
from rbfp.io.readers.limits import MOST_CELLS, require_count
from rbfp.io.readers.table import Table
from rbfp.io.readers.vendors import read_table


def read_workbook(path: Path, options: ReadOptions) -> Table:
    """Each sheet is read as the table that it would be saved as."""
    book = _opened(path)
    if options.group is None and {"u", "v"} <= {role_of(split_label(name)[0]) for name in book.sheet_names}:
        matrices = {name: _matrix(name, book.get_sheet_by_name(name).to_python()) for name in book.sheet_names}
        return array_table("spreadsheet, a sheet for each component", matrices, options)
    tables, errors = {}, []
    for name in [options.group] if options.group in book.sheet_names else book.sheet_names:
        try:
            tables[str(name)] = read_table(_as_text(book, str(name)), path, options)
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("it has no sheets.")
    fields = [name for name, table in tables.items() if any(role_of(c.name) == "x" for c in table.columns)]
    chosen = choose_group(fields or list(tables), options.group, "sheets")
    others = [f"sheet {name}" for name in book.sheet_names if name != chosen]
    return replace(tables[chosen], format=f"spreadsheet ({tables[chosen].format})", others=others)


def sheet_texts(path: Path) -> list[str]:
    """The sheets that hold anything, each as a table with tabs."""
    book = _opened(path)
    return [text for name in book.sheet_names if (text := _as_text(book, name)).strip()]


def _opened(path: Path) -> Any:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        require_count(_cells(path), MOST_CELLS, "cells in its sheets")
    with path.open("rb") as file:
        return CalamineWorkbook.from_filelike(file)


def _as_text(book: Any, sheet: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(book.get_sheet_by_name(sheet).to_python())
    return text.getvalue()


def _matrix(name: str, rows: list[list[Any]]) -> Variable | None:
    cells = np.array(rows, dtype=object)
    try:
        return Variable(np.where(cells == "", np.nan, cells).astype(float))
    except (ValueError, TypeError):
        if role_of(split_label(name)[0]) is None:
            return None
        raise InputError(f"its sheet {name[:30]!r} must be a matrix of numbers. Remove its headers.") from None


def _cells(path: Path) -> int:
    """Those in the boxes round each sheet's values. The library allocates them all, and aborts if it cannot."""
    total = 0
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                sheet = archive.read(name)
                letters = max(
                    set(re.findall(rb' r="([A-Z]{1,3})\d+"[^>/]*>', sheet)), key=lambda s: (len(s), s), default=b""
                )
                rows = max(map(int, re.findall(rb'<row [^>]*?r="(\d{1,9})"[^>/]*>', sheet)), default=0)
                total += rows * sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1]))
            elif name == "content.xml":
                total += sum(map(_ods_cells, archive.read(name).split(b"<table:table ")))
    return total


def _ods_cells(sheet: bytes) -> int:
    row = column = rows = columns = 0
    for kind, attributes in re.findall(rb"<table:(?:covered-)?table-(row|cell)\b(?!-)([^>]*)>", sheet):
        repeat = re.search(rb"""-repeated=["'](\d{1,18})""", attributes)
        count = int(repeat[1]) if repeat else 1
        row, column = (row + count, 0) if kind == b"row" else (row, column + count)
        if b"value" in attributes:
            rows, columns = row, max(columns, column)
    return rows * columns
