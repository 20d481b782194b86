"""What was measured, checked and in SI units.

A `frame.Frame` holds valid vectors, and an `experiment.Experiment` what holds for all frames. Together they pose a
`problem.Problem`, which is the input of every method. Start there.
"""
