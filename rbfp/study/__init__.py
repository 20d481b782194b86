"""Parametric studies: sweeps, batches, error grids and the report.

Start at `stages`, which has one module for each rule of the workflow. `planning` turns a sweep into batches, `job`
runs one, and `reporting` gathers and shows the errors.
"""
