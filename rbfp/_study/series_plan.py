"""Planning a series of measured frames as workflow jobs."""

import json
import re
from pathlib import Path
from typing import Any

from rbfp._digest import code_digest, digest, file_stamps
from rbfp._io.atomic import write_text


def plan_series(case_file: Path, batch_seconds: float) -> Path:
    """Describe the jobs in `results/series/<name>/work`, and return the path of the result.

    A job is named by its settings, its code and its files' sizes and times, so only changed work reruns.
    """
    from rbfp._case.batches import describe_series

    series = describe_series(case_file, batch_seconds)
    folder = Path("results", "series", re.sub(r"[^\w.-]", "_", case_file.stem))
    work, case = folder / "work", series["case"]
    resources = {key: series[key] for key in ("threads", "mem_mb", "minutes")}

    tuning = digest(case | {"files": None}, file_stamps(series["shared_files"]), code_digest("rbfp._case.batches"))
    _write_if_changed(work / "case.json", case)
    _write_if_changed(work / f"{tuning}.json", resources)
    parts = []
    for indices, files in zip(series["batches"], series["files"], strict=True):
        name = digest(tuning, indices, file_stamps(files))
        job = {"indices": indices, "tuning": (work / f"{tuning}.tuning").as_posix(), **resources}
        _write_if_changed(work / f"{name}.json", job)
        parts.append((work / f"{name}.nc").as_posix())
    indices = [index for batch in series["batches"] for index in batch]
    _write_if_changed(work / "join.json", {"parts": parts, "indices": indices})
    return folder / "pressure.nc"


def _write_if_changed(path: Path, content: Any) -> None:
    text = json.dumps(content)
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        write_text(path, text)
