"""From a case file, or the command's options, to files of results.

Start at `run.run_case`. `model` defines the case file, `pipeline` solves it, `boundaries` makes its walls and taps,
and `writers` and `summary` report. `batches` runs a long series as workflow jobs.
"""
