"""Excel and OpenDocument workbooks. Formulas give their stored values, and macros are never run."""

import csv
import io
from dataclasses import replace
from pathlib import Path

from rbfp._errors import InputError
from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.groups import choose_group
from rbfp._io.readers.labels import role_of
from rbfp._io.readers.table import Table
from rbfp._io.readers.vendors import read_table


def read_workbook(path: Path, options: ReadOptions) -> Table:
    """Each sheet is read as the table that it would be saved as."""
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    tables, errors = {}, []
    for name in [options.group] if options.group in book.sheet_names else book.sheet_names:
        text = io.StringIO()
        rows = book.get_sheet_by_name(str(name)).to_python()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
        try:
            tables[str(name)] = read_table(text.getvalue(), path, options)
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("it has no sheets.")
    fields = [name for name, table in tables.items() if any(role_of(c.name) == "x" for c in table.columns)]
    chosen = choose_group(fields or list(tables), options.group, "sheets")
    others = [f"sheet {name}" for name in book.sheet_names if name != chosen]
    return replace(tables[chosen], format=f"spreadsheet ({tables[chosen].format})", others=others)
