"""One self-contained HTML page for a run."""

import base64
import json
import re
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from jinja2 import Environment

from rbfp._io.atomic import write_text
from rbfp._study.planning.overrides import label
from rbfp._study.reporting.answers import sentences
from rbfp._study.reporting.summary import best_rows, criterion, problems

_CAPTIONS = {
    "errors": "Errors against each axis: the median over the seeds, with their range as a band.",
    "error_map": "The error over two axes.",
    "calibration": "The error that the uncertainty predicts, against the true one.",
    "fields": "The truth, the result and their difference, at one point of the sweep.",
    "basis": "Where the basis functions lie, and how wide they are.",
    "divergence": "What the fitted velocity leaves of continuity.",
    "pressure_gradient": "The pressure gradient against the forces.",
    "profiles": "The result and the truth along lines.",
    "spectra": "The scales that the result resolves.",
    "wall": "The result along the wall.",
}


def write_report(grids: Sequence[xr.Dataset], output: Path) -> None:
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(output, page.render(captions=_CAPTIONS, studies=[_section(grid, output.parent) for grid in grids]))


def _warnings(grid: xr.Dataset) -> list[tuple[int, str]]:
    """The count and the first text of each kind. Texts of one kind differ only in their numbers."""
    kinds: dict[str, list[str]] = {}
    for text in filter(None, grid["warning"].values.ravel().tolist()):
        kinds.setdefault(re.sub(r"[-+.e]*\d[-+.e\d]*", "", text), []).append(text)
    return sorted(((len(texts), texts[0]) for texts in kinds.values()), reverse=True)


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
        "warnings": _warnings(grid),
        "answers": sentences(json.loads(grid.attrs["answers"])) if "answers" in grid.attrs else [],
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
