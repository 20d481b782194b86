"""Numerical tools that know nothing of fluids: factorisations, iterative solvers, point clouds, processes and memory.

Start at `kkt` for the paper's constrained solve, `conjugate_gradients` for the iterations, and `multifrontal` for the
sparse Cholesky factorisation. `partition` and `neighbours` serve point clouds, and `workers` the processes.
"""
