"""Running a case in this process, and writing what it asks for."""

from collections.abc import Sequence
from pathlib import Path

from rbfp._case import summary, writers
from rbfp._case.dataset import attributes, to_dataset
from rbfp._case.model import Case
from rbfp._case.pipeline import Pipeline, Result
from rbfp._case.series_file import series_file
from rbfp._case.summary import Line
from rbfp._errors import InputError
from rbfp._types import Progress


def run_case(case: Case, case_file: Path | None, progress: Progress) -> list[Line]:
    """Returns the summary."""
    outputs = list(case.output)
    if case.picture and not any(path.suffix.lower() == ".png" for path in outputs):
        outputs.append(outputs[0].with_suffix(".png") if outputs[0].name else outputs[0])
    tables = [path for path in outputs if path.suffix.lower() in (".csv", ".vtk", ".vtu", ".dat")]
    wall_tables = [writers.walls_file(tables[0])] if case.walls and tables else []
    writers.check_outputs(outputs + wall_tables, [*case.files, *case.geometry_files, *filter(None, [case_file])])
    pipeline = Pipeline(case)

    if pipeline.is_series:
        stores = [path for path in outputs if path.suffix.lower() == ".nc"]
        if len(stores) != 1 or any(path.suffix.lower() not in (".nc", ".png") for path in outputs):
            raise InputError("A series of frames goes to one netCDF file. Pass -o NAME.nc.")
        pictures = [path for path in outputs if path not in stores]
        lines = write_series(pipeline, pipeline.frames.indices, stores[0], pictures, progress, keep_empty=False)
    else:
        result = pipeline.single(progress)
        dataset = to_dataset(pipeline, result)
        for path in outputs:
            writers.write(
                to_dataset(pipeline, result, True) if path.suffix.lower() in writers.GRIDDED else dataset, path
            )
        for path in wall_tables:
            writers.write_walls(dataset, path)
        lines = [*summary.outcome(pipeline, result, dataset), *(("Warning", text) for text in result.warnings)]
    return [*lines, ("Wrote", ", ".join(map(str, outputs + wall_tables)))]


def frame_times(case: Case, indices: Sequence[int]) -> tuple[list[float], str]:
    """Each frame's time and its unit; without dt, the frame's number."""
    return [index * (case.dt or 1.0) for index in indices], "s" if case.dt else "frame"


def write_series(
    pipeline: Pipeline,
    indices: Sequence[int],
    path: Path,
    pictures: Sequence[Path],
    progress: Progress,
    keep_empty: bool,
) -> list[Line]:
    """The summary and the pictures show the first frame that has a result. With none, `keep_empty` still writes."""
    lines: list[Line] = []
    failures: list[Line] = []
    warnings: list[Line] = []
    positions = {index: position for position, index in enumerate(indices)}
    progress(0, len(indices))
    with series_file(path, *frame_times(pipeline.case, indices), attributes(pipeline)) as file:
        for done, (index, outcome) in enumerate(pipeline.series(indices), 1):
            name = pipeline.frames.name(index)
            if isinstance(outcome, Result):
                dataset = to_dataset(pipeline, outcome)
                file.add(positions[index], name, dataset)
                warnings += [(name, text) for text in outcome.warnings]
                if not lines:
                    lines = [("Showing", name), *summary.outcome(pipeline, outcome, dataset)]
                    for picture in pictures:
                        writers.write(dataset.assign_attrs(source=name), picture)
            else:
                file.add_failure(positions[index], name, str(outcome))
                failures.append((name, str(outcome)))
            progress(done, len(indices))
        if not lines and not keep_empty:
            raise InputError(f"No frame has a result. {failures[0][0]}: {failures[0][1]}")
    return lines + summary.series_problems(len(indices), failures, warnings)
