"""A long series as workflow jobs: tune on the first frame, solve batches of frames, then join them."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rbfp._case import summary, writers
from rbfp._case.model import Case, load_case
from rbfp._case.pipeline import Pipeline, Result
from rbfp._case.run import frame_times, write_series
from rbfp._case.series_file import series_file, stored_frames
from rbfp._errors import InputError
from rbfp._io.atomic import write_text
from rbfp._models.series import Smoother, Solver
from rbfp._problem.settings import CoupledSettings, make_settings
from rbfp._solvers.adaptive.fitting import required_bytes

_SECONDS_PER_VECTOR = 1.5e-3
_FEWEST_FRAMES = 8


def describe_series(case_file: Path, batch_seconds: float) -> dict[str, Any]:
    """Check a case, and return its batches of frame indices, the files that each reads, and their cost."""
    case = load_case(case_file, {})
    pipeline = Pipeline(case)
    if not pipeline.is_series:
        raise InputError(f"{case_file} is not a series of frames. Run it with: rbfp pressure --case {case_file}")
    count, dimension = pipeline.frames.first.points.shape
    seconds = 2 + _SECONDS_PER_VECTOR * min(count, 20_000) * (dimension - 1) + 4e-4 * count
    size, indices = max(_FEWEST_FRAMES, int(batch_seconds / seconds)), pipeline.frames.indices
    starts, several = range(0, len(indices), size), len(case.files) > 1
    return {
        "case": pipeline.case.model_dump(mode="json"),
        "shared_files": [str(path) for path in (*case.files[:3], *case.geometry_files)],
        "batches": [indices[start : start + size] for start in starts],
        "files": [[str(path) for path in case.files[max(s - 2, 0) : s + size + 2] if several] for s in starts],
        "threads": 1 if count < 40_000 else 4,
        "mem_mb": 600 + required_bytes(count, dimension, CoupledSettings(), 4) // 10**6,
        "minutes": 10 + int(3 * (size + 4) * seconds / 60),
    }


def tune(plan: str, output: str) -> None:
    pipeline = Pipeline(_case(plan))
    for _, outcome in pipeline.series(pipeline.frames.indices):
        if isinstance(outcome, Result):
            chosen = {"smoother": asdict(pipeline.smoother.settings), "solver": asdict(pipeline.solver.settings)}
            return write_text(Path(output), json.dumps(chosen))
    raise InputError(f"No frame has a result. The last: {outcome}")


def solve_batch(plan: str, tuning: str, output: str) -> None:
    pipeline, chosen = Pipeline(_case(plan)), json.loads(Path(tuning).read_text(encoding="utf-8"))
    pipeline.smoother = Smoother(CoupledSettings(**chosen["smoother"]))
    pipeline.solver = Solver(make_settings(pipeline.case.method, chosen["solver"]))
    indices = json.loads(Path(plan).read_text(encoding="utf-8"))["indices"]
    write_series(pipeline, indices, Path(output), [], lambda *_: None, keep_empty=True)


def join(plan: str, output: str, summary_file: str) -> None:
    import xarray as xr

    case, content = _case(plan), json.loads(Path(plan).read_text(encoding="utf-8"))
    parts, picture = list(map(Path, content["parts"])), Path(output).with_suffix(".png")
    with xr.open_dataset(parts[0], engine="netcdf4", decode_times=False, decode_timedelta=False) as first:
        attributes = first.attrs | {"source": case.source}
    failures: list[summary.Line] = []
    warnings: list[summary.Line] = []
    with series_file(Path(output), *frame_times(case, content["indices"]), attributes) as file:
        for position, (name, frame) in enumerate(frame for part in parts for frame in stored_frames(part)):
            if isinstance(frame, str):
                file.add_failure(position, name, frame)
                failures.append((name, frame))
                continue
            file.add(position, name, frame)
            warnings += [(name, text) for text in frame.attrs["warnings"].splitlines()]
            if case.picture and position == len(failures):
                writers.write(frame.assign_attrs(source=name), picture)
    lines = [*summary.series_problems(len(content["indices"]), failures, warnings), ("Wrote", output)]
    write_text(Path(summary_file), summary.render(lines) + "\n")


def _case(plan: str) -> Case:
    """The case, with the list of files that is current."""
    path = Path(plan)
    return Case(**json.loads(path.with_name("case.json").read_text(encoding="utf-8")))
