"""The methods `poisson`, `coupled` and `differences`, each of which calls the steps in the subpackages below it.

Start at `poisson` for the paper's method. `reconstruct` has the public functions for one field, and `plan` chooses the
solver of `coupled`.
"""
