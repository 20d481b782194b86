"""Running one batch."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from rbfp.errors import FactorisationError, MissingPackageError, NumericalError
from rbfp.study.archive import Archives, Record, write_archive

STAGES = ("sample", "cluster", "velocity", "pressure", "evaluate")
# The suffix of a file that marks a batch to be computed again by the next run.
RETRY = ".retry"


@dataclass(frozen=True)
class Task:
    """An item's settings, and the keys of the records that it reads, by stage."""

    settings: dict[str, Any]
    parents: dict[str, str]
    archives: Archives

    def read(self, stage: str) -> Record:
        return self.archives[self.parents[stage]]

    def inherited_failure(self) -> str:
        return next(filter(None, (self.archives.values(key).get("failure") for key in self.parents.values())), "")


Step = Callable[[Sequence[Task]], list[Record]]


def run_items(items: dict[str, Any], inputs: Sequence[str], output: Path) -> None:
    """Compute the items of a batch, group by group, and store their records."""
    archives = Archives(map(Path, inputs))
    groups: dict[tuple[str, str], dict[str, Task]] = defaultdict(dict)
    seconds: dict[str, dict[str, float]] = defaultdict(dict)
    records: dict[str, Record] = {}
    for key, item in items.items():
        task = Task(item["settings"], item["parents"], archives)
        for parent in task.parents.values():
            seconds[key] |= archives.values(parent)["seconds"]
        if failure := task.inherited_failure():
            records[key] = {"failure": failure, "seconds": seconds[key]}
        else:
            groups[item["step"], item["group"]][key] = task

    stage = output.parent.name
    for (name, _), tasks in groups.items():
        step = resolve_name(name)
        start = time.perf_counter()
        results = _attempt(step, list(tasks.values()), stage)
        fraction = (time.perf_counter() - start) / len(tasks)
        for key, record in zip(tasks, results, strict=True):
            # A step may have timed its own parts.
            records[key] = record | {"seconds": seconds[key] | {stage: fraction} | record.get("seconds", {})}
    if any(record.get("may_pass") for record in records.values()):
        output.with_suffix(RETRY).touch()
    write_archive(output, records)


def _attempt(step: Step, tasks: Sequence[Task], stage: str) -> list[Record]:
    """Only a numerical failure becomes a record. Anything else is a fault, and stops the job."""
    try:
        return step(tasks)
    except NumericalError as error:
        # A group shares its matrix, but one bad right-hand side must not fail the rest.
        if len(tasks) > 1 and not isinstance(error, FactorisationError):
            return [_attempt(step, [task], stage)[0] for task in tasks]
        return [{"failure": f"{stage}: {error}", "may_pass": isinstance(error, MissingPackageError)}] * len(tasks)
