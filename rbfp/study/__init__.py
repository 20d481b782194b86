"""Parametric studies: planning, stages, error grids, figures and the report."""
