"""Planning a series of measured frames as workflow jobs."""

import json
import os
import re
from pathlib import Path
from typing import Any

from rbfp.atomic import write_text
from rbfp.io.digest import code_digest, digest, file_stamps

_OWNER = "case.txt"


def plan_series(case_file: Path, batch_seconds: float) -> tuple[str, str]:
    """Describe the jobs in `results/series/<name>/work`. Returns the paths of the result and of the join's description.

    A job is named by its settings, its code and its files' sizes and times, so only changed work reruns, and
    planning another case cannot change what a running job reads.
    """
    from rbfp.case.batches import describe_series

    series = describe_series(case_file, batch_seconds)
    folder = _own_folder(case_file, series["case"]["files"])
    work, case = folder / "work", series["case"]
    resources = {key: series[key] for key in ("threads", "mem_mb", "minutes")}

    tuning = digest(case | {"files": None}, file_stamps(series["shared_files"]), code_digest("rbfp.case.batches"))
    shared = {"case": _by_content(work, case).name, **resources}
    _describe(work / f"{tuning}.tuning", shared)
    parts = []
    for indices, files in zip(series["batches"], series["files"], strict=True):
        parts.append(work / f"{digest(tuning, indices, file_stamps(files))}.nc")
        _describe(parts[-1], {"indices": indices, "tuning": (work / f"{tuning}.tuning").as_posix(), **shared})
    join = {"case": shared["case"], "parts": [part.as_posix() for part in parts], **series["join"]}
    return (folder / "pressure.nc").as_posix(), _by_content(work, join).as_posix()


def _own_folder(case_file: Path, files: list[str]) -> Path:
    """The one that has the case file's stem, unless that holds the results of another case file."""
    name = os.path.relpath(case_file.resolve(), Path.cwd().resolve())
    folder = Path("results", "series", re.sub(r"[^\w.-]", "_", case_file.stem))
    if not _belongs_to(folder, name, files):
        folder = folder.with_name(f"{folder.name}_{digest(name)[:6]}")
    if not (owner := folder / "work" / _OWNER).exists():
        write_text(owner, name)
    return folder


def _belongs_to(folder: Path, name: str, files: list[str]) -> bool:
    """A folder that names no case file is taken over only if its results come from the same measured files."""
    if (owner := folder / "work" / _OWNER).exists():
        return owner.read_text(encoding="utf-8") == name
    described = (json.loads(path.read_text(encoding="utf-8")) for path in folder.glob("work/*.json"))
    return not (folder / "pressure.nc").exists() or any(files[0] in job.get("files", ()) for job in described)


def _by_content(work: Path, content: Any) -> Path:
    if not (path := work / f"{digest(content)}.json").exists():
        write_text(path, json.dumps(content))
    return path


def _describe(output: Path, job: dict[str, Any]) -> None:
    """Descriptions of one name differ only in files that the job does not read. A finished job keeps its own."""
    path, text = output.with_suffix(".json"), json.dumps(job)
    if not path.exists() or (not output.exists() and path.read_text(encoding="utf-8") != text):
        write_text(path, text)
