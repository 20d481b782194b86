"""Step 3 of a study: from noisy vectors to a smooth velocity.

Start at `constrained.regress_velocities`, the paper's constrained regression. The default method has three solvers,
`rbf`, `bspline` and `spectral`, which may fit the pressure together with the velocity.
"""
