"""A long series as workflow jobs: tune on the first frame, solve batches of frames, then join them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbfp.atomic import write_text
from rbfp.case import summary
from rbfp.case.dataset import attributes
from rbfp.case.histories import write_tables
from rbfp.case.model import Case, load_case
from rbfp.case.outputs import tables
from rbfp.case.parts import read_parts, write_part
from rbfp.case.pipeline import Pipeline
from rbfp.case.schedule import Schedule
from rbfp.case.series_run import draw_series, stored, write_series
from rbfp.checks import MOST_FRAMES
from rbfp.errors import InputError
from rbfp.io.readers.openptv import with_neighbours
from rbfp.io.tracks import MOST_REACH
from rbfp.methods.solver_choice import QUICK_GRID
from rbfp.regression.rbf.fitting import required_bytes
from rbfp.series import shake
from rbfp.series.interpolation import REACH
from rbfp.series.time_windows import LONGEST, SMOOTHER_LENGTH
from rbfp.settings import CoupledSettings

_SECONDS_PER_VECTOR = 1.5e-3
_FEWEST_FRAMES = 8


def describe_series(case_file: Path, batch_seconds: float) -> dict[str, Any]:
    """Check a case, and return its batches of frame indices, the files that each reads, and their cost."""
    case = load_case(case_file, {})
    pipeline = Pipeline(case)
    if not pipeline.is_series:
        raise InputError(f"{case_file} is not a series of frames. Run it with: rbfp pressure --case {case_file}")
    schedule, cost = Schedule(pipeline), _cost(pipeline)
    indices = list(schedule.times)
    size, reach = max(cost.fewest, int(batch_seconds / cost.seconds)), cost.reach + 2 * shake.REACH * case.remove_shake
    reach += MOST_REACH * pipeline.frames.first._smoothed
    if pipeline.is_pooled or not schedule.by_frames:  # One batch, which may read any file.
        size, reach = len(indices), len(case.files)
    starts = range(0, len(indices), size)
    files = case.files[pipeline.frames.recorded.index(pipeline.frames.indices[0]) :] or case.files
    read = [with_neighbours(files[max(start - reach, 0) : start + size + reach]) for start in starts]
    return {
        "case": pipeline.case.model_dump(mode="json"),
        "join": {
            "times": list(schedule.times.values()),
            "time_unit": schedule.unit,
            "attributes": attributes(pipeline),
        },
        "shared_files": list(
            map(str, (*with_neighbours(files[: max(reach, shake.FRAMES_TO_DETECT)]), *case.geometry_files))
        ),
        "batches": [indices[start : start + size] for start in starts],
        "files": [list(map(str, near)) if len(case.files) > 1 else [] for near in read],
        "threads": cost.threads,
        "mem_mb": 600 + cost.megabytes,
        "minutes": 10 + int(3 * (size + 2 * reach) * cost.seconds / 60),
    }


@dataclass(frozen=True)
class _Cost:
    """Of a frame. A batch should have the `fewest` frames, and reads up to `reach` more on each side."""

    seconds: float
    megabytes: int
    fewest: int
    reach: int
    threads: int


def _cost(pipeline: Pipeline) -> _Cost:
    """How many neighbours count is known only after the tuning, so the reach is the most that the plan allows."""
    plan, window = pipeline.plan, pipeline.request.window
    count, dimension = pipeline.frames.first.points.shape
    megabytes = required_bytes(count, dimension, CoupledSettings(), 4) // 10**6
    seconds = 2 + _SECONDS_PER_VECTOR * min(count, 20_000) * (dimension - 1) + 4e-4 * count
    threads = 1 if count < 40_000 and (plan.solver, dimension) != ("bspline", 3) else 4
    if plan.solver == "bspline":
        seconds, megabytes = (6.0, max(megabytes, 3000)) if dimension == 2 else (30.0, max(megabytes, 8000))
    if plan.timing == "together":
        # A batch refits the time windows at its ends, so it should hold several.
        fewest, length = (3 * LONGEST, LONGEST) if plan.solver == "bspline" else (SMOOTHER_LENGTH, SMOOTHER_LENGTH)
        return _Cost(seconds, megabytes, fewest, (window or length) + REACH, threads)
    if plan.timing != "differenced":
        return _Cost(seconds, megabytes, _FEWEST_FRAMES, 0, threads)
    if plan.solver == "spectral" and pipeline.own_axes is not None and count >= QUICK_GRID:
        seconds = 1e-5 * count * (dimension - 1)
    return _Cost(seconds, megabytes, _FEWEST_FRAMES, (window or MOST_FRAMES) + 1 + REACH, threads)


def tune(plan: str, output: str) -> None:
    """Learn the settings from the first frames, and store them as JSON."""
    write_text(Path(output), json.dumps(Schedule(Pipeline(_case(plan))).tuning()))


def solve_batch(plan: str, tuning: str, output: str) -> None:
    """Solve the frames that the file `plan` lists, and store them as one part."""
    pipeline, indices = Pipeline(_case(plan)), _read(plan)["indices"]
    schedule = Schedule(pipeline, _read(tuning))
    frames = ((schedule.name(state.index), stored(pipeline, state)) for state in schedule.results(indices))
    write_part(Path(output), frames)


def join(plan: str, output: str, summary_file: str) -> None:
    """Write all parts as one series, with its tables, picture and summary."""
    case, content = _case(plan), _read(plan)
    frames = read_parts(map(Path, content["parts"]))
    lines = write_series(frames, content["times"], content["time_unit"], content["attributes"], Path(output))
    written = draw_series(Path(output), [Path(output).with_suffix(".png")] * case.picture, None)
    written += write_tables(Path(output), tables(case, [Path(output)], True))
    write_text(Path(summary_file), summary.render([*lines, ("Wrote", ", ".join(map(str, [output, *written])))]) + "\n")


def _read(path: str) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def _case(plan: str) -> Case:
    return Case(**_read(str(Path(plan).with_name(_read(plan)["case"]))))
