"""The plan of some points of a study: their batches, and what the error grid and the figures need."""

from collections.abc import Sequence
from typing import Any

from rbfp import checks as check
from rbfp.errors import InputError, TooLargeError
from rbfp.io.digest import code_digest
from rbfp.study.planning import design, ledger
from rbfp.study.planning.compose import Study
from rbfp.study.planning.selection import figure_points, map_axes
from rbfp.study.planning.show import configuration
from rbfp.study.planning.tasks import STAGES, Tasks
from rbfp.study.plugins import Plugin
from rbfp.study.schema import METHODS, Point, key_label
from rbfp.study.variables import MEASURES, NOTES, TIMES

_TAKEN_NAMES = {*MEASURES, *NOTES, *TIMES, "computation", "seconds", "time", design.AXIS}
# What a flow must define for an error to be known.
_NEEDS = {"force_error": "force_at", "wall_pressure_error": "force_at", "friction_error": "wall_shear"}
Axes = dict[str, list[Any]]


def plan_points(
    study: Study, axes: Axes, points: Sequence[Point], batch_seconds: float, memory_mb: int | None = None
) -> dict[str, Any]:
    """The `points` fill a grid over these `axes`. Their work lies in the study's folder, for all its runs."""
    keys = study.keys
    tasks, chains = checked_tasks(study, points)
    figures = figure_points(axes, keys.figures)
    homes: dict[str, str] = {}
    for stage in STAGES:
        homes |= ledger.assign(study.name, stage, tasks.items[stage], homes, batch_seconds)
    require_memory(study, ledger.pending_memory_mb(set(homes.values())), memory_mb)

    shown = {index for figure in figures.values() for index in figure["points"]}
    full_keys = {key: study.full_key(key) for key in (*study.listed, *study.intervals)}
    methods = {"camera", *METHODS, *study.files.sections("method")}
    return {
        "axes": list(axes.items()),
        "labels": {key: key_label(full) for key, full in full_keys.items()},
        "measurement_keys": [
            key for key, full in full_keys.items() if "." in full and full.split(".")[0] not in methods
        ],
        "drawn": {},
        "configuration": configuration(points),
        "results": [chain["evaluate"] for chain in chains],
        "result_archives": sorted({homes[chain["evaluate"]] for chain in chains}),
        "question": keys.question,
        "note": keys.note,
        "flow_doubts": tasks.warnings,
        "metrics": keys.metrics,
        "rank_by": keys.optimize or keys.rank_by,
        "error_map": map_axes(axes, keys.error_map),
        "target": keys.target,
        "figures": figures,
        "figure_points": {index: {"parents": chains[index], "point": points[index]} for index in sorted(shown)},
        "figure_archives": sorted({homes[key] for index in shown for key in chains[index].values()}),
        "code": code_digest(*(f"rbfp.study.reporting.{name}" for name in ("grid", "tables", "figures", "report"))),
    }


def checked_tasks(study: Study, points: Sequence[Point]) -> tuple[Tasks, list[dict[str, str]]]:
    """The work behind these points, and the key of each point's item in each stage."""
    tasks = Tasks(_metrics(study))
    chains = [tasks.add(point) for point in points]
    if study.keys.target is not None:
        check.number("target", study.keys.target, 0, 1, strict=True)
    known = [*MEASURES, *TIMES, *study.keys.metrics]
    for option in ("optimize", "rank_by"):
        if (name := getattr(study.keys, option)) is not None and name not in known:
            raise check.unknown_key(f"variable for {option}", name, known)
        if name in _NEEDS and not any(flow.defines(_NEEDS[name]) for flow in tasks.flows):
            raise InputError(f"{option}={name} needs a flow that knows the load on its wall. Choose another of either.")
    return tasks, chains


def require_memory(study: Study, needed_mb: int, memory_mb: int | None) -> None:
    """`memory_mb` is the most that a job may use, or None on a cluster."""
    if memory_mb is not None and needed_mb > memory_mb:
        raise TooLargeError(
            f"A job of study {study.name} needs about {needed_mb / 1074:.1f} GiB of memory, but "
            f"{memory_mb / 1074:.1f} GiB are available. Lower particles or the boundary points, raise the first entry "
            "of n_k, or run on a cluster."
        )


def _metrics(study: Study) -> list[Plugin]:
    metrics = []
    for name, config in study.keys.metrics.items():
        if not str(name).isidentifier() or name[0] == "_" or name in {*_TAKEN_NAMES, *study.listed, *study.intervals}:
            raise InputError(
                f"metrics: '{name}' cannot name a metric. Use letters, digits and '_', and no name that an axis or "
                "another variable of errors.nc has."
            )
        keys = config.items() if isinstance(config, dict) else ()
        arguments = {key: value for key, value in keys if key not in ("_label_", "_units_")}
        metrics.append(Plugin.checked(name, arguments, ("result", "truth")))
    return metrics
