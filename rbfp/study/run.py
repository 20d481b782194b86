"""What the Snakefile asks about a run."""

import json
import shlex
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from joblib import cpu_count

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.io.digest import code_digest
from rbfp.io.project import set_project
from rbfp.numerics.memory import available_bytes
from rbfp.study.options import OPTIONS
from rbfp.study.planning import ledger
from rbfp.study.planning.series_plan import plan_series
from rbfp.study.reporting.captions import CAPTIONS

_STUDY_OPTIONS = ("study", "name", "sweep", "set", "formats", *OPTIONS)
_OPTIONS = (*_STUDY_OPTIONS, "case", "batch_seconds", "cluster")
# Long enough to pay for starting a job, short enough to keep all cores busy and to lose little.
_LOCAL_BATCH_SECONDS = 15
_CLUSTER_BATCH_SECONDS = 600  # Queueing costs more than starting a local job.
# The jobs that rules name, and their functions.
_JOBS = {
    "run_batch": "rbfp.study.commands:run_batch",
    "search": "rbfp.study.planning.search:plan_round",
    "gather": "rbfp.study.commands:gather",
    "figures": "rbfp.study.commands:figures",
    "report": "rbfp.study.commands:report",
    "series_tune": "rbfp.case.batches:tune",
    "series_batch": "rbfp.case.batches:solve_batch",
    "series_join": "rbfp.case.batches:join",
    "body_truth": "rbfp.flows.bodies:write_truth",
    "sphere_truth": "rbfp.flows.surging:write_truth",
    "cylinder_truth": "rbfp.flows.cylinder:write_truth",
    "turbulence_truth": "rbfp.flows.turbulence:write_truth",
}


def job_digest(job: str) -> str:
    """A digest of the code that `call(job)` runs.

    Parameters
    ----------
    job : str
        The name of one of rbfp's jobs, or `module:function`.

    Returns
    -------
    str

    Examples
    --------
    >>> len(rbfp.workflow.job_digest("cylinder_truth"))
    20
    """
    return code_digest(_JOBS.get(job, job).partition(":")[0])


def call(function: str) -> str:
    """The start of a shell command that calls a function with the words after it.

    Its errors go to the terminal and to the log of the rule.

    Parameters
    ----------
    function : str
        The name of one of rbfp's jobs, or `module:function`.

    Returns
    -------
    str

    Examples
    --------
    >>> rbfp.workflow.call("workflow.flows.mine:solve").split()[-1]
    'workflow.flows.mine:solve'
    """
    # Snakemake reruns a job whose command has changed, so python and python3 must read alike.
    python = Path(sys.executable)
    plain = python.with_name("python")
    word = shlex.quote(str(plain if plain.exists() and plain.samefile(python) else python))
    function = shlex.quote(_JOBS.get(function, function))
    return f"{word.replace('{', '{{').replace('}', '}}')} 2> >(tee {{log:q}} >&2) -m rbfp.study {function}"


class Run:
    """The plans of one Snakemake command: studies or, with `--config case=...`, a series of measured frames.

    Only the main process plans. A cluster job reads the Snakefile too, and finds its description on disk.

    Parameters
    ----------
    workflow, options
        Snakemake's `workflow` and `config`.

    Examples
    --------
    A Snakefile makes it as `RUN = Run(workflow, config)`. In a cluster job, that plans nothing:

    >>> from types import SimpleNamespace
    >>> rbfp.workflow.Run(SimpleNamespace(current_basedir=".", is_main_process=False), {}).target
    'results/report.html'
    """

    def __init__(self, workflow: Any, options: Mapping[str, Any]) -> None:
        self._on_cluster = bool(options.get("cluster", _submits_jobs()))
        self.plans: dict[str, Path] = {}
        self.report_folder = Path("results")
        self.target = "results/report.html"
        self.join = ""
        self.folder = Path(str(workflow.current_basedir)).absolute()
        set_project(self.folder)
        if not workflow.is_main_process:
            return
        self._namespace = workflow.globals
        memory_mb = None
        if not self._on_cluster:
            # Snakemake heeds the jobs' memory only if it is told the total.
            if "mem_mb" not in workflow.global_resources:
                workflow.register_resource("mem_mb", int(0.9 * available_bytes() / 1e6))
            memory_mb = workflow.global_resources["mem_mb"].value
        try:
            if workflow.modifier.path_modifier.prefix:
                raise InputError("A module of rbfp writes to results/. Drop its prefix, and tell runs apart by name.")
            options = _with_study_file(workflow, options)
            seconds = check_options(options, self._on_cluster)
            if "case" in options:
                self.target, self.join = plan_series(Path(str(options["case"])), seconds)
            else:
                from rbfp.study.planning.plan import plan_studies

                self.plans = plan_studies(self.folder / "conf", options, seconds, memory_mb)
                if "name" in options:
                    self.report_folder = Path("results", *self.plans)
                    self.target = (self.report_folder / "report.html").as_posix()
        except InputError as error:
            sys.exit(f"rbfp: {error}")

    def summary(self) -> str:
        """Of what is there for this run's plans: a target other than the report leaves an older one as it was."""
        overall = Path(self.target).with_name("summary.txt")
        text = overall.read_text(encoding="utf-8") if overall.exists() else ""
        gathered = [plan for run, plan in self.plans.items() if ledger.gathered_plan(Path("results", run)) == plan]
        summaries = [plan.with_suffix(".txt") for plan in gathered]
        built = "".join(f"{path.read_text(encoding='utf-8')}\n" for path in summaries)
        reported = len(gathered) == len(self.plans) and text.startswith(built)
        return (
            text if reported and all(path.stat().st_mtime <= overall.stat().st_mtime for path in summaries) else built
        )

    def job_value(self, folder: str, name: str, batch: str = "{batch}") -> Callable[[Any], Any]:
        """A value from the description of a job. `folder` holds the descriptions, and may have wildcards."""
        if batch == "join":
            return lambda _: ledger.read_batch(Path(self.join))[name] if self.join else []
        return lambda wildcards: ledger.read_batch(Path(f"{folder}/{batch}.json".format(**wildcards)))[name]

    def job_inputs(self, folder: str) -> Callable[[Any], list[str]]:
        """The files that a job reads."""
        return lambda wildcards: [
            path for name in ("inputs", "files") for path in self.job_value(folder, name)(wildcards)
        ]

    def job_threads(self, folder: str) -> Callable[[Any], int]:
        """The threads that a job can use."""
        most = sys.maxsize if self._on_cluster else cpu_count()
        return lambda wildcards: min(self.job_value(folder, "threads")(wildcards), most)

    def job_resource(self, folder: str, name: str) -> Callable[[Any, int], int]:
        """Each retry asks for twice as much."""
        return lambda wildcards, attempt: self.job_value(folder, name)(wildcards) * 2 ** (attempt - 1)

    def plan(self, wildcards: Any) -> str:
        """The path of the plan of a run."""
        if wildcards.study not in self.plans:
            sys.exit(f"rbfp: study {wildcards.study} is not part of this run. Add --config study={wildcards.study}.")
        return self._once_written(self.plans[wildcards.study])

    def earlier_rounds(self, wildcards: Any) -> list[str]:
        """The plan of the round before this one of a search, and the results of all its points."""
        if not int(wildcards.round):
            return []
        before = ledger.round_file(ledger.plan_file(wildcards.study, wildcards.search), int(wildcards.round) - 1)
        return [self._once_written(before), *json.loads(before.read_text(encoding="utf-8"))["result_archives"]]

    def captions(self, wildcards: Any) -> dict[str, str]:
        """The caption of each figure of a run."""
        figures = json.loads(Path(self.plan(wildcards)).read_text(encoding="utf-8"))["figures"]
        return CAPTIONS | {name: CAPTIONS[figure["kind"]] for name, figure in figures.items()}

    def archives(self, kind: str) -> Callable[[Any], list[str]]:
        """The batches that hold the results of a run, or the points of its figures."""
        return lambda wildcards: json.loads(Path(self.plan(wildcards)).read_text())[f"{kind}_archives"]

    def _once_written(self, plan: Path) -> str:
        """If a round of a search writes this plan, Snakemake asks again after that round."""
        search, _, number = plan.stem.partition("-")
        if number:
            self._namespace["checkpoints"].search.get(study=plan.parts[1], search=search, round=number)
        return plan.as_posix()


def _with_study_file(workflow: Any, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """A `--configfile` with a list of defaults is a study, such as best.yaml. `--config` then changes that."""
    files = workflow.config_settings.configfiles
    if "defaults" not in options or len(files) != 1:
        return options
    return {"study": str(files[0]), **workflow.config_settings.config}


def _submits_jobs() -> bool:
    """A Snakefile is not told its executor, and a profile cannot say it: `--configfile` would replace that."""
    if "snakemake.cli" not in sys.modules or "snakemake" not in sys.argv[0]:
        return False
    from snakemake.cli import parse_args

    return parse_args(sys.argv[1:])[1].executor not in (None, "local", "dryrun", "touch")


def check_options(options: Mapping[str, Any], on_cluster: bool = False) -> float:
    """Refuse an unknown `--config` key, and return the seconds of work to put in one job."""
    for key in options:
        if key not in _OPTIONS:
            hint = f" To change a setting, write 'set={key}=...' or 'sweep={key}=...'."
            raise InputError(f"{check.unknown_key('--config key', key, _OPTIONS)}{hint}")
    if "case" in options and (others := options.keys() & set(_STUDY_OPTIONS)):
        raise InputError(f"--config case runs measured frames, and does not go with {others.pop()}. Run them apart.")
    default = _CLUSTER_BATCH_SECONDS if on_cluster else _LOCAL_BATCH_SECONDS
    return check.number("batch_seconds", options.get("batch_seconds", default), strict=True)
