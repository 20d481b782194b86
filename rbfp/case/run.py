"""Running a case in this process, and writing what it asks for."""

from pathlib import Path

from rbfp.arrays import Progress
from rbfp.case import summary, writers
from rbfp.case.dataset import to_dataset
from rbfp.case.model import Case
from rbfp.case.outputs import FIT, MOVING, check_outputs, claimed, companions, of_kind, surfaces, tables
from rbfp.case.ownership import require_replaceable
from rbfp.case.pipeline import Pipeline
from rbfp.case.series_run import run_series
from rbfp.case.summary import Line
from rbfp.errors import InputError


def run_case(case: Case, case_file: Path | None, progress: Progress) -> list[Line]:
    """Returns the summary."""
    outputs = list(dict.fromkeys(case.output))
    if case.picture and not any(path.suffix.lower() == ".png" for path in outputs):
        outputs.append(outputs[0].with_suffix(".png") if outputs[0].name else outputs[0])
    inputs = [*case.inputs, *filter(None, [case_file])]
    writers.check_formats(outputs)
    check_outputs(outputs, inputs)
    pipeline = Pipeline(case)
    written = outputs + companions(case, outputs, pipeline.is_series)
    check_outputs(written, inputs)
    named = case.output if "output" in case.model_fields_set else []
    require_replaceable(path for path in written if path not in named)
    with claimed(outputs):
        return (run_series if pipeline.is_series else _run_single)(pipeline, outputs, progress)


def _run_single(pipeline: Pipeline, outputs: list[Path], progress: Progress) -> list[Line]:
    case = pipeline.case
    if moving := of_kind(outputs, *MOVING):
        raise InputError(f"{moving[0]} shows a series, but there is one result. Give frames and --dt, or another -o.")

    result = pipeline.single(progress)
    dataset = to_dataset(pipeline, result)
    for path in outputs:
        if path.suffix.lower() == FIT:
            result.field.save(path)
        else:
            is_gridded = path.suffix.lower() in writers.GRIDDED
            writers.write(to_dataset(pipeline, result, True) if is_gridded else dataset, path)
    others = []
    for dimension, path in tables(case, outputs, False).items():
        writers.write_table(dataset, dimension, path)
        others.append(path)
    for path in surfaces(outputs) if case.bodies and pipeline.geometry.dimension == 3 else ():
        writers.write_surface(dataset, pipeline.geometry.surface_meshes(), path)
        others.append(path)
    if case.bodies:
        outputs += [writers.draw_walls(dataset, path) for path in outputs if path.suffix.lower() == ".png"]
    warnings = [("Warning", text) for text in result.warnings]
    return [
        *summary.outcome(pipeline, result, dataset),
        *warnings,
        ("Wrote", ", ".join(map(str, outputs + others))),
    ]
