"""Planning a run: everything is checked here, before any job starts."""

import json
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rbfp import checks as check
from rbfp.atomic import write_text
from rbfp.errors import InputError, TooLargeError
from rbfp.io.digest import code_digest, digest
from rbfp.study.planning import ledger
from rbfp.study.planning.compose import Study, load_study
from rbfp.study.planning.selection import figure_points
from rbfp.study.planning.tasks import STAGES, Tasks
from rbfp.study.plugins import Plugin

DEFAULT_STUDIES = ("vortex", "cylinder", "sphere", "turbulence", "body")
_FORMATS = ("png", "pdf", "svg")
_OTHER_RESULTS = ("truth", "series", "report.html", "report.log", "summary.txt")


def plan_studies(conf: Path, options: Mapping[str, Any], seconds: float, memory_mb: int | None) -> dict[str, Path]:
    """Plan the studies that Snakemake's `--config` asks for, and return the plan file of each run.

    `seconds` is the work to put in one job. `memory_mb` is the most that a job may use; None on a cluster.
    """
    names = _listed(options.get("study") or DEFAULT_STUDIES)
    sweep = str(options["sweep"] or "") if "sweep" in options else None
    studies = [load_study(conf, name, sweep, str(options.get("set") or ""), options.get("samples")) for name in names]
    if "name" in options and len(studies) > 1:
        raise InputError("name goes with one study. Add study=NAME, and run each study under a name of its own.")
    formats = _formats(options.get("formats") or [])
    plans = {}
    for study in studies:
        run = _run_name(conf, options.get("name", study.name), study.name)
        study = replace(study, target=options.get("target", study.target))
        plans[run] = _stored({"study": run, "formats": formats, **_plan_study(study, seconds, memory_mb)})
    return plans


def _listed(words: Any) -> list[str]:
    return [str(word).strip() for word in (words if isinstance(words, list | tuple) else str(words).split(","))]


def _formats(given: Any) -> list[str]:
    for name in set(_listed(given)) - set(_FORMATS):
        raise check.unknown_key("figure format", name, _FORMATS)
    return _listed(given)


def _run_name(conf: Path, given: object, study: str) -> str:
    """That of its folder in results/."""
    name = str(given)
    if name != study and (given is None or not re.fullmatch(r"\w[\w.-]*", name)):
        raise InputError(f"name={name!r} cannot name a folder. Use letters, digits, '.', '-' and '_'.")
    if name != study and (name in _OTHER_RESULTS or (conf / "study" / f"{name}.yaml").exists()):
        raise InputError(f"name={name} would overwrite other results in results/{name}. Choose another name.")
    return name


def _plan_study(study: Study, batch_seconds: float, memory_mb: int | None) -> dict[str, Any]:
    """Its work lies in the study's own folder, where runs under other names find it."""
    target = None if study.target is None else check.number("target", study.target, 0, 1, strict=True)
    metrics = _metrics(study)
    tasks = Tasks(metrics)
    chains = [tasks.add(point) for point in study.points]
    flow_diagnoses = [diagnosis for diagnoses in tasks.diagnoses.values() for diagnosis in diagnoses]
    for diagnosis in flow_diagnoses:
        print(f"rbfp: warning: {diagnosis}", file=sys.stderr)
    figures = figure_points(study.axes, study.figures)
    ledger.forget_passing_failures(study.name)
    homes: dict[str, str] = {}
    for stage in STAGES:
        homes |= ledger.assign(study.name, stage, tasks.items[stage], homes, batch_seconds)
    if memory_mb is not None:
        _require_memory(study.name, {Path(home) for home in homes.values()}, memory_mb)

    shown = {index for figure in figures.values() for index in figure["points"]}
    return {
        "axes": list(study.axes.items()),
        "drawn": study.drawn,
        "configuration": _configuration(study),
        "results": [chain["evaluate"] for chain in chains],
        "result_archives": sorted({homes[chain["evaluate"]] for chain in chains}),
        "question": study.question,
        "note": study.note,
        "flow_doubts": flow_diagnoses,
        "metrics": {metric.name: metric.target for metric in metrics},
        "target": target,
        "figures": figures,
        "figure_points": {index: {"parents": chains[index], "point": study.points[index]} for index in sorted(shown)},
        "figure_archives": sorted({homes[key] for index in shown for key in chains[index].values()}),
        "code": code_digest(*(f"rbfp.study.reporting.{name}" for name in ("grid", "tables", "figures", "report"))),
    }


def _metrics(study: Study) -> list[Plugin]:
    if not study.metrics:
        return []
    from rbfp.study.reporting.grid import TAKEN_NAMES

    for name in map(str, study.metrics):
        if not name.isidentifier() or name[0] == "_" or name in {*TAKEN_NAMES, *study.axes, *study.drawn}:
            raise InputError(
                f"metrics: '{name}' cannot name a metric. Use letters, digits and '_', and no name that an axis or "
                "another variable of errors.nc has."
            )
    return [Plugin.checked(name, config, ("result", "truth")) for name, config in study.metrics.items()]


def _stored(plan: dict[str, Any]) -> Path:
    path = ledger.plan_file(plan["study"], digest(plan))
    is_computed = all(Path(archive).exists() for archive in plan["result_archives"])
    if not path.exists():
        write_text(path, json.dumps(plan))
    elif ledger.gathered_plan(Path("results", plan["study"])) != path or not is_computed:
        path.touch()  # A return to an earlier sweep must regather, and so must one whose failures were forgotten.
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
