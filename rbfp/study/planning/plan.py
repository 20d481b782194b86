"""Planning a run: everything is checked here, before any job starts."""

import json
import re
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rbfp import checks as check
from rbfp.atomic import write_text
from rbfp.errors import InputError
from rbfp.io.digest import digest
from rbfp.study.options import OPTIONS
from rbfp.study.planning import ledger
from rbfp.study.planning.compose import Study, load_study
from rbfp.study.planning.search import describe_search
from rbfp.study.planning.work import plan_points

DEFAULT_STUDIES = ("vortex", "cylinder", "sphere", "turbulence", "body")
_FORMATS = ("png", "pdf", "svg")
_OTHER_RESULTS = ("truth", "series", "report.html", "report.log", "summary.txt")


def plan_studies(conf: Path, options: Mapping[str, Any], seconds: float, memory_mb: int | None) -> dict[str, Path]:
    """Plan the studies that Snakemake's `--config` asks for, and return the plan file of each run.

    `seconds` is the work to put in one job. `memory_mb` is the most that a job may use; None on a cluster. The plan of
    a search is written by its last round.
    """
    request = {key: options[key] for key in OPTIONS if key in options}
    request |= {"sweep": (options["sweep"] or "") if "sweep" in options else None, "fixed": options.get("set") or ""}
    request |= {"sweep": ""} if request["sweep"] == "null" else {}
    studies = [load_study(conf, name, **request) for name in _listed(options.get("study") or DEFAULT_STUDIES)]
    if "name" in options and len(studies) > 1:
        raise InputError("name goes with one study. Add study=NAME, and run each study under a name of its own.")
    formats = _formats(options.get("formats") or [])
    plans = {}
    for study in studies:
        run = _run_name(conf, options.get("name", study.name), study.name)
        ledger.forget_passing_failures(study.name)
        if study.keys.optimize:
            plan = describe_search(study, request, seconds, memory_mb)
        else:
            plan = _plan_sweep(study, seconds, memory_mb)
        for warning in plan["flow_doubts"]:
            print(f"rbfp: warning: {warning}", file=sys.stderr)
        plans[run] = _stored({"study": run, "formats": formats, **plan})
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


def _plan_sweep(study: Study, batch_seconds: float, memory_mb: int | None) -> dict[str, Any]:
    drawn = {
        key: (interval.scale, [study.typed(key, values[key]) for values in study.drawn])
        for key, interval in study.intervals.items()
    }
    return plan_points(study, study.axes, study.points, batch_seconds, memory_mb) | {"drawn": drawn}


def _stored(plan: dict[str, Any]) -> Path:
    path = ledger.plan_file(plan["study"], digest(plan))
    if not path.exists():
        write_text(path, json.dumps(plan))
    if "rounds" in plan:
        path = ledger.round_file(path, plan["rounds"])
    if path.exists():
        stored = json.loads(path.read_text(encoding="utf-8"))
        is_computed = all(Path(archive).exists() for archive in stored["result_archives"])
        if ledger.gathered_plan(Path("results", plan["study"])) != path or not is_computed:
            # A return to an earlier sweep must regather, and so must one whose failures were forgotten.
            # Snakemake compares small files by their checksums, so a new time stamp alone would not do.
            write_text(path, json.dumps(stored | {"renewed": time.time()}))
    return path
