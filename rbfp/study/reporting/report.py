"""One self-contained HTML page for a run."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from jinja2 import Environment

from rbfp.atomic import write_text
from rbfp.study.planning.overrides import label
from rbfp.study.reporting import wording
from rbfp.study.reporting.captions import CAPTIONS
from rbfp.study.reporting.optima import optimum_lines
from rbfp.study.reporting.quantities import spoken
from rbfp.study.reporting.summary import (
    best_rows,
    by_method,
    criterion,
    diagnoses_of,
    distinct,
    failures_of,
    warnings_of,
)
from rbfp.study.schema import key_label


def write_report(grids: Sequence[xr.Dataset], output: Path, folders: Sequence[Path]) -> None:
    """`folders` are those of the grids, which hold their figures."""
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(
        output,
        page.render(
            captions=CAPTIONS, studies=[_section(grid, folder) for grid, folder in zip(grids, folders, strict=True)]
        ),
    )


def _section(grid: xr.Dataset, folder: Path) -> dict[str, object]:
    configuration = json.loads(grid.attrs["configuration"])
    pictures, found = (folder / "figures").glob("[!.]*.png"), json.loads(grid.attrs["answers"])
    order = [*json.loads(grid.attrs["leading_figures"]), "search", "errors", "cost", "vorticity", "fields", "error_map"]
    method = "" if "method" in grid.dims else configuration["method"]
    return {
        "name": grid.attrs["study"],
        "question": wording.question(grid),
        "answer": [*wording.short_answer(grid, found, method), *optimum_lines(grid)],
        "cases": int(distinct(grid).sum()),
        "axes": {axis: grid.sizes[axis] for axis in grid["failure"].dims},
        "criterion": spoken(grid, criterion(grid)),
        "best": best_rows(grid),
        "note": grid.attrs.get("note", ""),
        "pairs": [wording.comparison(pair) for pair in found.get("pairs", [])],
        "doubts": diagnoses_of(grid),
        "failures": failures_of(grid),
        "warnings": [
            (name or method, count, int(distinct(part).sum()), text)
            for name, part in by_method(grid).items()
            for count, text in warnings_of(part)
        ],
        "details": {
            name or method: wording.details(answers, found["target"]) for name, answers in found["methods"].items()
        },
        "figures": {
            path.stem: base64.b64encode(path.read_bytes()).decode()
            for path in sorted(
                pictures, key=lambda path: (order.index(path.stem) if path.stem in order else len(order), path)
            )
        },
        "configuration": {
            key: ", ".join(map(label, value["values"]))
            if isinstance(value, dict) and "values" in value
            else label(value)
            for key, value in configuration.items()
        },
        "labels": {key: key_label(key) for key in configuration},
        "is_search": "optima" in grid.attrs,
        "versions": json.loads(grid.attrs["versions"]),
    }
