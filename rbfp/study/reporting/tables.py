"""An error grid as tables for a paper. A user's text stays text in each."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from rbfp.atomic import write_text
from rbfp.study.reporting.summary import best_rows, distinct

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def write_tables(grid: xr.Dataset, cases: xr.Dataset, folder: Path) -> None:
    """Write summary.md and summary.tex of a grid, and errors.csv of the `cases`, which for a search are its trials."""
    write_text(folder / "errors.csv", tidy(cases))
    rows = best_rows(grid)
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    write_text(folder / "summary.md", markdown(cells))
    write_text(folder / "summary.tex", latex(cells))


def tidy(grid: xr.Dataset) -> str:
    """A row for each distinct case, and a column for each axis and variable. An axis is blank where it does not act."""
    same = grid["computation"]
    axes = [str(axis) for axis in same.dims]
    table = grid.expand_dims("_row").to_dataframe(["_row", *axes]).reset_index()
    table = table[[*axes, *(name for name in grid.coords if name not in axes), *grid.data_vars]]
    for position, axis in enumerate(axes):
        is_idle = (np.ptp(same.values, axis=position, keepdims=True) == 0) & (same.sizes[axis] > 1)
        table[axis] = table[axis].astype(object).mask(np.broadcast_to(is_idle, same.shape).ravel(), "")
    return table[distinct(grid).ravel()].map(_no_formula).to_csv(index=False, lineterminator="\n")


def markdown(cells: Sequence[Sequence[str]]) -> str:
    """The first row is the header."""
    rows = [[re.sub(r"[\\`*_\[\]<>|&$~#!]", r"\\\g<0>", _one_line(cell)) for cell in row] for row in cells]
    rows.insert(1, ["---"] * len(rows[0]))
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def latex(cells: Sequence[Sequence[str]]) -> str:
    """The same as a tabular, which needs no package."""
    header, *rows = (" & ".join(_one_line(cell).translate(str.maketrans(_LATEX)) for cell in row) for row in cells)
    body = [r"\hline", rf"{header} \\", r"\hline", *(rf"{row} \\" for row in rows), r"\hline"]
    return "\n".join([rf"\begin{{tabular}}{{ll{'r' * (len(cells[0]) - 2)}}}", *body, "\\end{tabular}\n"])


def _no_formula(value: object) -> object:
    """A spreadsheet would run a text that starts like one."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]", value) else value


def _one_line(text: str) -> str:
    return " ".join(text.split())
