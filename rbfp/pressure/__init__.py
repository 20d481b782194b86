"""Step 4 of a study: from a velocity to its pressure.

Start at `poisson.integrate_pressures`, the paper's meshless Poisson solver. `integration` has the least-squares
integral of the momentum source, which the spectral solver calls.
"""
