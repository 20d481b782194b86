"""What the workflow's rules call. Each imports only what its own job needs."""

import json
from pathlib import Path
from typing import Any


def run_batch(output: str) -> None:
    """Compute the batch that the JSON file beside `output` describes."""
    from rbfp.study.job import run_items

    batch = _read_json(Path(output).with_suffix(".json"))
    run_items(batch["items"], batch["inputs"], Path(output))


def gather(plan: str, output: str) -> None:
    """Write the error grid of a run, with its tables and its summary."""
    from rbfp.atomic import write_text
    from rbfp.study.planning.ledger import mark_gathered
    from rbfp.study.reporting import grid
    from rbfp.study.reporting.tables import write_tables
    from rbfp.study.reporting.wording import summarise

    content = _read_json(Path(plan))
    gathered = grid.gather(content, Path(output))
    write_tables(gathered, grid.error_grid(content["search"]) if "search" in content else gathered, Path(output).parent)
    if "best" in content:  # No rule declares it, so that it outlasts the runs that use it.
        write_text(Path(output).with_name("best.yaml"), content["best"])
    write_text(Path(plan).with_suffix(".txt"), summarise(gathered))
    mark_gathered(Path(plan))


def figures(plan: str, errors: str, folder: str) -> None:
    """Draw the figures of a run into a folder."""
    from rbfp.study.reporting.figures import draw_figures
    from rbfp.study.reporting.grid import load_reported

    draw_figures(_read_json(Path(plan)), load_reported(errors), Path(folder))


def report(page: str, summary: str, *errors: str) -> None:
    """Write the report and the summary of these error grids."""
    from rbfp.atomic import write_text
    from rbfp.study.reporting.grid import load_reported
    from rbfp.study.reporting.report import write_report
    from rbfp.study.reporting.wording import summarise

    grids = [load_reported(path) for path in errors]
    write_report(grids, Path(page), [Path(path).parent for path in errors])
    write_text(Path(summary), "\n".join([*map(summarise, grids), f"Report: {page}\n"]))


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
