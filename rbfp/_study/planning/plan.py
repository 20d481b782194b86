"""Planning a run: everything is checked here, before any job starts."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rbfp import _checks as check
from rbfp._errors import TooLargeError
from rbfp._io.atomic import write_text
from rbfp._runtime.digest import code_digest, digest
from rbfp._study.planning import ledger
from rbfp._study.planning.compose import Study, load_study
from rbfp._study.planning.selection import figure_points
from rbfp._study.planning.tasks import STAGES, Tasks

DEFAULT_STUDIES = ("vortex", "cylinder", "sphere", "turbulence", "body")


def plan_studies(conf: Path, options: Mapping[str, Any], seconds: float, memory_mb: int | None) -> dict[str, Path]:
    """Plan the studies that Snakemake's `--config` asks for, and return the plan file of each.

    `seconds` is the work to put in one job. `memory_mb` is the most that a job may use; None on a cluster.
    """
    names = options.get("study") or _default_studies(conf)
    names = names if isinstance(names, list | tuple) else str(names).split(",")
    sweep = str(options["sweep"] or "") if "sweep" in options else None
    studies = [
        load_study(conf, str(name).strip(), sweep, str(options.get("set") or ""), options.get("samples"))
        for name in names
    ]
    return {
        study.name: _plan_study(study, seconds, memory_mb, options.get("target", study.target)) for study in studies
    }


def _default_studies(conf: Path) -> list[str]:
    """A folder that an earlier release laid out lacks the later ones."""
    return [name for name in DEFAULT_STUDIES if (conf / "study" / f"{name}.yaml").exists()] or [DEFAULT_STUDIES[0]]


def _plan_study(study: Study, batch_seconds: float, memory_mb: int | None, target: float | None) -> Path:
    target = None if target is None else check.number("target", target, 0, 1, strict=True)
    tasks = Tasks()
    chains = [tasks.add(point) for point in study.points]
    figures = figure_points(study.axes, study.figures)
    homes: dict[str, str] = {}
    for stage in STAGES:
        homes |= ledger.assign(study.name, stage, tasks.items[stage], homes, batch_seconds)
    if memory_mb is not None:
        _require_memory(study.name, {Path(home) for home in homes.values()}, memory_mb)

    shown = {index for figure in figures.values() for index in figure["points"]}
    plan = {
        "study": study.name,
        "axes": list(study.axes.items()),
        "drawn": study.drawn,
        "configuration": _configuration(study),
        "results": [chain["evaluate"] for chain in chains],
        "result_archives": sorted({homes[chain["evaluate"]] for chain in chains}),
        "question": study.question,
        "target": target,
        "figures": figures,
        "figure_points": {index: {"parents": chains[index], "point": study.points[index]} for index in sorted(shown)},
        "figure_archives": sorted({homes[key] for index in shown for key in chains[index].values()}),
        "code": code_digest(
            "rbfp._study.reporting.grid", "rbfp._study.reporting.figures", "rbfp._study.reporting.report"
        ),
    }
    path = ledger.work_folder(study.name) / "plans" / f"{digest(plan)}.json"
    gathered = path.with_name("latest.txt")
    if not path.exists():
        write_text(path, json.dumps(plan))
    elif not gathered.exists() or gathered.read_text() != path.name:
        path.touch()  # A return to an earlier sweep must regather.
    return path


def _configuration(study: Study) -> dict[str, Any]:
    """Every key of the methods in use; one that varies has its values under "values"."""
    seen: dict[str, dict[str, Any]] = {}
    for point in study.points:
        for key, value in point.items():
            if "." not in key or key.startswith(("flow.", "camera.", f"{point['method']}.")):
                seen.setdefault(key, {}).setdefault(repr(value), value)
    listed = {key: list(values.values()) for key, values in seen.items()}
    return {key: values[0] if len(values) == 1 else {"values": values} for key, values in listed.items()}


def _require_memory(study: str, archives: set[Path], memory_mb: int) -> None:
    pending = [path.with_suffix(".json") for path in archives if not path.exists()]
    needed = max((ledger.read_batch(path)["mem_mb"] for path in pending), default=0)
    if needed > memory_mb:
        raise TooLargeError(
            f"A job of study {study} needs about {needed / 1074:.1f} GiB of memory, but {memory_mb / 1074:.1f} "
            "GiB are available. Lower particles or the boundary points, raise the first entry of n_k, "
            "or run on a cluster."
        )
