"""What the Snakefile asks about a run."""

import json
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from joblib import cpu_count

from rbfp._errors import InputError
from rbfp._memory import available_bytes
from rbfp._study import ledger


def call(function: str) -> str:
    """The start of a shell command that calls `module:function` with the words that follow it.

    Its errors go to the terminal and to the rule's log.
    """
    python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
    return f"2> >(tee {{log:q}} >&2) {python} -m rbfp._study {shlex.quote(function)}"


class Run:
    """The plans of one Snakemake command.

    Only the main process plans. A cluster job reads the Snakefile too, and finds its batch on disk.
    """

    def __init__(self, workflow: Any, options: Mapping[str, Any]) -> None:
        self._on_cluster = bool(options.get("cluster"))
        self.plans: dict[str, Path] = {}
        if not workflow.is_main_process:
            return
        from rbfp._study.plan import plan_run

        memory_mb = None
        if not self._on_cluster:
            # Snakemake heeds the jobs' memory only if it is told the total.
            if "mem_mb" not in workflow.global_resources:
                workflow.register_resource("mem_mb", int(0.9 * available_bytes() / 1e6))
            memory_mb = workflow.global_resources["mem_mb"].value
        try:
            self.plans = plan_run(Path(workflow.basedir, "conf"), options, memory_mb)
        except InputError as error:
            sys.exit(f"rbfp: {error}")

    def batch_inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [*_batch(stage, wildcards)["inputs"], *_batch(stage, wildcards)["files"]]

    def batch_threads(self, stage: str) -> Callable[[Any], int]:
        most = sys.maxsize if self._on_cluster else cpu_count()
        return lambda wildcards: min(_batch(stage, wildcards)["threads"], most)

    def batch_resource(self, stage: str, name: str) -> Callable[[Any, int], int]:
        """Each retry asks for twice as much."""
        return lambda wildcards, attempt: _batch(stage, wildcards)[name] * 2 ** (attempt - 1)

    def plan(self, wildcards: Any) -> str:
        if wildcards.study not in self.plans:
            sys.exit(f"rbfp: study {wildcards.study} is not part of this run. Add --config study={wildcards.study}.")
        return self.plans[wildcards.study].as_posix()

    def archives(self, kind: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: json.loads(Path(self.plan(wildcards)).read_text())[f"{kind}_archives"]


def _batch(stage: str, wildcards: Any) -> dict[str, Any]:
    return ledger.read_batch(ledger.batch_file(wildcards.study, stage, wildcards.batch))
