"""Batches of items, kept on disk so that a later plan can reuse the finished ones.

`results/<study>/work/<stage>/<batch>.json` says what a batch holds, and its job writes `<batch>.npz`.
"""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbfp.atomic import write_text
from rbfp.io.digest import digest
from rbfp.study.job import RETRY, STAGES
from rbfp.study.planning.costs import threads_for

if TYPE_CHECKING:
    from rbfp.study.planning.tasks import Item

_MOST_ITEMS = 400
_MOST_KEPT_BYTES = 2**30
_INTERPRETER_MB = 400
_RESOURCES = ("threads", "mem_mb", "minutes")


def work_folder(study: str) -> Path:
    """Where a study keeps its batches and its plans."""
    return Path("results", study, "work")


def plan_file(run: str, name: str) -> Path:
    """The path of one plan of a run."""
    return work_folder(run) / "plans" / f"{name}.json"


def round_file(search: Path, number: int) -> Path:
    """The plan that one round of a search writes, beside the search's description."""
    return search.with_name(f"{search.stem}-{number}.json")


def mark_gathered(plan: Path) -> None:
    """Record that the run's error grid belongs to this plan."""
    write_text(plan.with_name("latest.txt"), plan.name)


def gathered_plan(folder: Path) -> Path | None:
    """The plan that the error grid in a run's folder was gathered from."""
    mark = folder / "work" / "plans" / "latest.txt"
    return mark.with_name(mark.read_text()) if mark.exists() else None


def batch_file(study: str, stage: str, batch: str) -> Path:
    """The description of a batch."""
    return work_folder(study) / stage / f"{batch}.json"


@cache
def read_batch(path: Path) -> dict[str, Any]:
    """The description of a job."""
    return json.loads(path.read_text(encoding="utf-8"))


def forget_passing_failures(study: str) -> None:
    """Remove the batches that failed for a missing package, and those that were computed from them."""
    marks = list(work_folder(study).glob(f"*/*{RETRY}"))
    forgotten = {mark.with_suffix(".npz").as_posix() for mark in marks}
    for stage in STAGES if marks else ():
        batches = (work_folder(study) / stage).glob("[!.]*.json")
        forgotten |= {
            path.with_suffix(".npz").as_posix() for path in batches if forgotten & {*read_batch(path)["inputs"]}
        }
    # A search has drawn its conclusions from those failures.
    rounds = work_folder(study).glob("plans/*-*.json") if marks else ()
    for path in (*map(Path, forgotten), *rounds, *marks):
        path.unlink(missing_ok=True)


def assign(
    study: str, stage: str, items: Mapping[str, Item], homes: Mapping[str, str], batch_seconds: float
) -> dict[str, str]:
    """The archive that holds, or will hold, each item. `homes` says the same of earlier stages."""
    found: dict[str, str] = {}
    # Finished batches first. An unfinished one is kept only if all of it is still wanted, with the same resources.
    stored = (work_folder(study) / stage).glob("[!.]*.json")
    for unfinished, path in sorted((not path.with_suffix(".npz").exists(), path) for path in stored):
        keys = read_batch(path)["items"].keys()
        wanted = {key: items[key] for key in keys if key in items and key not in found}
        if not unfinished or (len(wanted) == len(keys) and _resources(wanted).items() <= read_batch(path).items()):
            found = {key: path.with_suffix(".npz").as_posix() for key in keys if key in items} | found

    for keys in _pack({key: item for key, item in items.items() if key not in found}, batch_seconds):
        content = _describe({key: items[key] for key in keys}, homes)
        path = batch_file(study, stage, digest(keys, content["inputs"], [content[name] for name in _RESOURCES]))
        write_text(path, json.dumps(content))
        found |= dict.fromkeys(keys, path.with_suffix(".npz").as_posix())
    return found


def pending_memory_mb(archives: Iterable[str]) -> int:
    """The most that a job needs, among those of these archives that are still to be computed."""
    pending = (Path(name).with_suffix(".json") for name in archives if not Path(name).exists())
    return max((read_batch(path)["mem_mb"] for path in pending), default=0)


def memory_mb(item: Item) -> int:
    """What a job of this one item needs."""
    return _resources({"": item})["mem_mb"]


def _pack(items: Mapping[str, Item], batch_seconds: float) -> Iterator[list[str]]:
    """Fill batches with whole groups, unless a group's own items take longer than it saves."""
    groups = defaultdict(list)
    # A batch has one number of threads.
    for key, item in sorted(items.items(), key=lambda entry: entry[1].cost.threads or 0):
        groups[item.step, item.group].append(key)
    batch: list[str] = []
    seconds = 0.0
    for keys in groups.values():
        cost = items[keys[0]].cost
        room = max(1, min(_MOST_ITEMS, int(_MOST_KEPT_BYTES / cost.kept)))
        most = max(1, min(room, int(max(batch_seconds, cost.shared) / max(cost.each, 1e-9))))
        for start in range(0, len(keys), most):
            part = keys[start : start + most]
            added = cost.shared + cost.each * len(part)
            full = seconds + added > batch_seconds or len(batch) + len(part) > room
            if batch and (full or items[batch[0]].cost.threads != cost.threads):
                yield batch
                batch, seconds = [], 0.0
            batch, seconds = batch + part, seconds + added
    if batch:
        yield batch


def _describe(items: Mapping[str, Item], homes: Mapping[str, str]) -> dict[str, Any]:
    return {
        "items": {
            key: {
                "step": f"{item.step.__module__}:{item.step.__name__}",
                "group": item.group,
                "settings": item.settings,
                "parents": item.parents,
            }
            for key, item in items.items()
        },
        "inputs": _unique(homes[parent] for item in items.values() for parent in item.parents.values()),
        "files": _unique(file for item in items.values() for file in item.files),
        **_resources(items),
    }


def _resources(items: Mapping[str, Item]) -> dict[str, int]:
    costs = [item.cost for item in items.values()]
    shared = {(item.step, item.group): item.cost.shared for item in items.values()}
    seconds = sum(shared.values()) + sum(cost.each for cost in costs)
    memory = max(cost.workspace for cost in costs) + sum(cost.kept for cost in costs)
    return {
        "threads": max(cost.threads or threads_for(cost.shared + cost.each) for cost in costs),
        "mem_mb": _INTERPRETER_MB + math.ceil(1.1 * memory / 1e6),
        "minutes": 5 + math.ceil(3 * seconds / 60),
    }


def _unique(names: Iterable[str]) -> list[str]:
    return sorted(set(names))
