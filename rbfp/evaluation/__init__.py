"""Step 5 of a study: the errors of a result against the truth.

Start at `errors`, which has the paper's E_U and E_P, and the errors of the loads.
"""
