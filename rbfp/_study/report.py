"""One self-contained HTML page for a run."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from jinja2 import Environment

from rbfp._io.atomic import write_text
from rbfp._study.overrides import label
from rbfp._study.summary import best_rows, criterion, problems


def write_report(grids: Sequence[xr.Dataset], output: Path) -> None:
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(output, page.render(studies=[_section(grid, output.parent) for grid in grids]))


def _section(grid: xr.Dataset, results: Path) -> dict[str, object]:
    configuration = json.loads(grid.attrs["configuration"])
    pictures = sorted((results / grid.attrs["study"] / "figures").glob("[!.]*.png"))
    return {
        "name": grid.attrs["study"],
        "points": grid["failure"].size,
        "axes": {axis: grid.sizes[axis] for axis in grid["failure"].dims},
        "criterion": criterion(grid).replace("_", " "),
        "best": [row | {"method": row["method"] or configuration["method"]} for row in best_rows(grid)],
        "problems": problems(grid),
        "figures": {
            path.stem: base64.b64encode(path.read_bytes()).decode()
            for path in sorted(pictures, key=lambda path: not path.stem.startswith("error"))
        },
        "configuration": {
            key: ", ".join(map(label, value["values"]))
            if isinstance(value, dict) and "values" in value
            else label(value)
            for key, value in configuration.items()
        },
        "versions": json.loads(grid.attrs["versions"]),
    }
