"""A search for the best settings, in rounds of ordinary jobs.

Each round is a plan of all the points so far, so finished ones are reused. The last one plans the optima on new seeds.
Every combination of the listed axes has a search of its own, whose objective is the mean over the seeds.
"""

import json
import math
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np

from rbfp import checks as check
from rbfp.arrays import Floats
from rbfp.atomic import write_text
from rbfp.errors import InputError
from rbfp.io.digest import code_digest, digest
from rbfp.study.planning import design, ledger
from rbfp.study.planning.best_file import best_text
from rbfp.study.planning.compose import Study, Values, crossed, load_study
from rbfp.study.planning.sampler import MARGIN, ROUND, next_points
from rbfp.study.planning.selection import figure_points, map_axes
from rbfp.study.planning.work import Axes, checked_tasks, plan_points, require_memory


def describe_search(study: Study, request: Values, batch_seconds: float, memory_mb: int | None) -> dict[str, Any]:
    """Check the corners of the intervals, and return all that a round needs. `request` is what loaded the study."""
    if not (study.files.conf.parent / "workflow" / "rules" / "search.smk").exists():
        raise InputError("optimize needs workflow/rules/search.smk, which this folder lacks. Run: rbfp init .")
    if "seed" in study.intervals:
        raise InputError("A seed cannot be optimised. List the seeds, as in seed=range(3), and they are averaged.")
    check.number("confirm", study.keys.confirm, 1)
    figure_points(_listed(study), study.keys.figures)
    map_axes(_listed(study), study.keys.error_map)
    corners = [design.values_at(study.intervals, corner) for corner in _corners(len(study.intervals))]
    points = [study.point(listed | corner) for listed in crossed(study.listed) for corner in corners]
    tasks, chains = checked_tasks(study, points)
    items = [item for stage in tasks.items.values() for item in stage.values()]
    require_memory(study, max(map(ledger.memory_mb, items)), memory_mb)
    return {
        "conf": str(study.files.conf.absolute()),
        "name": study.files.study,
        "request": request,
        "batch_seconds": batch_seconds,
        "rounds": math.ceil((study.keys.samples or 0) / ROUND),
        "flow_doubts": tasks.warnings,
        "work": digest(chains, vars(study.keys), code_digest(__name__)),
    }


def plan_round(description: str, number: str, output: str) -> None:
    """Write the plan of one round of the search that a file describes."""
    search = ledger.read_batch(Path(description))
    study = load_study(Path(search["conf"]), search["name"], **search["request"])
    shared = {key: search[key] for key in ("study", "formats")}
    tried = np.empty((len(crossed(_listed(study))), 0, len(study.intervals)))
    values = np.empty(tried.shape[:2])
    if int(number):
        before = ledger.read_batch(ledger.round_file(Path(description), int(number) - 1))
        tried, values = np.array(before["fractions"]), _objective(study, before)
    if int(number) < search["rounds"]:
        asked = [next_points(*history) for history in zip(tried, values, strict=True)]
        plan = _plan_trials(study, np.hstack([tried, asked])[:, : study.keys.samples], search["batch_seconds"])
    else:
        plan = _plan_confirmation(study, tried, values, search["batch_seconds"]) | {"search": before}
    write_text(Path(output), json.dumps(plan | shared))


def _listed(study: Study) -> Axes:
    return {key: values for key, values in study.listed.items() if key != "seed"}


def _seeds(study: Study) -> Axes:
    return {key: values for key, values in study.listed.items() if key == "seed"}


def _corners(dimension: int) -> list[Floats]:
    """Each pair of keys at its four corners, with the others in the middle."""
    corners = []
    for axes in combinations(range(dimension), min(dimension, 2)):
        for ends in product((MARGIN, 1 - MARGIN), repeat=len(axes)):
            corners.append(np.full(dimension, 0.5))
            corners[-1][list(axes)] = ends
    return corners


def _plan_trials(study: Study, fractions: Floats, batch_seconds: float) -> dict[str, Any]:
    """fractions: (combinations, samples, keys), the points in the unit cube."""
    listed, seeds = _listed(study), _seeds(study)
    drawn = [[design.values_at(study.intervals, row) for row in rows] for rows in fractions]
    points = [
        study.point(at | values | seed)
        for at, trials in zip(crossed(listed), drawn, strict=True)
        for values in trials
        for seed in crossed(seeds)
    ]
    axes = listed | {design.AXIS: list(range(fractions.shape[1]))} | seeds
    shape = [*map(len, listed.values()), -1]
    coordinates = {
        key: (
            interval.scale,
            np.reshape([[study.typed(key, own[key]) for own in row] for row in drawn], shape).tolist(),
        )
        for key, interval in study.intervals.items()
    }
    return plan_points(study, axes, points, batch_seconds) | {"drawn": coordinates, "fractions": fractions.tolist()}


def _objective(study: Study, plan: dict[str, Any]) -> Floats:
    """(combinations, samples). It is NaN where any seed has failed."""
    from rbfp.study.reporting.grid import variables_of

    variables = variables_of(plan)
    values = variables[str(study.keys.optimize)].values
    if not np.isfinite(values).any():
        reasons = [*variables["failure"].values.ravel(), *variables["warning"].values.ravel()]
        reason = next(filter(None, reasons), "This flow and method do not give it: choose another variable.")
        raise InputError(f"optimize={study.keys.optimize} has no value at any point. {reason}")
    return values.reshape(*np.shape(plan["fractions"])[:2], -1).mean(axis=2)


def _plan_confirmation(study: Study, tried: Floats, values: Floats, batch_seconds: float) -> dict[str, Any]:
    listed = _listed(study)
    optima = [_optimum(study, *search) for search in zip(crossed(listed), tried, values, strict=True)]
    used = study.listed.get("seed") or [study.point(crossed(listed)[0] | optima[0]["drawn"])["seed"]]
    seeds = [max(used) + 1 + index for index in range(study.keys.confirm)]
    points = [_at_seed(study, optimum["at"] | optimum["drawn"], seed) for optimum in optima for seed in seeds]
    plan = plan_points(study, listed | {"seed": seeds}, points, batch_seconds)
    return plan | {"optima": optima, "best": best_text(study, optima)}


def _at_seed(study: Study, values: Values, seed: int) -> dict[str, Any]:
    return study.point(values | {"seed": seed}) | {"seed": seed}


def _optimum(study: Study, at: Values, tried: Floats, values: Floats) -> dict[str, Any]:
    """The best of the points (n, k) of one combination, with the `settings` that act on it."""
    best = int(np.nan_to_num(values, nan=np.inf).argmin())
    drawn = design.values_at(study.intervals, tried[best])
    acting = [key for key in drawn if _acts(study, at, key)]
    fractions = dict(zip(drawn, tried[best], strict=True))
    return {
        "at": at,
        "sample": best,
        "drawn": {key: study.typed(key, value) for key, value in drawn.items()},
        "settings": {key: study.typed(key, drawn[key]) for key in acting},
        "edges": [key for key in acting if not design.EDGE < fractions[key] < 1 - design.EDGE],
        "searched": float(values[best]),
    }


def _acts(study: Study, at: Values, key: str) -> bool:
    """Whether the two ends of a key's interval are different computations."""
    middle = {name: interval.at(0.5) for name, interval in study.intervals.items()}
    ends = [_at_seed(study, at | middle | {key: study.intervals[key].at(end)}, 0) for end in (MARGIN, 1 - MARGIN)]
    low, high = checked_tasks(study, ends)[1]
    return low != high
