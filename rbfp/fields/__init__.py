"""The result of a reconstruction: values, loads, uncertainty, plots and storage.

Start at `field.Field`. `reference.make_field` makes one from a solver's solution.
"""
