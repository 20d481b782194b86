"""A series of frames in this process: solve what is not finished yet, then write the outputs."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from rbfp.arrays import Floats, Progress
from rbfp.case import animation, histories, summary, writers
from rbfp.case.dataset import attributes, to_dataset
from rbfp.case.journal import Journal
from rbfp.case.outputs import FIT, MOVING, beside, fit_folders, of_kind, tables
from rbfp.case.pipeline import Pipeline
from rbfp.case.schedule import Schedule
from rbfp.case.series_file import middle_frame, open_series, series_file
from rbfp.case.summary import Line
from rbfp.errors import InputError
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
    journal = Journal(pipeline.case, outputs[0])
    schedule = Schedule(pipeline, journal.read("tuning"))
    indices = list(schedule.times)
    resumed = _solve_the_missing(pipeline, schedule, journal, progress)
    if not (lines := journal.read("middle") or journal.read("first")):
        name, reason = journal.frame(indices[0])
        journal.remove()
        raise InputError(f"No frame has a result. {name}: {reason}")

    store = stores[0] if stores else journal.folder / "series.nc"
    lines += [("Note", f"{resumed} frames were finished by an earlier run.")] * bool(resumed)
    lines += write_series(
        map(journal.frame, indices), list(schedule.times.values()), schedule.unit, attributes(pipeline), store
    )
    written = draw_series(store, shown, pipeline.own_axes)
    if pipeline.case.bodies and pipeline.geometry.dimension == 3:
        written += [
            animation.write_surfaces(store, pipeline.geometry.surface_meshes(), path)
            for path in of_kind(shown, ".pvd")[:1]
        ]
    written += histories.write_tables(store, tables(pipeline.case, outputs, True)) + fit_folders(outputs)
    journal.remove()
    return [*lines, ("Wrote", ", ".join(map(str, stores + written)))]


def _solve_the_missing(pipeline: Pipeline, schedule: Schedule, journal: Journal, progress: Progress) -> int:
    """Returns how many results the journal had already."""
    total = len(schedule.times)
    missing = [index for index in schedule.times if not journal.has(index)]
    resumed = total - len(missing)
    progress(resumed, total)
    if not missing:
        return resumed
    journal.write("tuning", schedule.tuning())
    middle = list(schedule.times)[total // 2]
    for done, state in enumerate(schedule.results(missing), resumed + 1):
        name, frame = schedule.name(state.index), stored(pipeline, state)
        part = "middle" if state.index >= middle else "first"
        if isinstance(frame, xr.Dataset) and not journal.read(part):
            journal.write(part, [("Showing", name), *summary.outcome(pipeline, state.content, frame)])
        for folder in () if state.failed else fit_folders(pipeline.case.output):
            state.content.field.save(folder / f"{state.index:06d}{FIT}")
        journal.add(state.index, name, frame)
        progress(done, total)
    return resumed


def stored(pipeline: Pipeline, state: FrameState) -> xr.Dataset | str:
    """A result's dataset, or the reason why there is none."""
    return str(state.content) if state.failed else to_dataset(pipeline, state.content)


def write_series(
    frames: Iterable[tuple[str, xr.Dataset | str]],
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
