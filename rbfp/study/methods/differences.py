"""The finite-difference baseline in a study: onto nodes, smooth, difference, integrate."""

from rbfp.fields.field import Field
from rbfp.methods.differences import solve_problem
from rbfp.settings import DifferencesSettings
from rbfp.study.sample import Sample
from rbfp.study.stages.measurements import problem_of


def solve(sample: Sample, **keys: float | None) -> Field:
    """The field of the frame that is judged."""
    record, settings = sample._record, DifferencesSettings(**keys)
    if "frame_interval" not in record:
        return solve_problem(problem_of(record), settings)
    reach = (sample.window or 3) // 2
    steps = max(-reach, min(record["steps"])), min(reach, max(record["steps"]))
    neighbours = [(step * record["frame_interval"], problem_of(record, step)) for step in steps]
    return solve_problem(problem_of(record), settings, neighbours)
