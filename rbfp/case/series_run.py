"""A series of frames in this process: solve what is not finished yet, then write the outputs."""

import json
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from rbfp.arrays import Floats, Progress
from rbfp.atomic import write_text
from rbfp.case import animation, histories, summary, writers
from rbfp.case.dataset import attributes, to_dataset
from rbfp.case.model import Case
from rbfp.case.outputs import FIT, MOVING, beside, fit_folders, of_kind, tables
from rbfp.case.ownership import remove_other_frames
from rbfp.case.parts import FinishedFrame, read_parts, write_part
from rbfp.case.pipeline import Pipeline
from rbfp.case.schedule import Schedule
from rbfp.case.series_file import middle_frame, open_series, series_file
from rbfp.case.summary import Line
from rbfp.errors import InputError
from rbfp.io.digest import code_digest, digest, file_stamps
from rbfp.series.states import FrameState


def run_series(pipeline: Pipeline, outputs: list[Path], progress: Progress) -> list[Line]:
    """Returns the summary, which shows the middle frame, and the means of the loads."""
    stores, loads, shown = of_kind(outputs, ".nc"), of_kind(outputs, ".csv"), of_kind(outputs, ".png", *MOVING)
    is_all_known = len(stores + loads + shown + of_kind(outputs, FIT)) == len(outputs)
    if len(stores) > 1 or len(loads) > bool(pipeline.case.bodies) or not is_all_known:
        raise InputError(
            "A series of frames goes to one netCDF file, .pvd, .gif or .fit, and the loads on its walls to one .csv. "
            "Pass -o NAME.nc, or choose a --frame."
        )
    work = _work_folder(pipeline.case, outputs[0])
    schedule = Schedule(pipeline, _recalled(work / "tuning.json"))
    resumed = _solve_the_missing(pipeline, schedule, work, progress)
    parts = [_part(work, index, failed=not _part(work, index).exists()) for index in schedule.times]
    if not (lines := _recalled(work / "middle.json") or _recalled(work / "first.json")):
        ((name, reason),) = read_parts(parts[:1])
        shutil.rmtree(work)
        raise InputError(f"No frame has a result. {name}: {reason}")
    store = stores[0] if stores else work / "series.nc"
    lines += [("Note", f"{resumed} frames were finished by an earlier run.")] * bool(resumed)
    lines += write_series(read_parts(parts), list(schedule.times.values()), schedule.unit, attributes(pipeline), store)
    written = draw_series(store, shown, pipeline.own_axes)
    if pipeline.case.bodies and pipeline.geometry.dimension == 3:
        written += [
            animation.write_surfaces(store, pipeline.geometry.surface_meshes(), path)
            for path in of_kind(shown, ".pvd")[:1]
        ]
    written += histories.write_tables(store, tables(pipeline.case, outputs, True)) + fit_folders(outputs)
    for folder in fit_folders(outputs):
        remove_other_frames(folder, {_fit_name(index) for index in schedule.times if _part(work, index).exists()})
    shutil.rmtree(work)
    return [*lines, ("Wrote", ", ".join(map(str, stores + written)))]


def _work_folder(case: Case, output: Path) -> Path:
    """A hidden one beside the output. Its name holds a digest of the case, its files and the code."""
    settings = case.model_dump(mode="json", exclude={"output", "picture"})
    folders = list(map(str, fit_folders(case.output)))
    identity = digest(settings, folders, file_stamps(case.inputs), code_digest("rbfp.case.run"))
    return output.with_name(f".{output.name[:150]}.{identity}.unfinished")


def _part(work: Path, index: int, failed: bool = False) -> Path:
    """A frame that failed does not count as finished, since the cause may pass."""
    return work / f"{'failed' if failed else 'frame'}_{index}.nc"


def _fit_name(index: int) -> str:
    return f"{index:06d}{FIT}"


def _recalled(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def _solve_the_missing(pipeline: Pipeline, schedule: Schedule, work: Path, progress: Progress) -> int:
    """Returns how many results an earlier run had left in the folder `work`."""
    total = len(schedule.times)
    missing = [index for index in schedule.times if not _part(work, index).exists()]
    resumed = total - len(missing)
    progress(resumed, total)
    if not missing:
        return resumed
    write_text(work / "tuning.json", json.dumps(schedule.tuning()))
    middle = list(schedule.times)[total // 2]
    for done, state in enumerate(schedule.results(missing), resumed + 1):
        name, frame = schedule.name(state.index), stored(pipeline, state)
        shown = work / ("middle.json" if state.index >= middle else "first.json")
        if isinstance(frame, xr.Dataset) and not shown.exists():
            write_text(shown, json.dumps([("Showing", name), *summary.outcome(pipeline, state.content, frame)]))
        for folder in () if state.failed else fit_folders(pipeline.case.output):
            state.content.field.save(folder / _fit_name(state.index))
        write_part(_part(work, state.index, state.failed), [(name, frame)])
        progress(done, total)
    return resumed


def stored(pipeline: Pipeline, state: FrameState) -> xr.Dataset | str:
    """A result's dataset, or the reason why there is none."""
    return str(state.content) if state.failed else to_dataset(pipeline, state.content)


def write_series(
    frames: Iterable[FinishedFrame],
    times: Sequence[float],
    unit: str,
    shared: Mapping[str, Any],
    path: Path,
) -> list[Line]:
    """Returns the lines about the means, the failures and the warnings."""
    failures: list[Line] = []
    warnings: list[Line] = []
    with series_file(path, times, unit, shared) as file:
        for position, (name, frame) in enumerate(frames):
            if isinstance(frame, str):
                file.add_failure(position, name, frame)
                failures.append((name, frame))
            else:
                file.add(position, name, frame)
                warnings += [(name, text) for text in frame.attrs["warnings"].splitlines()]
    with open_series(path) as series:
        return [*summary.series_means(series), *summary.series_problems(len(times), failures, warnings)]


def draw_series(store: Path, outputs: Sequence[Path], axes: list[Floats] | None) -> list[Path]:
    """Pictures, animations and ParaView series of a stored series, whose vectors may lie on a grid of these `axes`."""
    written = []
    for path in outputs:
        if path.suffix.lower() == ".gif":
            animation.write_animation(store, axes, path)
        elif path.suffix.lower() == ".pvd":
            animation.write_collection(store, axes, path)
        elif (middle := middle_frame(store)) is not None:
            writers.write(middle, path)
            if "force" in middle:
                written += [writers.draw_walls(middle, path), beside(path, "forces"), beside(path, "surface")]
                histories.draw_loads(store, written[-2])
                histories.draw_surfaces(store, written[-1])
        else:
            continue
        written.append(path)
    return written
