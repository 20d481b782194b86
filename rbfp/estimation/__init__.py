"""The statistics of a fit, for any basis: noise, robust weights, error samples and diagnostics.

Start at `solution`, which every solver returns. `noise` and `overlap` model the measurement error, `robust` weighs
outliers, and `perturbations` and `error_samples` give the uncertainty. `diagnostics` tests the result against the
model.
"""
